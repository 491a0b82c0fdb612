"""How the rows of counts are spaced, also where columns of text tell several series apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.reading.plan.table_plan import TimePlan
from mapfit.reading.settle.times import Times
from mapfit.reading.table import Refusal, Remarks, Table, distinct

_EARLY = 0.25  # of an interval; a series that starts so little before the grid belongs to it


class Spacing(NamedTuple):
    """Attributes:
    interval: the usual step, in seconds.
    multiples: each step as a number of intervals.
    """

    interval: float
    multiples: Floats

    @classmethod
    def of(cls, steps: Floats) -> "Spacing":
        """Some of the steps must be above zero."""
        apart = steps[steps > 0]
        single = apart[apart < 1.5 * np.quantile(apart, 0.05)]
        usual = np.quantile(single, 0.5, method="lower")
        # Jitter nearly cancels in the mean, and rounding takes the rest.
        mean = single[np.abs(single - usual) <= 0.25 * usual].mean() if len(single) > 2 else usual
        rounded = float(f"{mean:.4g}")
        interval = rounded if np.ptp(single) else float(usual)
        return cls(interval, steps / interval)

    @property
    def single_share(self) -> float:
        """Of the steps above zero, those that skip no interval."""
        return float(np.mean(np.rint(self.multiples[self.multiples > 0]) == 1))

    def is_even(self, jitter: float) -> bool:
        """Whether nearly every step is within `jitter` of a whole number of intervals."""
        apart = self.multiples[self.multiples > 0]
        near = np.abs(apart - np.maximum(np.rint(apart), 1)) <= jitter
        return bool(np.count_nonzero(near) >= 0.95 * len(apart))


def decide_interval(interval: float, reason: str, remarks: Remarks) -> None:
    exact = f"{interval:.0f}s" if interval.is_integer() else f"{interval!r}s"
    remarks.decide("interval", f"{interval:g} s", reason, interval=exact)


def check_has_unit(times: Times, spacing: Spacing, table: Table) -> None:
    """Numbers that step by one and state no unit only number the intervals."""
    if times.is_unit_assumed and spacing.interval == 1:
        label = table.label(times.plan.indices[0])
        raise Refusal(f"column {label} has no unit; give the --interval, as in 5min", interval=[1])


def check_no_repeats(steps: Floats, time: TimePlan | None) -> None:
    if steps.all():
        return
    may_need_zone = time and time.is_date and time.zone is None
    remedy = "name the log's --timezone, or say --ties keep" if may_need_zone else "say --ties keep"
    raise Refusal(
        f"{np.count_nonzero(steps == 0):,} rows repeat the time of another. If these are "
        "several series, choose one with --where or add them up with --ties merge; if a clock "
        f"was set back, {remedy}",
        ties=["merge"],
    )


def named_series(labels: Sequence[pa.Array], rows: int) -> tuple[list[str], Ints]:
    """The series that occur, and the place of each row's among them."""
    if not labels:
        return [""], np.zeros(rows, np.int64)
    cells = [column.cast(pa.string()) for column in labels]
    return distinct(pc.binary_join_element_wise(*cells, "\0", null_handling="replace"))


def by_series(series: Ints, steps: Floats) -> tuple[Ints, Floats, NDArray[np.bool_]]:
    """Regroup rows that are in the order of time, and `steps` apart.

    Gives their new order, their times, and whether each but the first continues a series.
    """
    order = np.argsort(series, kind="stable")
    return order, np.cumsum(np.append(0, steps))[order], np.diff(series[order]) == 0


def steps_within(series: Ints, steps: Floats) -> Floats | None:
    """From each row to the next of its series. None if there is none, or two share a time."""
    _, times, same = by_series(series, steps)
    within: Floats = np.diff(times)[same]
    return within if within.size and within.all() else None


def aligned(series: Ints, multiples: Floats) -> tuple[Ints, Floats]:
    """Move each series onto the grid of the first. Gives the rows' new order, and their steps."""
    order, times, same = by_series(series, multiples)
    firsts = times[np.append(True, ~same)]
    places = np.rint(times - (firsts - np.floor(firsts + _EARLY))[np.cumsum(np.append(0, ~same))])
    by_time = np.argsort(places, kind="stable")
    return order[by_time], np.diff(places[by_time])
