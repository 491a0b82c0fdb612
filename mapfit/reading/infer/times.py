"""How the column of the times is written, and what its numbers mean."""

from collections.abc import Sequence
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from mapfit.base.errors import InputError
from mapfit.base.quantities import UNITS
from mapfit.reading.cells import dates, numbers, udunits
from mapfit.reading.cells.profile import (
    BRACKETED,
    DATES,
    DURATIONS,
    NUMBERS,
    PERIODS,
    Profile,
    epoch_unit,
    kind_by_name,
    unit_by_name,
)
from mapfit.reading.cells.spelling import BRACKETS, Spelling
from mapfit.reading.infer import units
from mapfit.reading.infer.date_columns import is_clock, joiner_for, possible_days, spelled
from mapfit.reading.options import ReadOptions
from mapfit.reading.plan.questions import Questions
from mapfit.reading.plan.table_plan import OPEN, TimePlan
from mapfit.reading.settle.day_numbers import calendar_of
from mapfit.reading.table import Remarks, Table, strings_of, texts

_OVER_A_DAY = r"^\s*(2[5-9]|[3-9]\d|\d{3,}):\d\d:|\d days?\b|^\s*\d+[-.]\d\d:"


def plan_time(
    table: Table,
    indices: Sequence[int],
    options: ReadOptions,
    questions: Questions,
    remarks: Remarks,
) -> TimePlan:
    """`indices` are the column, and those that continue it."""
    index = indices[0]
    profile = Profile.of(table.names[index], table.sample[index])
    spelling = _spelling(table, indices, profile, options, questions, remarks)
    _check_options(spelling.type, table.label(index), options)
    kind = _kind(table, index, spelling.type, options, remarks)
    unit, may_spell_clock = "s", False
    if spelling.type == NUMBERS:
        unit_of = partial(_unit, table, index, profile, kind, options, remarks)
        unit = questions.ask(unit_of, meanwhile="s")
        has_unit = options.unit or index in table.units or unit_by_name(table.names[index])
        may_spell_clock = not has_unit and "gaps" not in (kind, profile.named)
    elif spelling.type == DURATIONS:
        remarks.decide("unit", "in each value", "they are written as durations")

    may_be_clock = len(indices) == 1 and (spelling.type == DATES or may_spell_clock)
    days = possible_days(table, index) if may_be_clock else []
    return TimePlan(
        indices=tuple(indices),
        spelling=spelling,
        kind=kind,
        unit=unit,
        date_order=_date_order(spelling, remarks),
        may_spell_clock=may_spell_clock,
        zone=options.zone,
        stated=table.units.get(index, ""),
        day_columns=tuple(spelled(table, [day, index]) for day in days),
        is_confirmed=options.kind == "times",
    )


def _spelling(
    table: Table,
    indices: Sequence[int],
    profile: Profile,
    options: ReadOptions,
    questions: Questions,
    remarks: Remarks,
) -> Spelling:
    written = _written_as(table, indices, profile, options)
    sample = table.sample[indices[0]]
    cells = strings_of(sample)
    in_brackets = [bool(BRACKETED.fullmatch(cell.strip())) for cell in cells[:20]]
    is_bracketed = 2 * sum(in_brackets) > len(in_brackets)
    comma = options.decimal == "comma"
    if written == NUMBERS and pa.types.is_string(sample.type):
        cells = [cell.strip(BRACKETS if is_bracketed else None) for cell in cells]
        comma = decimal_comma(cells, "times", table, options, questions, remarks)
    joiner = joiner_for(table, indices, options.date_format)
    return Spelling(written, joiner, is_bracketed, comma, options.unit)


