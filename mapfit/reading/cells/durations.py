"""Durations that state their own unit: `0:03:25`, `1-02:03:04`, `2 days 01:00:00`, `1m30s`, `PT5S`.

pandas' `to_timedelta` is not used, because it takes `PT1.5H` and `3:25` wrongly or not at all.
"""

import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mapfit.base.quantities import UNIT_NAMES, UNITS
from mapfit.reading.cells.numbers import PADDING, Numbers
from mapfit.reading.cells.zones import SECOND
from mapfit.reading.table import Refusal, distinct

_NANOSECONDS = {
    word: int(UNITS[unit] * SECOND) for word, unit in (UNIT_NAMES | {"m": "min"}).items()
} | dict.fromkeys(["w", "week", "weeks"], 7 * 86_400 * SECOND)
_LONGEST = 2**63
_NUMBER = r"\d{1,18}(?:\.\d+)?"
# The days as Slurm, .NET, Python and pandas write them.
_CLOCK = re.compile(
    r"(?:(\d{1,6})[-.]|(-?\d{1,6}) ?(?:days?|d),? \+?)?(\d{1,7}):([0-5]\d):([0-5]\d(?:\.\d+)?)"
)
_SHORT = re.compile(r"(\d{1,9}):([0-5]\d(\.\d+)?)")
_PART = re.compile(rf"({_NUMBER}) ?([^\W\d_]+)(?:\.(?!\d))? ?")
_PARTS = re.compile(f"(?:{_PART.pattern})+")
# Years and months have no fixed length.
_ISO = re.compile(rf"p(?:0y)?(?:0m)?((?:{_NUMBER}[wd])*)(?:t((?:{_NUMBER}[hms])+))?")
# A comma before three digits may as well mark thousands, and one before a clock parts two cells.
_DECIMAL_COMMA = re.compile(r"(?<=:\d\d),(?=\d)|(?<=\d),(?=\d)(?!\d{3}\D|\d+:)")


def is_duration(cell: str) -> bool:
    return bool(_SHORT.fullmatch(_plain(cell))) or nanoseconds(cell) is not None


def is_short(cell: str) -> bool:
    """Whether it is one like `3:25`, which may be minutes and seconds, or hours and minutes."""
    match = _SHORT.fullmatch(_plain(cell))
    return match is not None and not match[3]


def nanoseconds(cell: str) -> int | None:
    """None if it is no duration, or one like `3:25` that does not tell its unit."""
    text = _plain(cell)
    if match := _CLOCK.fullmatch(text):
        hours = int(match[1] or match[2] or 0) * 24 + int(match[3])
        total = (hours * 60 + int(match[4])) * 60 * SECOND + round(float(match[5]) * SECOND)
    else:
        if match := _ISO.fullmatch(text):
            text = match[1] + (match[2] or "")
        parts = _PART.findall(text) if _PARTS.fullmatch(text) else []
        if not parts or any(word not in _NANOSECONDS for _, word in parts):
            return None
        total = sum(round(float(number) * _NANOSECONDS[word]) for number, word in parts)
    return total if abs(total) < _LONGEST else None


def parse(column: pa.Array, unit: str | None, option: str) -> tuple[Numbers, NDArray[np.bool_]]:
    """The seconds of the cells that are durations, and which those are.

    `unit` is that of the last part of one like `3:25`, and `option` is the one that gives it.
    """
    cells, codes = distinct(column)
    found = [
        value if (value := nanoseconds(cell)) is not None else _short(_plain(cell), unit, option)
        for cell in cells
    ]
    read = np.array([value is not None for value in found], bool)[codes]
    return Numbers(np.array([value or 0 for value in found], np.int64)[codes[read]], 9), read


def _short(text: str, unit: str | None, option: str) -> int | None:
    match = _SHORT.fullmatch(text)
    if match is None:
        return 0 if text == "0" else None
    if unit not in ("s", "min") and not match[3]:
        flag = f"--{option.replace('_', '-')}"
        raise Refusal(
            f"{text!r} may be minutes and seconds, or hours and minutes; "
            f"name its last part with {flag} s or {flag} min",
            **{option: ["s"]},
        )
    last_parts = int(match[1]) * 60 + float(match[2])
    total = round(last_parts * _NANOSECONDS["min" if unit == "min" else "s"])
    return total if total < _LONGEST else None


def _plain(cell: str) -> str:
    text = cell.strip(PADDING).lower()
    return _DECIMAL_COMMA.sub(".", text) if "," in text else text
