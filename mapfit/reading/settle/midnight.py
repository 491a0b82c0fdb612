"""Clock times that have no date: where a new day begins, and when that cannot be told."""

from collections.abc import Callable

import numpy as np

from mapfit.base.arrays import Ints
from mapfit.reading.cells.dates import DAY
from mapfit.reading.cells.profile import orderliness
from mapfit.reading.plan.table_plan import TimePlan
from mapfit.reading.table import Refusal, Remarks, RowError, Table

_HOUR = DAY // 24  # a step back by less is disorder, or the end of daylight saving
_NEAR = np.arange(5)  # the rows on either side of a step that tell a stray row from a new start
_FEW_A_DAY = 10  # with fewer arrivals, a whole day may pass without one
_NO_ORDER = 0.7


def check_no_date(plan: TimePlan, table: Table, remarks: Remarks) -> None:
    """Refuse a clock alone in a table that may hold its date."""
    if not plan.day_columns:
        return
    fault = f"the clock times in column {table.label(plan.indices[0])} would lose the days"
    examples = " or ".join(f"--column {joined!r}" for joined in plan.day_columns[:3])
    remedy = f"name their date too, as in {examples}"
    if not plan.is_confirmed:
        raise Refusal(
            f"{fault}; {remedy}, or say --kind times if no column holds it", column=plan.day_columns
        )
    remarks.warnings.append(f"if the file holds their date, {fault}; {remedy}")


def unwrapped(times: Ints, place: Callable[[int], int], plan: TimePlan, remarks: Remarks) -> Ints:
    """With a day added wherever the clock passes midnight."""
    steps = np.diff(times)
    shortest = (steps + DAY // 2) % DAY - DAY // 2
    rising = (steps >= 0).all() or np.sign(shortest).sum() >= 0
    sign = 1 if rising and not (steps <= 0).all() else -1
    steps *= sign
    # A row that is late at midnight steps forward by nearly a day.
    turns = (steps < -DAY // 2).astype(np.int64) - (steps > DAY - _HOUR) * (steps < 0).any()
    back = np.flatnonzero(steps < -_HOUR)
    before, after = (
        np.median(sign * times.take(rows, mode="clip"), axis=1)
        for rows in (back[:, None] - _NEAR, back[:, None] + 1 + _NEAR)
    )
    restarts = back[(turns[back] == 0) & (after < before - _HOUR)]
    if len(restarts) or len(back) > max(1, len(times) / _FEW_A_DAY):
        row = int([*restarts, *back][0])
        raise RowError(
            place(row + 1),
            f"the clock steps back by {-steps[row] / _HOUR:.3g} hours, and without dates the days "
            "between the rows are unknown; add them and say --column DATE+CLOCK, sort the rows "
            "if all are of one day, or say --kind gaps if they are gaps",
        )
    times = times + sign * DAY * np.append(0, np.cumsum(turns))
    if (
        not plan.is_confirmed
        and len(times) >= 8
        and np.ptp(times)
        and orderliness(times) < _NO_ORDER
    ):
        raise Refusal(
            "the clock times are in no order, so they may be gaps; "
            "say which with --kind times or --kind gaps",
            kind=["times"],
        )
    if turns.any():
        remarks.warnings.append(
            "the times have no date; where they start over, the next one was taken to begin"
        )
    return times
