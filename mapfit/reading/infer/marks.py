"""Plan the service times and the classes, from the options and the first rows."""

from dataclasses import replace

from mapfit.base.quantities import UNITS
from mapfit.reading.cells.profile import NUMBERS
from mapfit.reading.infer.formula import Formula
from mapfit.reading.infer.terms import TermPlanner
from mapfit.reading.options import ReadOptions
from mapfit.reading.plan.marks_plan import ClassPlan, MarksPlan, ServicePlan
from mapfit.reading.plan.questions import Questions
from mapfit.reading.plan.table_plan import TimePlan
from mapfit.reading.table import Remarks, Table


def marked_columns(table: Table, options: ReadOptions) -> set[int]:
    """Those that are unlikely to hold the arrivals. A start that is subtracted may."""
    found = set()
    if options.service_column is not None:
        weights = Formula.parse(options.service_column, table).weights
        found |= {index for index, weight in weights.items() if weight > 0}
    if options.class_column is not None:
        found.add(table.find(options.class_column))
    return found


def plan_marks(
    table: Table,
    options: ReadOptions,
    time: TimePlan,
    questions: Questions,
    remarks: Remarks,
) -> MarksPlan:
    plan = MarksPlan()
    if options.service_column is not None:
        formula = Formula.parse(options.service_column, table)
        service = ServicePlan(
            name=str(options.service_column).strip(),
            terms=TermPlanner(table, options, time, questions).terms(formula),
            constant=formula.constant * UNITS[options.service_unit or "s"],
            given_unit=options.service_unit,
            date_format=options.date_format,
            drops_invalid=bool(options.drop_invalid),
            doubts_seconds=options.unit not in (None, "s"),
        )
        remarks.decide(
            "service time",
            service.name,
            "--service-column names it",
            service_column=options.service_column,
            drop_invalid=options.drop_invalid,
        )
        _decide_unit(service, questions, remarks)
        plan = replace(plan, service=service)
    if options.class_column is not None:
        index = table.find(options.class_column)
        name = table.names[index] or str(index + 1)
        remarks.decide("class", name, "--class-column names it", class_column=options.class_column)
        plan = replace(plan, classes=ClassPlan(index, name))
    return plan


def _decide_unit(service: ServicePlan, questions: Questions, remarks: Remarks) -> None:
    is_open = any(term.follows_arrivals or term.may_spell_clocks for term in service.terms)
    if is_open and not service.given_unit:
        return  # the whole file settles it
    units = questions.ask(lambda: service.units([term.unit for term in service.terms]), None)
    choice = " and ".join(dict.fromkeys(units or ["s"]))
    pinned = service.given_unit or (choice if choice in UNITS else None)
    if service.given_unit:
        reason = "--service-unit says so"
    elif units is None:
        reason = "the file states none, so seconds are assumed"
    elif all(operand.type != NUMBERS for operand in service.operands):
        reason, pinned = "the values carry their own unit", None
    elif any(operand.unit for operand in service.operands):
        reason = "the format, the column's name or a comment states it"
    else:
        reason = "it is that of the times that are subtracted"
    remarks.decide("service unit", choice, reason, service_unit=pinned)
