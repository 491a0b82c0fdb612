"""Plan the mean service times that stand beside counts."""

import re
from dataclasses import replace

from mapfit.base.errors import InputError
from mapfit.reading.cells.joining import Joiner
from mapfit.reading.cells.profile import NUMBERS
from mapfit.reading.cells.spelling import Spelling
from mapfit.reading.infer.formula import Formula
from mapfit.reading.infer.marks import plan_marks
from mapfit.reading.infer.series.names import is_mean, is_total
from mapfit.reading.options import ReadOptions
from mapfit.reading.plan.questions import Questions
from mapfit.reading.plan.table_plan import MeanServicePlan, TimePlan
from mapfit.reading.table import Remarks, Table

_NO_TIMES = TimePlan((), Spelling(NUMBERS, Joiner((), None)), "times", "s")


def service_columns(table: Table, options: ReadOptions) -> set[int]:
    """Those that hold times of service, and so neither the counts nor the intervals' times."""
    if options.service_column is None:
        return set()
    formula, _ = _divided(table, options.service_column)
    return {i for i, weight in Formula.parse(formula, table).weights.items() if weight > 0}


def plan_mean_service(
    table: Table,
    options: ReadOptions,
    time: TimePlan | None,
    counted: int,
    questions: Questions,
    remarks: Remarks,
) -> MeanServicePlan | None:
    """`counted` is the column of the counts."""
    if (given := options.service_column) is None:
        return None
    formula, divisor = _divided(table, given)
    time = time or _NO_TIMES
    service = plan_marks(
        table, replace(options, service_column=formula), time, questions, remarks
    ).service
    assert service
    name = str(given).strip()
    remarks.decide(
        "service time",
        name,
        "--service-column names the mean of each interval",
        service_column=given,
        drop_invalid=options.drop_invalid,
    )
    for operand in service.operands:
        if divisor is None and is_total(table.names[operand.index]):
            total = f"({formula})" if len(service.operands) > 1 else formula
            raise InputError(
                f"the column {operand.label} holds a total, not the mean of an interval; divide "
                f"it by the number served, as in --service-column '{total}/{table.names[counted]}'"
            )
    are_means = all(is_mean(table.names[operand.index]) for operand in service.operands)
    on_totals = divisor is not None or "total" in name.lower()
    return MeanServicePlan(replace(service, name=name), time, divisor, are_means, on_totals)


def _divided(table: Table, given: str | int) -> tuple[str | int, int | None]:
    """`(talk+wrap)/handled` is a sum, and the column that divides it."""
    names = [name.casefold() for name in table.names]
    text = str(given).strip()
    total, _, divisor = (part.strip() for part in text.rpartition("/"))
    divisor = divisor.strip("\"'`").casefold()
    if not total or text.casefold() in names or divisor not in names:
        return given, None
    is_one_term = total.strip("\"'`").casefold() in names or not re.search(r"[-+]", total)
    if not (is_one_term or (total.startswith("(") and total.endswith(")"))):
        raise InputError(f"put the sum in {text!r} in brackets, as in (talk+wrap)/handled")
    return total, table.find(divisor)
