"""The transfer error: how well a model predicts queues that no fit sees."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.threads import one_thread
from mapfit.models.checks import check_model
from mapfit.models.map import MAP
from mapfit.queues.engines.choice import LARGE_ORDER
from mapfit.queues.engines.circular import circular_means
from mapfit.queues.engines.exact.engine import solve
from mapfit.queues.result import wait_error
from mapfit.queues.service import Shape
from mapfit.queues.station import Station
from mapfit.traces.given import TraceLike, as_trace
from mapfit.traces.trace import Trace

# With exponential service: the loss at one server with a buffer, and the mean wait at a pool.
BUFFERS = (8, 32, 128, 512)
POOLS = (4, 16, 64)
PLACES = 2000  # to wait in at a pool
LOADS = (0.5, 0.8)
STATIONS = (
    *(Station(load, 1, capacity) for capacity in BUFFERS for load in LOADS),
    *(Station(load * servers, servers, servers + PLACES) for servers in POOLS for load in LOADS),
)
LEAST_LOSS, LEAST_WAIT_PROBABILITY = 0.001, 0.01  # a replay cannot measure less
_IS_POOL = np.array([station.servers > 1 for station in STATIONS])
_ARRIVALS = 2_000_000
_SAMPLED_MOVES = 50_000_000


@one_thread
def transfer_error(model: MAP, trace: TraceLike) -> float | None:
    """The typical factor between model and trace over buffers and server pools; 1 is perfect.

    It is None if the trace loses next to nothing in those buffers and hardly waits at those pools.
    """
    check_model(model, MAP)
    return error_against(model, transfer_figures(as_trace(trace)))


def transfer_figures(arrivals: Trace | MAP) -> Floats:
    """The figure at each of STATIONS, or 0 where it is too small to count."""
    loss, wait, delayed = _means(arrivals, STATIONS)
    measurable_wait = np.where(delayed >= LEAST_WAIT_PROBABILITY, wait, 0.0)
    measurable_loss = np.where(loss >= LEAST_LOSS, loss, 0.0)
    return np.where(_IS_POOL, measurable_wait, measurable_loss)


def error_against(model: MAP, figures: Floats) -> float | None:
    if not (counted := figures > 0).any():
        return None
    loss, wait, _ = _means(model, list(compress(STATIONS, counted)))
    unseen = LEAST_LOSS / 100 if model.order > LARGE_ORDER else 0.0  # by the replay of a sample
    return wait_error(np.where(_IS_POOL[counted], wait, loss) + unseen, figures[counted])


def _means(arrivals: Trace | MAP, stations: Sequence[Station]) -> Floats:
    """The loss, the mean wait and the wait probability, in three rows."""
    if isinstance(arrivals, MAP) and arrivals.order <= LARGE_ORDER:
        outcomes = [solve(arrivals, Shape.of("exponential"), station) for station in stations]
        names = ("loss", "mean_wait", "wait_probability")
        return np.array([[outcome.figure(name) for outcome in outcomes] for name in names])
    if isinstance(arrivals, MAP):  # a sample of it is replayed in less time than it is solved
        arrivals = Trace(arrivals.sample(_SAMPLED_MOVES // arrivals.order))
    return circular_means(arrivals, stations, _ARRIVALS)
