"""Intervals that are written with both ends, as in `08:00-08:30`."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa

from mapfit.reading.table import Batch, Pending, Table, distinct, strings_of, texts

_CLOCK = r"(\d?\d):(\d\d)(?::\d\d)?(?: ?([ap])m)?"
_RANGE = re.compile(rf"(?<![\d:]){_CLOCK}(?: ?[-–] ?| to ){_CLOCK}\s*$", re.IGNORECASE)
_HALF_DAY = 720  # minutes


def without_ends(table: Table) -> Table:
    """Only their starts are kept, since an end would pass for the offset of a time zone."""
    found = {i for i, column in enumerate(table.sample) if _holds_ranges(column)}
    if not found:
        return table

    def starts(indices: Sequence[int], columns: Sequence[pa.Array]) -> list[pa.Array]:
        return [_starts(c) if i in found else c for i, c in zip(indices, columns, strict=True)]

    def parsed(indices: Sequence[int], pending: Pending) -> Batch:
        batch = pending()
        return batch._replace(columns=starts(indices, batch.columns))

    def read(indices: Sequence[int]) -> Iterator[Pending]:
        return (partial(parsed, indices, pending) for pending in table.read(indices))

    return replace(table, sample=starts(range(len(table.sample)), table.sample), read=read)


def _holds_ranges(column: pa.Array) -> bool:
    """The end of a range moves with its start, and an offset does not."""
    cells = strings_of(column[:50])
    found = [_ends(match) for cell in cells if (match := _RANGE.search(cell[-40:]))]
    if 2 * len(found) <= len(cells) or len({end for _, end in found}) < 2:
        return False
    lengths = Counter((end - start) % (2 * _HALF_DAY) for start, end in found)
    return 2 * max(lengths.values()) > len(found)


def _starts(column: pa.Array) -> pa.Array:
    cells, codes = distinct(column)
    starts = [
        _RANGE.sub(lambda m: "{:02}:{:02}".format(*divmod(_ends(m)[0], 60)), c) for c in cells
    ]
    return texts(starts).take(codes)


def _ends(match: re.Match[str]) -> tuple[int, int]:
    """In minutes since midnight. `11:30 - 12:00 PM` starts in the morning."""

    def minutes(hour: str, minute: str, half: str | None) -> int:
        plain = 60 * int(hour) + int(minute)
        return plain % _HALF_DAY + _HALF_DAY * (half in "pP") if half else plain

    start, end = minutes(*match.group(1, 2, 3)), minutes(*match.group(4, 5, 6))
    if match[6] and not match[3]:
        start = (end - ((end - start) % _HALF_DAY or _HALF_DAY)) % (2 * _HALF_DAY)
    return start, end
