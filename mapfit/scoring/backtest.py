"""Plan each of a log's last weeks from what came before it, and replay it.

Two usual practices are planned and replayed beside mapfit: Erlang's formula for each slot, and a
constant pool. Both look at the four weeks before.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from mapfit.base.arrays import Floats, Ints, generator
from mapfit.base.errors import InputError, warn
from mapfit.base.progress import track
from mapfit.base.wall_clock import DAY, WEEK, Clock, midnight
from mapfit.models.clocked import ClockedMAP
from mapfit.models.outlook import Outlook
from mapfit.queues.engines.exact.erlang import Erlang
from mapfit.queues.fed_queue import POISSON
from mapfit.queues.figures import SHED, percentile_of
from mapfit.queues.loads import offered_load
from mapfit.queues.options import PlanOptions
from mapfit.queues.point import Point
from mapfit.queues.service import Shape
from mapfit.queues.sizing.search import least
from mapfit.queues.sizing.staffing import held, meets
from mapfit.queues.sizing.targets import Target, shown
from mapfit.queues.slots.courses import replayed
from mapfit.queues.slots.slots import Runs, Slots
from mapfit.queues.slots.work import Work
from mapfit.traces.counts import Counts
from mapfit.traces.days import CELL, Days, clock_of
from mapfit.traces.traffic import Traffic

WEEKS = 4
PLANS = {"mapfit": "mapfit", "erlang_c": "Erlang C by the slot", "constant": "a constant pool"}
_LOOKED_AT = 4 * WEEK

# From the log before a week and that week's slots, the servers and the work that they expect.
Planner = Callable[[Traffic, Slots], tuple[Ints, Work]]


class Tried(NamedTuple):
    """One plan in one week.

    Attributes:
        figures: those of the targets, over all arrivals of the week.
        late: the share beyond the limit of the first target that is a percentile, or else None.
    """

    servers: Ints
    server_hours: float
    met: bool
    figures: Mapping[str, float]
    late: float | None


class Week(NamedTuple):
    """`plans` has "mapfit", and "erlang_c" and "constant" where they can meet the targets."""

    start: datetime
    plans: Mapping[str, Tried]


@dataclass(frozen=True)
class Backtest:
    weeks: tuple[Week, ...]

    @property
    def names(self) -> list[str]:
        """Of the plans that every week has."""
        return [name for name in PLANS if all(name in week.plans for week in self.weeks)]

    def met(self, name: str) -> int:
        return sum(week.plans[name].met for week in self.weeks)

    def server_hours(self, name: str) -> float:
        return sum(week.plans[name].server_hours for week in self.weeks)

    @property
    def better_plans(self) -> list[str]:
        """Those that met more weeks than mapfit, or as many on fewer server-hours."""

        def merit(name: str) -> tuple[int, float]:
            return self.met(name), -self.server_hours(name) * bool(self.met(name))

        return [name for name in self.names if merit(name) > merit("mapfit")]

    @property
    def verdict(self) -> str:
        count, ours = len(self.weeks), self.server_hours("mapfit")
        lines = [
            f"mapfit met the target in {self.met('mapfit')} of {count} week{'s' * (count > 1)}."
        ]
        for name in self.better_plans:
            lines.append(
                f"On this log, mapfit did worse than {PLANS[name]}, which met it in "
                f"{self.met(name)} on {self.server_hours(name) / ours:.0%} of the server-hours."
            )
        return " ".join(lines)

    def table(self) -> list[list[str]]:
        """As it is shown, with a header row and a last row for all weeks."""

        def cells(tried: Tried) -> list[str]:
            figures = ", ".join(shown(name, value) for name, value in tried.figures.items())
            late = "" if tried.late is None else f" ({tried.late:.1%} late)"
            return [
                f"{'met' if tried.met else 'MISSED'}: {figures}{late}",
                f"{tried.server_hours:,.0f}",
            ]

        names, count = self.names, len(self.weeks)
        rows = [["week from", *(cell for name in names for cell in (PLANS[name], "hours"))]]
        for week in self.weeks:
            rows.append(
                [f"{week.start:%Y-%m-%d}", *(c for n in names for c in cells(week.plans[n]))]
            )
        totals = ([f"met {self.met(n)} of {count}", f"{self.server_hours(n):,.0f}"] for n in names)
        return [*rows, ["all", *itertools.chain.from_iterable(totals)]]

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        weeks = [
            {"start": week.start.isoformat()}
            | {n: p._asdict() | {"servers": p.servers.tolist()} for n, p in week.plans.items()}
            for week in self.weeks
        ]
        return {
            "weeks": weeks,
            "met": {name: self.met(name) for name in self.names},
            "server_hours": {name: self.server_hours(name) for name in self.names},
            "better_plans": self.better_plans,
            "verdict": self.verdict,
        }


def week_starts(log: Traffic, most: int, history: float) -> list[datetime]:
    """Of the last weeks that have more than `history` seconds before them.

    They end with the last day of which the log has the larger part.
    """
    clock = clock_of(log)
    end = clock.moment(log.duration + DAY / 2).date()
    most = min(most, math.ceil(log.duration / WEEK))
    starts = [midnight(end - timedelta(weeks=k), clock.zone) for k in range(most, 0, -1)]
    return [start for start in starts if clock.elapsed(start) > history]


def backtest(
    log: Traffic,
    starts: Sequence[datetime],
    planner: Planner,
    targets: Sequence[Target],
    options: PlanOptions,
    seed: int,
) -> Backtest | None:
    """It is None if no week could be tried."""

    def weeks() -> Iterator[Week]:
        for start in track(starts, "backtest weeks"):
            try:
                yield _week(log, start, planner, targets, options, seed)
            except InputError as error:
                warn(f"the backtest leaves out the week from {start.date()}: {error}")

    tried = tuple(weeks())
    return Backtest(tried) if tried else None


def _week(
    log: Traffic,
    start: datetime,
    planner: Planner,
    targets: Sequence[Target],
    options: PlanOptions,
    seed: int,
) -> Week:
    clock, past = Clock(start, log.timezone), log.window(end=start)
    slots = Slots.every(options.slot, clock, clock.after_days(7))
    servers, work = planner(past, slots)
    runs = replayed(log, slots, work, generator(seed))
    if not runs.arrivals.any():
        raise InputError("it has no arrivals")
    recent = past.window(max(past.duration - _LOOKED_AT, 0.0))
    plans = {"mapfit": servers}
    if (by_formula := _by_erlang(recent, slots, targets, work)) is not None:
        plans["erlang_c"] = held(by_formula.clip(options.min_servers), options.held_slots)
    if (pool := _constant_pool(recent, targets, work, seed)) is not None:
        plans["constant"] = np.full(len(slots), max(pool, options.min_servers))
    return Week(start, {name: _tried(runs, plan, targets) for name, plan in plans.items()})


def _tried(runs: Runs, servers: Ints, targets: Sequence[Target]) -> Tried:
    point = runs.whole(servers, any(target.counts_in_system for target in targets))
    late = None
    for target in reversed(targets):
        if (percentile := percentile_of(target.figure)) and percentile[0] != "in_system":
            late = point.outcome.tail(percentile[0], target.limit / point.service_time)
    return Tried(
        servers,
        runs.slots.server_hours(servers),
        all(meets(point, target) for target in targets),
        {target.figure: float(point[target.figure]) for target in targets},
        late,
    )


def _constant_pool(past: Traffic, targets: Sequence[Target], work: Work, seed: int) -> int | None:
    """The fewest servers that would have met the targets."""
    whole = Slots(clock_of(past), np.array([0.0, past.duration + 1]))
    runs = replayed(past, whole, work, generator(seed))
    in_system = any(target.counts_in_system for target in targets)

    def is_enough(servers: int) -> bool:
        point = runs.whole(np.array([servers]), in_system)
        return all(meets(point, target) for target in targets)

    return _fewest(is_enough, 1, runs.most, 2 * float(runs.offered[0]))


def _by_erlang(past: Traffic, slots: Slots, targets: Sequence[Target], work: Work) -> Ints | None:
    """For the mean arrivals at that time of the week, and for counts their mean service time.

    The queue sheds load only if a target is on that, since Erlang C would meet any such.
    """
    expected, times = _usual_arrivals(past, slots), np.full(len(slots), work.time)
    if isinstance(past, Counts) and past.service_means is not None and (mean := past.mean_service):
        weighted = past.series * past.service_means / mean
        of_work = Counts(weighted, past.interval, start=past.start, timezone=past.timezone)
        total = _usual_arrivals(of_work, slots) * mean * work.longer
        np.divide(total, expected, out=times, where=(expected > 0) & (total > 0))
    queue, formula = work.queue, Erlang(Shape.of("exponential"))
    if not any(target.figure in SHED for target in targets):
        queue = queue.changed(capacity=None, places=None, patience=None, timeout=None)

    def servers_for(rate: float, time: float) -> int | None:
        offered = offered_load(rate, time)

        def is_enough(servers: int) -> bool:
            sized, load = queue.changed(servers=servers), offered / servers
            point = Point(sized, load, time, formula.run(sized.station(load, time)))
            return all(meets(point, target) for target in targets)

        low = 1 if queue.sheds_load else math.floor(offered) + 1
        high = (queue.places is None and queue.capacity) or math.ceil(4 * offered + 50)
        return _fewest(is_enough, low, high, offered + math.sqrt(offered)) if offered else 0

    found = list(map(servers_for, expected / slots.lengths, times))
    return None if None in found else np.array(found)


def _usual_arrivals(past: Traffic, slots: Slots) -> Floats:
    days = Days.of(past).with_closed_hours(7)
    rates = days.summed(days.counts, 7) / np.maximum(days.summed(days.known, 7), 1) / CELL
    usual = ClockedMAP(POISSON, rates, slots.starts[0].date())
    return Outlook.of(usual, slots.clock, 0, slots.edges[-1]).between(slots.edges)


def _fewest(is_enough: Callable[[int], bool], low: int, high: int, guess: float) -> int | None:
    if not is_enough(high):
        return None
    return least(is_enough, low, high, math.ceil(guess), math.ceil(math.sqrt(guess) / 2))
