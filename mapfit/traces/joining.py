"""Date-times that are spread over several columns."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from mapfit.traces import dates
from mapfit.traces.columns import DATES, cell_type, kind_by_name, words
from mapfit.traces.numbers import PADDING
from mapfit.traces.table import Table, texts

_CLOCK = rf"{dates.CLOCK}(\s*[AaPp][Mm])?\s*({dates.ZONE})?"
_DAY_NAMES = (["date"], ["day"], ["datum"])
_PARTS = ("year|yr", "month|mon|mo", "day|dy", "hour|hr", "minute|min", "second|sec")
_BEFORE_PARTS = "-- ::"


def calendar_parts(table: Table) -> list[int]:
    """The columns from the year to the minute or the second, if the table has them."""
    found = [
        [i for i, name in enumerate(table.names) if re.fullmatch(f"(?i)({part})s?", name)]
        for part in _PARTS
    ]
    return [indices[0] for indices in found if indices] if all(found[:-1]) else []


def continued(table: Table, index: int) -> list[int]:
    """A column of dates goes on in one of clock times, and that in one of zones.

    Those two are neighbours, or else the only ones, and plainly named.
    """

    def holds(i: int, pattern: str) -> bool:
        cells = _first_cells(table, i)
        return bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells)

    def is_day(i: int) -> bool:
        if words(table.names[i]) in _DAY_NAMES and holds(i, r"(19|20)\d{6}"):
            return True
        return holds(i, r"[^:]+") and cell_type(_first_cells(table, i)[0]) == DATES

    if (parts := calendar_parts(table))[:1] == [index]:
        return parts
    columns = list(enumerate(table.names))
    days = [i for i, name in columns if words(name) in _DAY_NAMES and is_day(i)]
    clocks = [i for i, name in columns if kind_by_name(name) == "times" and holds(i, _CLOCK)]
    if index and holds(index, _CLOCK) and is_day(index - 1):
        found = [index - 1, index]
    elif is_day(index) and holds(index + 1, _CLOCK):
        found = [index, index + 1]
    elif len(days) == 1 and (index in clocks or (index in days and len(clocks) == 1)):
        found = [days[0], index if index in clocks else clocks[0]]
    else:
        found = [index]
    if holds(found[-1], r".*:\d\d([.,]\d+)?") and holds(
        found[-1] + 1, rf"[AaPp][Mm]|(?![-+]\d\d$){dates.ZONE}"
    ):
        found.append(found[-1] + 1)
    return found


def _first_cells(table: Table, index: int) -> list[str]:
    if index >= len(table.sample) or pa.types.is_timestamp(table.sample[index].type):
        return []
    return [str(cell).strip(PADDING) for cell in table.sample[index][:5].drop_null().to_pylist()]


def merged(columns: Sequence[pa.Array]) -> pa.Array:
    """The columns of `continued` or `calendar_parts` as one."""
    if len(columns) == 1:
        return columns[0]
    parts = [pc.utf8_trim(column.cast(pa.string()), PADDING) for column in columns]
    if len(parts) < len(_PARTS) - 1:
        return pc.binary_join_element_wise(*parts, texts([" "])[0])
    whole = parts[0]
    for mark, part in zip(_BEFORE_PARTS, parts[1:], strict=False):
        padded = pc.replace_substring_regex(part, r"^(\d)([.,]\d*)?$", r"0\1\2")
        whole = pc.binary_join_element_wise(whole, padded, texts([mark])[0])
    return whole
