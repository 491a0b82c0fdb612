"""Read the chosen column of a table, batch by batch."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pyarrow as pa

from mapfit.errors import InputError
from mapfit.progress import current_listener
from mapfit.traces import dates, numbers
from mapfit.traces.columns import DATES, Profile
from mapfit.traces.filters import Filter
from mapfit.traces.joining import merged
from mapfit.traces.options import ReadOptions
from mapfit.traces.table import Batch, Pending, Places, Remarks, RowError, Table, check_rows

A = TypeVar("A")
B = TypeVar("B")

_THREADS = min(4, os.cpu_count() or 1)


@dataclass(frozen=True, eq=False)
class Column:
    """Attributes:
    numbers: the values; for dates, seconds.
    is_date: whether they were written as dates or times of day.
    is_absolute: whether they then count from 1970.
    unfinished: whether the last value comes from a line without a line break.
    """

    numbers: numbers.Numbers
    places: Sequence[Places]
    is_date: bool
    is_absolute: bool
    unfinished: bool

    def place(self, row: int) -> int:
        for part in self.places:
            if row < len(part):
                return int(part[row])
            row -= len(part)
        raise IndexError(row)


def collect(table: Table, chosen: Sequence[int], options: ReadOptions, remarks: Remarks) -> Column:
    filters = [Filter.parse(text, table) for text in options.where or ()]
    sample = table.sample[chosen[0]]
    is_date = (
        len(chosen) > 1
        or "%" in (options.date_format or "")
        or Profile.of("", sample).type == DATES
    )
    comma = options.decimal == "comma"
    if options.decimal is None and not is_date and pa.types.is_string(sample.type):
        comma = numbers.uses_decimal_comma(sample.drop_null().to_pylist(), table.decimal_comma)

    def parse(pending: Pending) -> tuple[Batch, int, numbers.Numbers | dates.Stamps | None]:
        batch = pending()
        column, places = merged(batch.columns[: len(chosen)]), batch.places
        if filters:
            kept = np.logical_and.reduce(
                [f.keeps(c) for f, c in zip(filters, batch.columns[len(chosen) :], strict=True)]
            )
            column, places = column.filter(kept), np.asarray(places)[kept]
        values: numbers.Numbers | dates.Stamps | None = None
        try:
            if len(places):
                values = (
                    dates.parse(column, places, options.date_format)
                    if is_date
                    else numbers.parse(column, places, comma)
                )
        except RowError:
            if not (batch.unfinished and is_date and column[0].as_py()[:1].isdigit()):
                raise
            remarks.cut_off(f"line {places[0]}")
        return Batch((), places, batch.unfinished), len(batch.places), values

    parsed, rows, listener = [], 0, current_listener()
    for batch, count, values in _in_threads(
        parse, table.read([*chosen, *(f.column for f in filters)])
    ):
        rows += count
        check_rows(rows)
        if values is not None:
            parsed.append((batch, values))
        if listener:
            listener("rows read", rows, 0)
    if not parsed:
        raise InputError(
            f"none of its {rows:,} rows passes the filter"
            if rows and filters
            else "it holds no arrivals"
        )
    remarks.facts["rows"] = rows
    places = [batch.places for batch, _ in parsed]
    if filters:
        remarks.notes.append(f"the filter kept {sum(map(len, places)):,} of {rows:,} rows")
    if not is_date:
        found = numbers.joined(
            [values for _, values in parsed if isinstance(values, numbers.Numbers)]
        )
        return Column(found, places, False, False, parsed[-1][0].unfinished)
    stamps = [values for _, values in parsed if isinstance(values, dates.Stamps)]
    if parsed[-1][0].unfinished and len(stamps) > 1 and _is_stump(stamps[-1], stamps[-2]):
        remarks.cut_off(f"line {stamps.pop().places[0]}")
    remarks.facts["zoned"] = stamps[0].zoned
    times, absolute = dates.joined(stamps, options.date_format, remarks)
    return Column(numbers.Numbers(times, 9), places, True, absolute, parsed[-1][0].unfinished)


def _is_stump(last: dates.Stamps, earlier: dates.Stamps) -> bool:
    """Whether a last line that parses has lost its zone, or is just the start of a date."""
    return last.zoned != earlier.zoned or (
        bool(last.dates) and not dates.is_date(last.dates[0] or "0:00")
    )


def _in_threads(function: Callable[[A], B], items: Iterable[A]) -> Iterator[B]:
    """`map`, in order, with only a few items under way. Arrow releases the interpreter."""
    with ThreadPoolExecutor(_THREADS) as pool:
        waiting: deque[Future[B]] = deque()
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > _THREADS:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
