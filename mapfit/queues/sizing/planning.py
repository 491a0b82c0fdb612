"""From what a model expects to a schedule."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError, warn
from mapfit.base.wall_clock import DAY, WEEK, Clock, on_clock
from mapfit.base.zones import Moment, in_zone
from mapfit.models.clocked import FURTHEST, ClockedMAP
from mapfit.models.outlook import Outlook
from mapfit.queues.options import PlanOptions
from mapfit.queues.sizing.staffing import Staffing, tail_of
from mapfit.queues.sizing.targets import Target
from mapfit.queues.slots.courses import simulated
from mapfit.queues.slots.slots import Runs, Slots
from mapfit.queues.slots.work import Work
from mapfit.traces.timetable import Timetable

RANGE = (0.1, 0.9)
_MOST_SLOTS = 20_000
_WARM_UP = 6  # mean service times, in which the jobs come that are under way at the start
_RANGE_DRAWS, _RANGE_PIECES = 2000, 10_000_000


class Plan(NamedTuple):
    """The `runs` and the `servers` begin with `lead` slots that only warm the queue up."""

    slots: Slots
    outlook: Outlook
    runs: Runs
    servers: Ints
    lead: int


def slots_to_plan(
    model: ClockedMAP, options: PlanOptions, start: Moment | None, forecast: Timetable | None
) -> Slots:
    zone = model.timezone
    first: datetime = in_zone(forecast.starts[0], zone) if forecast else model.start
    if start is not None:
        given = on_clock("--from", start, zone)
        first = given if given.tzinfo or not forecast else given.replace(tzinfo=first.tzinfo)
    clock = Clock(first, zone)
    last = clock.after_days(options.days or 7)
    if forecast:
        edges, _ = forecast_pieces(forecast, clock)
        last = last if options.days else edges[-1]
        if edges[0] > 0 or not 0 < last <= edges[-1]:
            raise InputError(
                f"the forecast covers only the time from {Slots(clock, edges).span}; "
                "choose --from and --days within it, or leave them out"
            )
    elif first.date() < model.first_day - timedelta(days=1):
        warn(
            f"the plan starts before {model.first_day}, the day after the log, and yet has the "
            "level of that day; to plan as you would have then, cut the log with --end"
        )
    elif (lead := (first.date() - model.first_day).days + last / DAY) > FURTHEST + 1:
        warn(
            f"the plan ends {lead:.0f} days after the log, and the trend and the doubt are carried "
            f"only {FURTHEST} days ahead; plan again from a newer log, or allow for it by --growth"
        )
    if last / options.slot > _MOST_SLOTS:
        raise InputError(
            f"{last / options.slot:,.0f} slots are more than the {_MOST_SLOTS:,} that can be "
            "planned at once; choose a longer --slot or fewer --days"
        )
    if (model.interval or 0) > max(options.slot, DAY / 24) and not forecast:
        raise InputError(
            f"counts for every {model.interval:g} s do not tell when in that time the arrivals "
            f"come; give --slot {model.interval:g}s, or a --forecast"
        )
    return Slots.every(options.slot, clock, last)


def forecast_pieces(forecast: Timetable, clock: Clock) -> tuple[Floats, Floats]:
    """Edges, and the arrivals between them.

    A row lasts until the next. But a lone long step among equal ones holds closed hours.
    """
    starts = forecast.times_on(clock)
    if len(starts) < 2:
        raise InputError("a forecast needs two rows or more, which tell how long a row lasts")
    steps = np.diff(starts)
    before, after = np.append(steps[1:2], steps[:-1]), np.append(steps[1:], steps[-2:-1])
    if len(steps) > 2:
        steps = np.where((before == after) & (steps >= 2 * before), before, steps)
    lengths = np.append(steps, steps[-1])
    edges = np.union1d(starts, starts + lengths)
    expected = np.zeros(len(edges) - 1)
    expected[np.searchsorted(edges, starts)] = forecast.values
    return edges, expected


def plan(
    model: ClockedMAP,
    slots: Slots,
    targets: Sequence[Target],
    work: Work,
    options: PlanOptions,
    rng: np.random.Generator,
    forecast: Timetable | None = None,
) -> Plan:
    warmed = slots.after_warm_up(min(_WARM_UP * work.time, WEEK))
    outlook = Outlook.of(model, slots.clock, warmed.edges[0], warmed.edges[-1])
    if forecast:
        outlook = outlook.following(*forecast_pieces(forecast, slots.clock))
    outlook = outlook.times(1 + options.growth)
    if not outlook.between(slots.edges).any():
        raise InputError(f"nobody is expected from {slots.span}, so there is nothing to plan")
    runs = simulated(outlook, warmed, work, tail_of(targets), rng)
    lead = len(warmed) - len(slots)
    servers = Staffing(runs, targets, options.min_servers, options.held_slots, lead).fewest()
    return Plan(slots, outlook, runs, servers, lead)


def arrival_range(outlook: Outlook, slots: Slots, rng: np.random.Generator) -> Floats:
    """A row for each end of the `RANGE`."""
    draws = min(_RANGE_DRAWS, _RANGE_PIECES // len(outlook.expected))
    courses = outlook.factors(draws, rng, evenly=True)
    means = np.array([outlook.between(slots.edges, factors) for factors in courses])
    return np.quantile(
        rng.poisson(outlook.blurred(means, rng)), RANGE, axis=0, method="inverted_cdf"
    ).astype(float)
