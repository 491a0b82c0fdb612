"""Numbers whose digits spell a clock time or a date, as 93005 does 9:30:05.

Such numbers never have a minute of 60 to 99. Others avoid those only by chance, and that chance
falls with every new hour that they reach. So it is with the other fields.
"""

import math
import re
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mapfit.base.arrays import Ints
from mapfit.reading.cells import dates
from mapfit.reading.cells.numbers import Numbers
from mapfit.reading.cells.profile import words
from mapfit.reading.table import Refusal

# Chances that plain numbers would look like this.
_BESIDE_A_DATE, _SUSPECT, _CERTAIN = 0.1, 1e-3, 1e-6
_RANGES = {
    "Y": (1985, 2045),
    "y": (0, 99),
    "m": (1, 12),
    "d": (1, 31),
    "H": (0, 24),
    "M": (0, 59),
    "S": (0, 59),
    "f": (0, 999),
}
_CLOCKS = ("HM", "HMS")
# With the least value of each, so that small numbers are not taken for the shorter spellings.
_SPELLINGS = {
    "HM": 0,
    "HMS": 0,
    "HMSf": 10**6,
    "Ymd": 0,
    "ymd": 10**4,
    "YmdH": 0,
    "ymdHM": 10**8,
    "YmdHM": 0,
    "ymdHMS": 10**10,
    "YmdHMS": 0,
}


def is_clock(values: NDArray[np.float64], name: str, cells: pa.Array) -> bool:
    """Whether the first rows of a column beside a date are likely to be HHMM or HHMMSS."""
    whole = values.astype(np.int64)
    return len(whole) > 0 and any(
        _chance(whole, fields) * _hint(fields, name, cells) < _BESIDE_A_DATE for fields in _CLOCKS
    )


def clock_times(numbers: Numbers, name: str, cells: pa.Array) -> Ints | None:
    """Nanoseconds since midnight for HHMMSS, and None for plain numbers. Others are refused."""
    scale = 10**numbers.decimals
    some = numbers.values[:: 1 + len(numbers.values) // 1000] // scale  # which rule out most
    if not numbers.exact or some.max() < 100:
        return None
    for fields, least in _SPELLINGS.items():
        if (numbers.decimals and fields != "HMS") or _fields(some, fields) is None:
            continue
        whole = numbers.values // scale
        chance = _chance(whole, fields) * _hint(fields, name, cells)
        if chance >= _SUSPECT or whole.max() < least:
            continue
        if fields == "HMS" and chance < _CERTAIN:
            seconds = whole // 10_000 * 3600 + whole // 100 % 100 * 60 + whole % 100
            times: Ints = seconds * dates.SECOND + numbers.values % scale * (dates.SECOND // scale)
            return times
        form = "".join(f"%{field}" for field in fields) + ".%f" * bool(numbers.decimals)
        raise Refusal(
            f"numbers such as {whole[len(whole) // 2]} may spell a date or a clock time; "
            f"say --date-format {form} if they are, or else give their --unit",
            date_format=[form],
        )
    return None


def _hint(fields: str, name: str, cells: pa.Array) -> float:
    """How much less likely plain numbers are, given the column's name and its leading zeros."""
    if fields not in _CLOCKS:
        return 0.01 if fields[0] == "Y" else 1
    if "".join(2 * field for field in fields).lower() in words(name):
        return _CERTAIN / 2
    written = [str(cell).strip().partition(".")[0] for cell in cells[:200].drop_null().to_pylist()]
    padded = all(len(cell) == 2 * len(fields) for cell in written) and any(
        re.match("0[1-9]", cell) for cell in written
    )
    return _SUSPECT / 2 if padded else 1


def _fields(values: NDArray[Any], fields: str) -> list[tuple[Ints, Ints, float]] | None:
    """For each field but the first: it, what stands before it, and the share of valid digits."""
    found = []
    for k, field in enumerate(reversed(fields), 1):
        low, high = _RANGES[field]
        base = 1000 if field == "f" else 100
        before, part = np.divmod(values, base) if k < len(fields) else (values, values)
        if part.min() < low or part.max() > high:
            return None
        found.append((part, before, (high - low + 1) / base))
        values = before
    return found[:-1]


def _chance(values: Ints, fields: str) -> float:
    if _fields(values, fields) is None:
        return math.inf
    chance = 1.0
    for part, before, share in _fields(values[:: 1 + len(values) // 50_000], fields) or ():
        # Round numbers, such as the multiples of 50, are valid without any luck.
        chance *= share ** min(len(np.unique(before[part > 0])), 2 * len(np.unique(part)) - 1)
    return chance
