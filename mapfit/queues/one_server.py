"""Short calls for one server with room for all."""

from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, Seed
from mapfit.base.errors import check_count
from mapfit.base.threads import one_thread
from mapfit.models.checks import check_model
from mapfit.models.map import MAP
from mapfit.queues.description import Queue
from mapfit.queues.fed_queue import FedQueue
from mapfit.queues.loads import UTILIZATIONS, check_utilizations
from mapfit.queues.result import QueueFigures
from mapfit.queues.service import Service
from mapfit.traces.given import TraceLike, as_traffic


@one_thread
def solve_queue(
    model: MAP, utilizations: ArrayLike = UTILIZATIONS, service: Service = None
) -> QueueFigures:
    """The stationary MAP/D/1, MAP/PH/1 or MAP/MAP/1 queue, or that of a marked MAP's own work.

    A service model gives only the shape: it is rescaled to utilization × mean gap.
    """
    return _figures(_solved(model, service), utilizations)


@one_thread
def mean_waits(
    model: MAP, utilizations: ArrayLike = UTILIZATIONS, service: Service = None
) -> Floats:
    """Only the mean waits of `solve_queue`, in seconds."""
    return _solved(model, service).sweep(check_utilizations(utilizations), "mean_wait")


def replay_queue(
    trace: TraceLike,
    utilizations: ArrayLike = UTILIZATIONS,
    service: Service = None,
    seed: Seed = 0,
) -> QueueFigures:
    """The queue that the trace itself builds at one server. `seed` draws the service times."""
    fed = FedQueue(as_traffic(trace), Queue(service=service), seed=seed)
    return _figures(fed, utilizations)


def queue_distribution(
    arrivals: MAP | TraceLike, utilization: float, count: int, service: Service = None
) -> Floats:
    """The share of time with 0, 1, … count − 1 in the system, for a MAP or a replayed trace."""
    (load,) = check_utilizations([utilization])
    check_count("count", count, high=10_000_000)
    if isinstance(arrivals, MAP):
        fed = _solved(arrivals, service)
    else:
        fed = FedQueue(as_traffic(arrivals), Queue(service=service))
    return fed.at(load).outcome.distribution(count)


def _figures(fed: FedQueue, utilizations: ArrayLike) -> QueueFigures:
    loads = check_utilizations(utilizations)
    return QueueFigures.of(loads, (fed.at(load).outcome for load in loads), fed.arrivals.mean)


def _solved(model: MAP, service: Service) -> FedQueue:
    check_model(model, MAP)
    return FedQueue(model, Queue(service=service), "exact")
