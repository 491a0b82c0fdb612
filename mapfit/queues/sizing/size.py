"""The fewest servers, the smallest capacity or the highest rate that meets some targets."""

from collections.abc import Iterable, Iterator, Sequence

from mapfit.base.arrays import Seed
from mapfit.base.errors import FitError, InputError, check_choice, warn
from mapfit.base.quantities import positive
from mapfit.base.threads import one_thread
from mapfit.models.map import MAP
from mapfit.queues.description import Queue, own_mean
from mapfit.queues.engines.interface import Effort
from mapfit.queues.evaluate import service_seconds
from mapfit.queues.fed_queue import Arrivals, FedQueue
from mapfit.queues.figures import FIGURES
from mapfit.queues.sizing.answer import Sizing
from mapfit.queues.sizing.search import Search
from mapfit.queues.sizing.targets import Target

VARIED = ("servers", "capacity", "rate")


@one_thread
def size(
    arrivals: Arrivals,
    targets: str | Sequence[str],
    queue: Queue | None = None,
    *,
    service_time: float | str | None = None,
    utilization: float | None = None,
    vary: str = "servers",
    curve: bool = False,
    method: str = "auto",
    precision: float = Effort.precision,
    time_limit: float | str = Effort.time_limit,
    seed: Seed = 0,
    interval: float | str | None = None,
) -> Sizing:
    """Size a queue from a model, or from a replay of a trace.

    Args:
        targets: upper limits that must all hold, such as "p95_wait<=20s" or "loss<=0.1%".
        queue: all that is not varied.
        service_time: the mean, by default that of the arrivals' own service times. For a capacity,
            the `utilization` may set it instead.
        vary: "servers", "capacity" or "rate".
        curve: also compute a dozen sizes around the answer, for a plot.
        method, precision, time_limit: as in `evaluate_queue`, for each size that is tried.
        interval: as there.

    Raises:
        InputError: with the reason, if no size meets the targets.
    """
    several = isinstance(targets, Iterable) and not isinstance(targets, str)
    wanted = tuple(map(Target.of, targets if several else [str(targets)]))
    if not wanted:
        raise InputError('give a target, such as --target "p95_wait<=20s"')
    queue, vary = Queue() if queue is None else queue, check_choice("vary", vary, VARIED)
    fed = FedQueue(arrivals, queue, method, Effort.of(precision, time_limit), seed, interval)
    if getattr(queue, vary) != getattr(Queue(), vary):
        raise InputError(
            f"--{vary} is what the search finds, so leave it out, or choose another --vary"
        )
    queue, time = fed.queue, _service_time(fed, vary, service_time, utilization)
    search, poisson = (
        Search(fed, time, wanted, vary),
        _poisson_answer(fed, queue, time, wanted, vary),
    )
    names = list(dict.fromkeys([*FIGURES, *(target.figure for target in wanted)]))
    answer, point = search.confirmed(poisson, names)
    found = search.queue_at(answer)
    others = search.around(answer, poisson, curve)
    rows = [
        search.row(value, point if value == answer else search.point(value)) for value in others
    ]
    erlang = _poisson_answer(
        fed, found.changed(servers=1, capacity=None, patience=None), time, wanted, "servers"
    )
    remarks = (
        *point.outcome.remarks,
        *fed.undecided(point, [target.figure for target in wanted]),
        *search.doubts(answer),
        *_idle_targets(wanted, found),
    )
    for remark in remarks:
        warn(remark)
    return Sizing(
        vary,
        answer,
        wanted,
        found,
        point.summary(names) | {"classes": fed.by_class(point)},
        tuple(rows),
        int(erlang) if erlang else None,
        poisson,
        remarks,
    )


def _idle_targets(targets: Sequence[Target], queue: Queue) -> Iterator[str]:
    causes = {"loss": "capacity", "abandoned": "patience"}
    for target in targets:
        if (cause := causes.get(target.figure)) and not getattr(queue, cause):
            yield f"{target} always holds, since the queue has no {cause}; give --{cause}"


def _service_time(
    fed: FedQueue, vary: str, time: float | str | None, utilization: float | None
) -> float:
    if time is not None and utilization is not None:
        raise InputError(
            "the service time is given twice, since a utilization sets it too; leave one out"
        )
    if time is not None:
        return service_seconds(time)
    if utilization is None and (own := own_mean(fed.arrivals)):
        return own
    if utilization is None or vary != "capacity":
        reason = f"the utilization changes with the {vary}, so " * (utilization is not None)
        raise InputError(f"{reason}give the mean service time, as in --service-time 250ms")
    queue = fed.queue
    return (
        positive("the utilization", utilization)
        * queue.servers
        / queue.arrival_rate(fed.arrivals.mean)
    )


def _poisson_answer(
    fed: FedQueue, queue: Queue, time: float, targets: Sequence[Target], vary: str
) -> float | None:
    poisson = MAP([[-1.0]], [[1.0]]).with_mean(fed.arrivals.mean)
    plain = queue.with_exponential_service()
    try:
        return Search(FedQueue(poisson, plain, "exact"), time, targets, vary).answer(None)
    except (InputError, FitError):
        return None
