"""The terms of a service time: what each column holds, and which two are an end and a start."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from mapfit.base.errors import InputError
from mapfit.reading.cells import numbers, readable
from mapfit.reading.cells.joining import Joiner
from mapfit.reading.cells.profile import (
    DATES,
    DURATIONS,
    NUMBERS,
    OTHER_WORDS,
    Profile,
    kind_by_name,
    words,
)
from mapfit.reading.cells.spelling import Spelling
from mapfit.reading.infer import units
from mapfit.reading.infer.date_columns import continued, joiner_for
from mapfit.reading.infer.formula import Formula
from mapfit.reading.options import ReadOptions
from mapfit.reading.plan.marks_plan import Operand, Term
from mapfit.reading.plan.questions import Questions
from mapfit.reading.plan.table_plan import OPEN, TimePlan
from mapfit.reading.table import Refusal, Table


@dataclass(frozen=True)
class TermPlanner:
    table: Table
    options: ReadOptions
    time: TimePlan
    questions: Questions

    def terms(self, formula: Formula) -> tuple[Term, ...]:
        """An end and a start make one term, since only their difference is exact and has a unit."""
        weights = formula.weights
        operands = [self._operand(i) for i in sorted(weights, key=lambda i: -weights[i])]
        pair = operands if len(operands) == 2 else [o for o in operands if o.type == DATES]
        pair = pair or [o for o in operands if o.epoch]
        found = []
        if len(pair) == 2 and weights[pair[0].index] == -weights[pair[1].index]:
            found.append(self._difference(weights[pair[0].index], *self._alike(*pair)))
            operands = [o for o in operands if o not in pair]
        return (*found, *(self._single(weights[o.index], o) for o in operands))

    def _operand(self, index: int) -> Operand:
        table, options, sample = self.table, self.options, self.table.sample[index]
        as_numbers = Spelling(NUMBERS, Joiner((), options.date_format))
        operand = Operand(index, (index,), table.label(index), as_numbers)
        if readable.holds_durations(sample):
            spelling = replace(as_numbers, type=DURATIONS, last_part=options.service_unit)
            return replace(operand, spelling=spelling)
        profile = readable.telling_profile(sample)
        has_format = "%" in (options.date_format or "") and readable.telling_cells(sample)
        if profile.type == DATES or (has_format and profile.type != NUMBERS):
            return replace(operand, spelling=replace(as_numbers, type=DATES))
        comma = self.questions.ask(
            lambda: numbers.decimal_comma_in(sample, table.decimal_comma, options.decimal), False
        )
        epoch = units.epoch_of(profile)
        return replace(
            operand,
            spelling=replace(as_numbers, comma=comma),
            unit=self._stated_unit(index, epoch),
            is_typed=index in table.units,
            epoch=epoch,
        )

    def _stated_unit(self, index: int, epoch: str | None) -> str | None:
        try:
            return units.stated(self.table, index, "service_unit", epoch)
        except Refusal as doubt:
            if not self.options.service_unit:
                self.questions.add(doubt)
            return None

    def _single(self, weight: Fraction, operand: Operand) -> Term:
        name = self.table.names[operand.index]
        # A second or two in nanoseconds is as large as an epoch time in seconds.
        stated = self.options.service_unit or operand.unit
        is_epoch = operand.epoch and stated in (None, operand.epoch)
        if operand.type == DATES or (is_epoch and kind_by_name(name) == "times"):
            raise InputError(
                f"the column {operand.label} holds points in time, not durations; "
                "subtract the start from the end, as in --service-column end-start"
            )
        if operand.index in self.time.indices:
            raise InputError(
                f"the column {operand.label} cannot hold both the arrivals and their service "
                "times; choose another --column or --service-column"
            )
        if operand.type == DURATIONS:
            return Term(weight, (operand,), "s")
        # A duration is written as HHMMSS only if its name says so.
        may_spell_clocks = "hhmmss" in words(name) and self._has_no_unit(operand)
        return Term(weight, (operand,), operand.unit, may_spell_clocks=may_spell_clocks)

    def _difference(self, weight: Fraction, end: Operand, start: Operand) -> Term:
        if end.type != NUMBERS:
            return Term(weight, (end, start), "s")
        if stated := end.unit or start.unit:
            return Term(weight, (end, start), stated)
        may_spell_clocks = self._has_no_unit(end)
        term = Term(weight, (end, start), end.epoch or self.options.unit, False, may_spell_clocks)
        if not {end.index, start.index} & set(self.time.indices):
            return term
        if self.time.unit == OPEN or self.time.is_date:
            return replace(term, follows_arrivals=True)
        return replace(term, unit=self.time.unit)

    def _has_no_unit(self, operand: Operand) -> bool:
        return not (operand.unit or self.options.unit or self.options.service_unit)

    def _alike(self, end: Operand, start: Operand) -> tuple[Operand, Operand]:
        """Both as date-times, with the columns that continue them, or else both as they are."""
        if self._is_moment(end) and self._is_moment(start):
            ends, starts = continued(self.table, end.index), continued(self.table, start.index)
            # A date that both share cannot tell whether the end falls on the next day.
            if len(ends) != len(starts) or ends[0] == starts[0]:
                ends, starts = [end.index], [start.index]
            return self._as_dates(end, ends), self._as_dates(start, starts)
        stated = {end.unit, start.unit} if end.unit and start.unit else {end.epoch, start.epoch}
        if end.type != start.type or len(stated) > 1:
            raise InputError(
                f"the columns {end.label}, {start.label} are not written in the same way and "
                "unit, so one cannot be subtracted from the other; convert one of them"
            )
        return end, start

    def _as_dates(self, operand: Operand, indices: list[int]) -> Operand:
        joiner = joiner_for(self.table, indices, self.options.date_format)
        return Operand(operand.index, tuple(indices), operand.label, Spelling(DATES, joiner))

    def _is_moment(self, operand: Operand) -> bool:
        """`9:30:00` is a time of day, unless it stands under a name like `duration`."""
        if operand.type == NUMBERS:
            in_digits = re.fullmatch(r"(%\w)+(\.%f)?", self.options.date_format or "")
            return bool(in_digits) and not operand.unit
        is_clock = Profile.of("", self.table.sample[operand.index]).type == DATES
        is_length = set(words(self.table.names[operand.index])) & (OTHER_WORDS | {"elapsed"})
        return operand.type == DATES or (is_clock and not is_length)
