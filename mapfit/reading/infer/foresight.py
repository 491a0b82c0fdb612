"""What the first rows show of the questions that only the whole file can raise.

These refuse no file by themselves. They are added to a refusal, to spare the user the next one.
"""

from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError
from mapfit.reading.cells import readable
from mapfit.reading.cells.numbers import Numbers
from mapfit.reading.options import ReadOptions
from mapfit.reading.plan.marks_plan import ServicePlan
from mapfit.reading.plan.questions import Questions
from mapfit.reading.plan.table_plan import OPEN, CountsPlan, Plan, TimePlan
from mapfit.reading.settle.spacing import Spacing, check_has_unit, check_no_repeats
from mapfit.reading.settle.times import Parsed, Steps, Times, settle_times
from mapfit.reading.table import SAMPLE_ROWS, Refusal, Remarks, Table


class FirstTimes(NamedTuple):
    """The times of the first rows. In their `order`, they are `steps` seconds apart."""

    times: Times
    order: Ints
    steps: Floats


def first_times(table: Table, plan: TimePlan, questions: Questions) -> FirstTimes | None:
    """None if they cannot be read, whatever the answers to the questions."""
    columns = [table.sample[i] for i in plan.indices]
    places = range(1, len(columns[0]) + 1)
    if len(places) < 2 or any(len(column) != len(places) for column in columns):
        return None
    try:
        parsed = Parsed([plan.spelling.parse(columns, places)], [places])
        times = settle_times(parsed, plan, table, questions, Remarks())
    except Refusal as question:
        questions.add(question)
        return None
    except InputError:
        return None
    order = np.argsort(times.values, kind="stable")
    return FirstTimes(times, order, Steps(np.diff(times.values[order]), times.step).seconds())


def foresee(table: Table, plan: Plan, options: ReadOptions) -> list[Refusal]:
    questions = Questions()
    first = plan.time and first_times(table, plan.time, questions)
    if not isinstance(plan, CountsPlan):
        if plan.marks.service and not options.where:  # a filter may leave the first rows out
            questions.asked += _foresee_service(plan.marks.service, table)
    elif first and first.steps.any():
        _foresee_series(table, plan, first, questions)
    if max(map(len, table.sample)) >= SAMPLE_ROWS // 2:
        for question in questions.asked:
            question.args = (f"in its first rows, {question}",)
    return questions.asked


def _foresee_series(
    table: Table, plan: CountsPlan, first: FirstTimes, questions: Questions
) -> None:
    if plan.counts.interval == OPEN:
        spacing = Spacing.of(first.steps)
        questions.ask(lambda: check_has_unit(first.times, spacing, table), meanwhile=None)
    if plan.ties is None and not plan.rows.filters:
        questions.ask(lambda: check_no_repeats(first.steps, first.times.plan), meanwhile=None)


def _foresee_service(plan: ServicePlan, table: Table) -> list[Refusal]:
    found = []
    for operand in plan.operands:
        columns = [table.sample[index] for index in operand.indices]
        try:
            cells = readable.parse(operand.spelling, columns, range(len(columns[0])))
        except Refusal as question:
            found.append(question)
            continue
        except InputError:
            continue  # which no option settles
        is_negative = isinstance(cells.values, Numbers) and (cells.values.values < 0).any()
        if (is_negative or len(cells.others)) and not plan.drops_invalid:
            cause = f"some rows have no valid service time in column {operand.label}"
            found.append(Refusal(f"{cause}; --drop-invalid drops such rows", drop_invalid=[True]))
    return found
