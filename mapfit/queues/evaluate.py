"""The figures of any queue, for a model or a trace, at some loads."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from mapfit.base.arrays import Seed
from mapfit.base.errors import InputError, warn
from mapfit.base.progress import track
from mapfit.base.threads import one_thread
from mapfit.queues.cautions import (
    remarks_on,
    remarks_on_ties,
    warn_of_unused_effort,
    with_ties_kept,
)
from mapfit.queues.description import Queue, as_queue
from mapfit.queues.engines.interface import Effort
from mapfit.queues.fed_queue import Arrivals, FedQueue
from mapfit.queues.figures import FIGURES, service_level
from mapfit.queues.loads import UTILIZATIONS, check_utilizations
from mapfit.queues.options import GIVEN_TWICE, SHRINKAGE, WITHIN, people_for, service_seconds
from mapfit.queues.point import Point
from mapfit.queues.result import QueueResult, gathered
from mapfit.queues.service import own_mean


@one_thread
def evaluate_queue(
    arrivals: Arrivals,
    queue: Queue | None = None,
    utilizations: ArrayLike | None = None,
    *,
    service_time: float | str | None = None,
    method: str = "auto",
    precision: float = Effort.precision,
    time_limit: float | str = Effort.time_limit,
    seed: Seed = 0,
    interval: float | str | None = None,
    within: float | str | None = None,
    once: bool = False,
    shrinkage: float | str | None = None,
) -> QueueResult:
    """Solve or simulate a model's queue, or replay a trace through it.

    Args:
        arrivals: None stands for Poisson arrivals at the queue's `rate`.
        queue: by default one server with room for all.
        utilizations: the loads, by default 0.2 to 0.9. They set the mean service time.
        service_time: that mean, in place of the utilizations. If the arrivals bring their own
            service times and neither is given, those are taken as they are.
        method: "exact" or "simulation" to insist on one; "auto" is exact wherever that is quick.
        precision: the relative half-width of the 95% intervals at which a simulation ends.
        time_limit: about how many seconds the simulation of one load may take.
        interval: that of the counts which a model was fitted to, if the model does not know it.
        within: adds the `service_level`, the share of all arrivals whose service starts this soon.
        once: the trace is all the work there is, so the servers need not keep up with its rate.
        shrinkage: the share of paid time that people are away. It adds the `people` to roster.
    """
    queue = as_queue(queue)
    effort = Effort.of(precision, time_limit)
    fed = FedQueue(arrivals, queue, method, effort, seed, interval, once=once, long_run=True)
    people = _people(queue, SHRINKAGE.checked("the shrinkage", shrinkage))
    names = list(FIGURES)
    if within is not None:
        names.append(service_level(WITHIN.checked("within", within)))

    if service_time is not None and utilizations is not None:
        raise InputError(GIVEN_TWICE)
    if service_time is None and utilizations is None:
        service_time = _as_they_are(fed)
    if service_time is None:
        given = UTILIZATIONS if utilizations is None else utilizations
        loads = check_utilizations(given, queue.sheds_load or once)
        points: Iterable[Point] = (fed.at(load, names) for load in track(loads, "loads"))
    else:
        points = [fed.with_service_time(fed.queue, service_seconds(service_time), names)]

    tied = with_ties_kept(fed)
    rows: list[dict[str, Any]] = [_row(fed, point, names, tied) | people for point in points]
    where_made: dict[str, list[str]] = {}
    for row in rows:
        for remark in row["warnings"]:
            where_made.setdefault(remark, []).append(f"{row['utilization']:.3g}")
    for remark, where in where_made.items():
        warn(remark if queue.is_unlimited else f"at utilization {', '.join(where)}, {remark}")
    warn_of_unused_effort(fed)
    return gathered(rows)


def _as_they_are(fed: FedQueue) -> float | None:
    """The arrivals' own mean service time, unless it would swamp the default of one server."""
    queue, time = fed.queue, own_mean(fed.arrivals)
    if time is None or queue.names_servers or fed.keeps_up(queue, time):
        return time
    warn(
        f"as they are, the service times keep {fed.offered(queue, time):.3g} servers busy, so for "
        "one server they are scaled to each utilization; give --servers to take them as they are"
    )
    return None


def _people(queue: Queue, shrinkage: float | None) -> dict[str, int]:
    if shrinkage is None:
        return {}
    if queue.is_unlimited:
        raise InputError("infinitely many servers have no roster; leave out the shrinkage")
    return {"people": people_for(queue.servers, shrinkage)}


def _row(fed: FedQueue, point: Point, names: list[str], tied: FedQueue | None) -> dict[str, Any]:
    remarks = remarks_on(fed, point)
    if tied and tied.keeps_up(point.queue, point.service_time):
        remarks += remarks_on_ties(point, tied.with_service_time(point.queue, point.service_time))
    return point.summary(names) | {"classes": fed.by_class(point, names), "warnings": remarks}
