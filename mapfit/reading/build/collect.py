"""Read the chosen column of a table, batch by batch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import pyarrow as pa
import pyarrow.compute as pc

from mapfit.base.errors import InputError
from mapfit.base.progress import current_listener
from mapfit.reading.build import midnight
from mapfit.reading.cells import dates, digits, durations, numbers
from mapfit.reading.cells.profile import (
    BRACKETED,
    DATES,
    DURATIONS,
    NUMBERS,
    Profile,
    kind_by_name,
    unit_by_name,
)
from mapfit.reading.filters import Filter, passing
from mapfit.reading.infer.date_columns import is_clock, joiner_for
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Batch, Pending, Places, Remarks, RowError, Table, check_rows
from mapfit.reading.threads import in_threads

_BRACKETS = numbers.PADDING + "[]()<>:"
_OVER_A_DAY = r"^\s*(2[5-9]|[3-9]\d|\d{3,}):\d\d:|\d days?\b|^\s*\d+[-.]\d\d:"


@dataclass(frozen=True, eq=False)
class Column:
    """Attributes:
    numbers: the values; for dates, seconds.
    is_date: whether they were written as dates or times of day.
    is_absolute: whether they then count from 1970.
    unfinished: whether the last value comes from a line without a line break.
    is_duration: whether they were written with their unit, and are seconds.
    """

    numbers: numbers.Numbers
    places: Sequence[Places]
    is_date: bool
    is_absolute: bool
    unfinished: bool
    is_duration: bool = False

    def place(self, row: int) -> int:
        for part in self.places:
            if row < len(part):
                return int(part[row])
            row -= len(part)
        raise IndexError(row)


class Alongside(Protocol):
    """What reads the further columns of the same rows. `parse` runs in threads, `add` in order."""

    indices: list[int]

    def parse(self, columns: Mapping[int, pa.Array], places: Places) -> Any: ...
    def add(self, parsed: Any, unfinished: bool) -> None: ...


def collect(
    table: Table, chosen: Sequence[int], marks: Alongside, options: ReadOptions, remarks: Remarks
) -> Column:
    """The column of the arrivals. The other cells of its rows go to `marks`."""
    filters = [Filter.parse(text, table) for text in options.where or ()]
    sample = table.sample[chosen[0]]
    written = _written_as(table, chosen, options)
    is_date, joiner = written == DATES, joiner_for(table, chosen, options.date_format)
    first = (
        [cell.strip() for cell in sample.drop_null().to_pylist()]
        if pa.types.is_string(sample.type)
        else []
    )
    bracketed = 2 * sum(bool(BRACKETED.fullmatch(cell)) for cell in first[:20]) > len(first[:20])
    comma = options.decimal == "comma"
    if written == NUMBERS and pa.types.is_string(sample.type):
        cells = [cell.strip(_BRACKETS) for cell in first] if bracketed else first
        comma = numbers.uses_decimal_comma(cells, table.decimal_comma, options.decimal)

    def values_of(columns: list[pa.Array], places: Places) -> numbers.Numbers | dates.Stamps:
        column = joiner.merged(columns, places)
        if bracketed:
            column = pc.utf8_trim(column, _BRACKETS)
        if is_date:
            return dates.parse(column, places, joiner.date_format)
        if written == NUMBERS:
            return numbers.parse(column, places, comma)
        found, read = durations.parse(column, options.unit, "unit")
        dates.require(read, column, places, "is not a duration")
        return found

    wanted = [*chosen, *(f.column for f in filters), *marks.indices]

    def parse(pending: Pending) -> tuple[Batch, int, numbers.Numbers | dates.Stamps | None, Any]:
        batch = pending()
        columns = dict(zip(wanted, batch.columns, strict=True))
        cells, places = passing(filters, columns, batch.places)
        values: numbers.Numbers | dates.Stamps | None = None
        try:
            if len(places):
                values = values_of([cells[i] for i in chosen], places)
        except RowError:
            if not (batch.unfinished and is_date and cells[chosen[0]][0].as_py()[:1].isdigit()):
                raise
            remarks.cut_off(f"line {places[0]}")
        marked = None if values is None else marks.parse(cells, places)
        return Batch((), places, batch.unfinished), len(batch.places), values, marked

    parsed, rows, listener = [], 0, current_listener()
    for batch, count, values, marked in in_threads(parse, table.read(wanted)):
        rows += count
        check_rows(rows)
        if values is not None:
            parsed.append((batch, values))
            marks.add(marked, batch.unfinished)
        if listener:
            listener("rows read", rows, 0)
    if not parsed:
        cause = f"none of its {rows:,} rows passes the filter" if rows and filters else None
        raise InputError("; ".join([cause or "it holds no arrivals", *remarks.warnings]))
    remarks.facts["rows"] = rows
    places = [batch.places for batch, _ in parsed]
    if filters:
        remarks.notes.append(f"the filter kept {sum(map(len, places)):,} of {rows:,} rows")
    if not is_date:
        found = numbers.joined(
            [values for _, values in parsed if isinstance(values, numbers.Numbers)]
        )
        column = Column(found, places, False, False, parsed[-1][0].unfinished, written == DURATIONS)
        name = table.names[chosen[0]]
        has_unit = options.unit or chosen[0] in table.units or unit_by_name(name)
        if has_unit or column.is_duration or options.kind == "gaps" or kind_by_name(name) == "gaps":
            return column
        if (times := digits.clock_times(found, name, sample)) is None:
            return column
        remarks.notes.append("the numbers are taken as clock times, HHMMSS; --unit overrules that")
        remarks.facts["zoned"], absolute, on_a_clock = False, False, True
    else:
        stamps = [values for _, values in parsed if isinstance(values, dates.Stamps)]
        if parsed[-1][0].unfinished and len(stamps) > 1 and dates.is_stump(stamps[-1], stamps[-2]):
            remarks.cut_off(f"line {stamps.pop().places[0]}")
        remarks.facts["zoned"], on_a_clock = stamps[0].zoned, dates.is_clock_only(stamps)
        times, absolute = dates.joined(stamps, options.date_format, remarks)
    column = Column(numbers.Numbers(times, 9), places, True, absolute, parsed[-1][0].unfinished)
    if not on_a_clock:
        return column
    midnight.check_no_date(table, chosen[0], options, remarks)
    times = midnight.unwrapped(times, column.place, options, remarks)
    return replace(column, numbers=numbers.Numbers(times, 9))


def _written_as(table: Table, chosen: Sequence[int], options: ReadOptions) -> str:
    """Numbers, dates or durations. `0:03:25` is a time of day, unless shown otherwise."""
    if len(chosen) > 1 or "%" in (options.date_format or ""):
        return DATES
    sample = table.sample[chosen[0]]
    profile = Profile.of(table.names[chosen[0]], sample)
    if profile.type == DATES and is_clock(table, chosen[0]):
        cells = sample.cast(pa.string())
        is_long = pc.any(pc.match_substring_regex(cells, _OVER_A_DAY)).as_py()
        if is_long or (options.kind or profile.named) == "gaps":
            return DURATIONS
    return profile.type if profile.type in (DATES, DURATIONS) else NUMBERS
