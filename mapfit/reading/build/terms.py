"""The terms of a service time: a column, or the difference of two, read batch by batch."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError
from mapfit.reading.cells import dates, digits, durations, numbers
from mapfit.reading.cells.joining import Joiner
from mapfit.reading.cells.profile import (
    DATES,
    DURATIONS,
    NUMBERS,
    OTHER_WORDS,
    Profile,
    epoch_unit,
    kind_by_name,
    words,
)
from mapfit.reading.infer import units
from mapfit.reading.infer.date_columns import continued, joiner_for
from mapfit.reading.infer.formula import Formula
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Places, Refusal, Remarks, RowError, Table, distinct, rows_of, texts

_HALF_DAY = 43_200.0  # an end so far before its start on the clock falls on the next day


class Cells(NamedTuple):
    """A column in one batch: the `values` of the rows that are `read`, and the `others` cells."""

    values: numbers.Numbers | dates.Stamps | None
    read: NDArray[np.bool_]
    others: pa.Array


@dataclass(frozen=True)
class Operand:
    """Attributes:
    indices: the column, or those that hold a date and its clock time.
    unit: the one that the file states for its numbers.
    epoch: the unit in which its numbers are recent dates.
    joiner: for several columns.
    """

    index: int
    indices: Sequence[int]
    type: str
    comma: bool = False
    unit: str | None = None
    epoch: str | None = None
    joiner: Joiner | None = None

    @classmethod
    def of(cls, index: int, table: Table, options: ReadOptions) -> "Operand":
        name, sample = table.names[index], table.sample[index]
        is_text = pa.types.is_string(sample.type)
        cells = sample.drop_null().to_pylist() if is_text else []
        probe = [cell for cell in cells if any(map(str.isdigit, cell)) and cell != "0"][:200]
        if 2 * sum(map(durations.is_duration, probe)) > len(probe):
            return cls(index, [index], DURATIONS)
        # Cells such as `Unknown` may be the most, and say nothing of the type.
        profile = Profile.of(name, texts(probe) if is_text else sample)
        by_format = "%" in (options.date_format or "") and probe and profile.type != NUMBERS
        if profile.type == DATES or by_format:
            return cls(index, [index], DATES)
        comma = numbers.uses_decimal_comma(cells, table.decimal_comma, options.decimal)
        positive = profile.values[profile.values > 0]
        epoch = epoch_unit(*np.quantile(positive, [0.02, 0.98])) if len(positive) else None
        unit = None
        with suppress(*[Refusal] * bool(options.service_unit)):  # the option settles any doubt
            unit = units.stated(table, index, "service_unit", epoch)
        return cls(index, [index], NUMBERS, comma, unit, epoch)

    def parse(self, columns: Sequence[pa.Array], places: Places, options: ReadOptions) -> Cells:
        column = self.joiner.merged(columns, places) if self.joiner else columns[0]
        if self.type == DURATIONS:
            values, read = durations.parse(column, options.service_unit, "service_unit")
            return Cells(values, read, rows_of(column, ~read))
        with suppress(RowError):
            return self._cells(column, places, np.ones(len(column), bool), options)
        if self.type == NUMBERS:
            return self._cells(column, places, numbers.readable(column, self.comma), options)
        cells, codes = distinct(column)
        with suppress(RowError):  # mostly the faulty cells are blanks or words, and quickly told
            read = np.array([any(map(str.isdigit, cell)) for cell in cells])[codes]
            return self._cells(column, places, read, options)
        read = np.array([dates.is_date(cell.strip(numbers.PADDING)) for cell in cells])[codes]
        return self._cells(column, places, read, options)

    def _cells(
        self, column: pa.Array, places: Places, read: NDArray[np.bool_], options: ReadOptions
    ) -> Cells:
        others = rows_of(column, ~read)
        if not read.any():
            return Cells(None, read, others)
        if len(others):
            column, places = rows_of(column, read), np.asarray(places)[read]
        if self.type == DATES:
            stamps = dates.parse(column, places, (self.joiner or options).date_format)
            for code, day in enumerate(stamps.dates):
                if day and not dates.is_date(f"{day} 0:00"):  # such as MySQL's 0000-00-00
                    row = int(np.argmax(stamps.codes == code))
                    raise RowError(places[row], f"{day!r} is not a date")
            return Cells(stamps, read, others)
        return Cells(numbers.parse(column, places, self.comma), read, others)


class Term(NamedTuple):
    """`weight` times one operand, or times the first less the second."""

    weight: Fraction
    operands: Sequence[Operand]

    def values(
        self, cells: Sequence[Sequence[Cells]], table: Table, options: ReadOptions, remarks: Remarks
    ) -> tuple[Floats, bool]:
        """From the batches of each operand, with NaN for a missing one; and if they are seconds."""
        read = np.array([np.concatenate([part.read for part in parts]) for parts in cells])
        found = [part.values for parts in cells for part in parts]
        kind, on_a_clock = self.operands[0].type, False
        if not read.any():
            return np.full(read.shape[1], np.nan), kind != NUMBERS
        # Joined, both columns get the same decimals, or the same order of day and month.
        if kind == DATES:
            stamps = [part for part in found if isinstance(part, dates.Stamps)]
            times, _ = dates.joined(stamps, options.date_format, Remarks())
            on_a_clock = dates.is_clock_only(stamps)
            joined = numbers.Numbers(times % dates.DAY if on_a_clock else times, 9)
        else:
            joined = numbers.joined([part for part in found if isinstance(part, numbers.Numbers)])
            if clocks := self._as_clock_times(joined, table, options):
                joined, on_a_clock = clocks, True
        grid = np.zeros(read.shape, joined.values.dtype)
        grid[read] = joined.values
        exact = grid[0] - grid[1] if len(grid) == 2 else grid[0]
        values = np.where(read.all(0), exact / 10.0**joined.decimals, np.nan)
        if kind == NUMBERS and len(grid) == 2:
            # -1 stands for a time that never came, and so does 0 among epoch times.
            values[(grid < (1 if self.operands[0].epoch else 0)).any(0)] = np.nan
        if on_a_clock and (overnight := values < -_HALF_DAY).any():
            values[overnight] += 2 * _HALF_DAY
            remarks.notes.append(f"{overnight.sum():,} of the services were taken to pass midnight")
        return values, kind != NUMBERS or on_a_clock

    def _as_clock_times(
        self, found: numbers.Numbers, table: Table, options: ReadOptions
    ) -> numbers.Numbers | None:
        """If they are HHMMSS. A duration is written so only if its name says that."""
        start = self.operands[-1]
        name, sample = table.names[start.index], table.sample[start.index]
        is_plain = any(o.type != NUMBERS or o.unit for o in self.operands)
        if is_plain or options.unit or options.service_unit:
            return None
        if len(self.operands) == 1 and "hhmmss" not in words(name):
            return None
        times = digits.clock_times(found._replace(values=found.values.clip(0)), name, sample)
        return None if times is None else numbers.Numbers(np.where(found.values < 0, -1, times), 9)


def terms_of(formula: Formula, table: Table, options: ReadOptions) -> list[Term]:
    """An end and a start make one term, since only their difference is exact and has a unit."""
    weights = formula.weights
    operands = [Operand.of(i, table, options) for i in sorted(weights, key=lambda i: -weights[i])]
    dated = [o for o in operands if o.type == DATES]
    pair = dated if len(operands) != 2 else operands
    pair = pair or [o for o in operands if o.epoch]
    if len(pair) == 2 and weights[pair[0].index] == -weights[pair[1].index]:
        term = Term(weights[pair[0].index], _alike(pair, table, options))
        return [term, *(Term(weights[o.index], [o]) for o in operands if o not in pair)]
    for o in operands:
        # A second or two in nanoseconds is as large as an epoch time in seconds.
        is_epoch = o.epoch and (options.service_unit or o.unit) in (None, o.epoch)
        if o in dated or (is_epoch and kind_by_name(table.names[o.index]) == "times"):
            raise InputError(
                f"the column {table.label(o.index)} holds points in time, not durations; "
                "subtract the start from the end, as in --service-column end-start"
            )
    return [Term(weights[o.index], [o]) for o in operands]


def _alike(pair: Sequence[Operand], table: Table, options: ReadOptions) -> Sequence[Operand]:
    end, start = pair
    in_digits = re.fullmatch(r"(%\w)+(\.%f)?", options.date_format or "")
    if all(_is_moment(o, table) if o.type != NUMBERS else in_digits and not o.unit for o in pair):
        whole = [continued(table, o.index) for o in pair]
        # A date that both share cannot tell whether the end falls on the next day.
        if len(whole[0]) != len(whole[1]) or whole[0][0] == whole[1][0]:
            whole = [[end.index], [start.index]]
        return [
            Operand(o.index, indices, DATES, joiner=joiner_for(table, indices, options.date_format))
            for o, indices in zip(pair, whole, strict=True)
        ]
    stated = {end.unit, start.unit} if end.unit and start.unit else {end.epoch, start.epoch}
    if end.type != start.type or len(stated) > 1:
        raise InputError(
            f"the columns {table.labels([end.index, start.index])} are not written in the same way "
            "and unit, so one cannot be subtracted from the other; convert one of them"
        )
    return pair


def _is_moment(operand: Operand, table: Table) -> bool:
    """`9:30:00` is a time of day, unless it stands under a name like `duration`."""
    found = set(words(table.names[operand.index]))
    is_clock = Profile.of("", table.sample[operand.index]).type == DATES
    return operand.type == DATES or (is_clock and not found & (OTHER_WORDS | {"elapsed"}))
