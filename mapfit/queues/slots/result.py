"""A given schedule, judged slot by slot on a log or a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, Ints, Seed, generator
from mapfit.base.errors import InputError, warn
from mapfit.base.threads import one_thread
from mapfit.base.wall_clock import Clock, midnight
from mapfit.base.zones import in_zone
from mapfit.models.clocked import ClockedMAP
from mapfit.models.outlook import Outlook
from mapfit.queues.description import MAX_SERVERS, Queue
from mapfit.queues.fed_queue import Arrivals
from mapfit.queues.figures import CLASS_FIGURES, FIGURES, TAIL, service_level
from mapfit.queues.options import WITHIN
from mapfit.queues.result import QueueResult, gathered
from mapfit.queues.slots.courses import replayed, simulated
from mapfit.queues.slots.slots import Runs, Slots, figures_of
from mapfit.queues.slots.work import Work, as_log_or_clocked
from mapfit.traces.days import clock_of
from mapfit.traces.timetable import Timetable
from mapfit.traces.traffic import Traffic


@dataclass(frozen=True, eq=False, kw_only=True)
class ScheduleResult(QueueResult):
    """The figures of a queue under a schedule. The usual fields have one entry, for the whole time.

    Attributes:
        slots: for each, its `start`, `servers` and `arrivals`, and the figures of those arrivals.
    """

    slots: tuple[Mapping[str, Any], ...]


@one_thread
def evaluate_schedule(
    arrivals: Arrivals,
    schedule: Timetable,
    queue: Queue | None = None,
    *,
    service_time: float | str | None = None,
    within: float | str | None = None,
    seed: Seed = 0,
) -> ScheduleResult:
    """Replay a log under a schedule, or simulate a model. The queue starts empty.

    Args:
        arrivals: None stands for Poisson arrivals at the queue's `rate`.
        schedule: the servers from each time on. It may be a `Schedule`, or a file or a DataFrame
            with the columns `start` and `servers`.
        queue: all but the servers.
        service_time, within: as in `evaluate_queue`.
    """
    subject, queue = as_log_or_clocked(arrivals, queue, schedule.starts[0].date())
    work, rng = Work.of(queue, subject, service_time), generator(seed)
    names = [*FIGURES]
    if within is not None:
        names.append(service_level(WITHIN.checked("within", within)))
    servers = _checked(schedule.values, queue)
    if isinstance(subject, ClockedMAP):
        clock = Clock(in_zone(schedule.starts[0], subject.timezone), subject.timezone)
        slots = Slots(clock, _edges(schedule, clock, None))
        runs = simulated(Outlook.of(subject, clock, 0, slots.edges[-1]), slots, work, TAIL, rng)
    else:
        slots, servers = _within_log(schedule, servers, subject)
        runs = replayed(subject, slots, work, rng)
    return _judged(runs, servers, names)


def _checked(values: Floats, queue: Queue) -> Ints:
    if (odd := values[(values % 1 > 0) | (values > MAX_SERVERS)]).size:
        raise InputError(f"a slot has whole servers, up to {MAX_SERVERS:,}, and not {odd[0]:g}")
    if queue.places is None and values.max() > (queue.capacity or MAX_SERVERS):
        raise InputError(
            f"the capacity {queue.capacity} is below the schedule's {values.max():.0f} servers. "
            "With --places, the capacity follows the servers"
        )
    return values.astype(int)


def _edges(schedule: Timetable, clock: Clock, end: float | None) -> Floats:
    """The last slot is as long as the others. If those differ, it lasts at least until midnight."""
    starts = schedule.times_on(clock)
    if len(starts) == 1:
        last = clock.after_days(7) if end is None else np.nextafter(end, np.inf)
        return np.append(starts, max(last, starts[0] + 1))
    last = 2 * starts[-1] - starts[-2]
    if np.ptp(np.diff(starts)) and np.ptp(np.diff(clock.wall(starts))):
        tomorrow: date = clock.moment(starts[-1]).date() + timedelta(days=1)
        last = max(last, clock.elapsed(midnight(tomorrow, clock.zone)))
    return np.append(starts, last)


def _within_log(schedule: Timetable, servers: Ints, log: Traffic) -> tuple[Slots, Ints]:
    clock = clock_of(log)
    slots = Slots(clock, _edges(schedule, clock, log.duration))
    if slots.edges[0] > log.duration or slots.edges[-1] <= 0:
        raise InputError(
            f"the schedule, from {slots.span}, does not overlap the log, from "
            f"{Slots(clock, np.array([0, log.duration])).span}. To judge it on days that the log "
            "does not have, give a model from `fit --cycle week`"
        )
    if slots.edges[0] > 0 or slots.edges[-1] < log.duration:
        warn(f"only the arrivals from {slots.span} are judged, since the schedule has no others")
    return slots, servers


def _judged(runs: Runs, servers: Ints, names: Sequence[str]) -> ScheduleResult:
    if not runs.arrivals.any():
        raise InputError(f"nobody arrives during the schedule, from {runs.slots.span}")
    staffed, queue = np.flatnonzero(servers), runs.queue
    may_leave = queue.giving_up or queue.places == 0
    if not staffed.size or (runs.arrivals[staffed[-1] + 1 :].any() and not may_leave):
        raise InputError(
            "the schedule ends without a server, and those who arrive by then would wait for "
            "ever; give its last slot a server"
        )
    whole = runs.whole(servers, in_system=True)
    class_names = [name for name in names if name in CLASS_FIGURES or name not in FIGURES]
    row = whole.summary(names) | {"classes": runs.by_class(servers, class_names)}
    points = runs.points(servers, in_system=True)
    slots = tuple(
        {"start": start.isoformat(), "servers": int(count), "arrivals": float(arrived)}
        | figures_of(point, ["utilization", *names])
        for start, count, arrived, point in zip(
            runs.slots.starts, servers, runs.arrivals, points, strict=True
        )
    )
    return ScheduleResult(**vars(gathered([row])), slots=slots)