def decimal_comma(
    cells: Sequence[str],
    holding: str,
    table: Table,
    options: ReadOptions,
    questions: Questions,
    remarks: Remarks,
) -> bool:
    """Whether it is the decimal mark in these cells, which hold "times" or "counts"."""
    said, are_counts = options.decimal, holding == "counts"
    uses_comma = partial(
        numbers.decimal_comma_in, texts(cells), table.decimal_comma, said, are_counts
    )
    comma = questions.ask(uses_comma, meanwhile=False)
    if any("," in cell or "." in cell for cell in cells):
        mark = "comma" if comma else "point"
        reason = "--decimal says so" if options.decimal else "the first rows are written so"
        # The option would also apply to the columns of filters and service times.
        pin = None if options.where or options.is_marked else mark
        remarks.decide(f"decimal mark of the {holding}", mark, reason, decimal=pin)
    return comma


def _written_as(
    table: Table, indices: Sequence[int], profile: Profile, options: ReadOptions
) -> str:
    """Numbers, dates or durations. `0:03:25` is a time of day, unless shown otherwise."""
    if len(indices) > 1 or "%" in (options.date_format or ""):
        return DATES
    if profile.type == DATES and is_clock(table, indices[0]):
        cells = table.sample[indices[0]].cast(pa.string())
        is_long = pc.any(pc.match_substring_regex(cells, _OVER_A_DAY)).as_py()
        if is_long or (options.kind or profile.named) == "gaps":
            return DURATIONS
    return profile.type if profile.type in (DATES, DURATIONS) else NUMBERS


def _check_options(written: str, label: str, options: ReadOptions) -> None:
    if written == DATES and (options.kind == "gaps" or options.unit not in (None, "s")):
        raise InputError(
            "the column holds dates, which are times and need no unit; drop --kind and --unit"
        )
    if written == DURATIONS and options.unit not in (None, "s", "min"):
        raise InputError(f"the values of {label} carry their own unit; drop --unit")


def _kind(table: Table, index: int, written: str, options: ReadOptions, remarks: Remarks) -> str:
    if options.kind:
        kind, reason = options.kind, "--kind says so"
    elif written == DATES:
        kind, reason = "times", "the cells are dates or clock times"
    elif index == table.time_column or " since " in table.units.get(index, ""):
        kind, reason = "times", "the format says so"
    elif kind_by_name(table.names[index]) == "gaps":
        kind, reason = "gaps", "the column's name says so"
    else:
        return OPEN
    remarks.decide("kind", kind, reason, kind=kind)
    return kind


def _unit(
    table: Table, index: int, profile: Profile, kind: str, options: ReadOptions, remarks: Remarks
) -> str:
    """As the option or the file states it."""
    if options.unit:
        remarks.decide("unit", options.unit, "--unit says so", unit=options.unit)
        return options.unit
    if unit := udunits.unit_of_arrivals(table.units.get(index, ""), remarks):
        remarks.decide("unit", unit, "the format says so")
        return unit

    name, epoch = table.names[index], None
    values = profile.values[:-1] if len(profile.values) > 2 else profile.values  # it may be cut off
    values = values[values > 0]
    if kind != "gaps" and len(values):
        epoch = epoch_unit(values.min(), values.max())
        if name.lower() in PERIODS and calendar_of(name, values.min(), values.max()):
            return OPEN  # a name such as `minute` stands above dates, and does not give their unit
    unit = units.stated(table, index, epoch=epoch)
    if unit is None:
        return OPEN
    if unit == unit_by_name(name):
        reason = "the column's name says so"
    elif unit == epoch:
        reason = "in it, the numbers are dates from 1985 to 2045"
    else:
        reason = "the heading or the text above the data says so"
    remarks.decide("unit", unit, reason, unit=unit if unit in UNITS else None)
    return unit


def _date_order(spelling: Spelling, remarks: Remarks) -> str | None:
    given = spelling.joiner.date_format
    if spelling.type != DATES:
        return None
    if given is None:
        return OPEN
    remarks.decide("date format", given, "--date-format says so", date_format=given)
    return given if given in dates.ORDER_NAMES else None
