"""The figures of any queue, for a model or a trace, at some loads."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Seed
from mapfit.base.errors import InputError, warn
from mapfit.base.progress import track
from mapfit.base.quantities import moderate, seconds
from mapfit.base.threads import one_thread
from mapfit.queues.description import Queue, own_mean
from mapfit.queues.engines.interface import Effort
from mapfit.queues.fed_queue import Arrivals, FedQueue
from mapfit.queues.figures import FIGURES
from mapfit.queues.loads import UTILIZATIONS, check_utilizations
from mapfit.queues.point import Point
from mapfit.queues.result import QueueResult


def _as_they_are(fed: FedQueue) -> float | None:
    """The arrivals' own mean service time, unless it would swamp the default of one server."""
    queue, time = fed.queue, own_mean(fed.arrivals)
    offered = queue.arrival_rate(fed.arrivals.mean) * (time or 0.0)
    if offered < 1 or queue.servers > 1 or queue.sheds_load:
        return time
    warn(
        f"as they are, the service times keep {offered:.3g} servers busy, so for one server they "
        "are scaled to each utilization; give --servers to take them as they are"
    )
    return None


def service_seconds(service_time: float | str) -> float:
    return moderate("the service time", seconds("the service time", service_time))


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
) -> QueueResult:
    """Solve or simulate a model's queue, or replay a trace through it.

    Args:
        queue: by default one server with room for all.
        utilizations: the loads, by default 0.2 to 0.9. They set the mean service time.
        service_time: that mean, in place of the utilizations. If the arrivals bring their own
            service times and neither is given, those are taken as they are.
        method: "exact" or "simulation" to insist on one; "auto" is exact wherever that is quick.
        precision: the relative half-width of the 95% intervals at which a simulation ends.
        time_limit: about how many seconds the simulation of one load may take.
        interval: that of the counts which a model was fitted to, for a warning on shorter waits.
    """
    queue = Queue() if queue is None else queue
    fed = FedQueue(arrivals, queue, method, Effort.of(precision, time_limit), seed, interval)
    if service_time is None and utilizations is None:
        service_time = _as_they_are(fed)
    if service_time is None:
        loads = check_utilizations(
            UTILIZATIONS if utilizations is None else utilizations, queue.sheds_load
        )
        points: Iterable[Point] = map(fed.at, track(loads, "loads"))
    elif utilizations is None:
        points = [fed.with_service_time(fed.queue, service_seconds(service_time))]
    else:
        raise InputError(
            "the service time is given twice, since a utilization sets it too; leave one out"
        )
    rows = [
        point.summary()
        | {
            "classes": fed.by_class(point),
            "warnings": [*point.outcome.remarks, *fed.undecided(point)],
        }
        for point in points
    ]
    for remark in dict.fromkeys(remark for row in rows for remark in row["warnings"]):
        where = (f"{row['utilization']:.3g}" for row in rows if remark in row["warnings"])
        warn(f"at utilization {', '.join(where)}, {remark}")
    columns: dict[str, Any] = {name: tuple(row[name] for row in rows) for name in rows[0]}
    numbers = {
        name: np.array(columns[name], int if name == "p99_in_system" else float)
        for name in (*FIGURES, "utilization", "service_time")
    }
    columns.update(numbers)
    return QueueResult(**columns)
