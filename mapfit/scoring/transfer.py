"""The transfer error: how well a model predicts queues that no fit sees."""

import numpy as np

from mapfit.arrays import Floats
from mapfit.models.checks import check_model
from mapfit.models.map import MAP
from mapfit.queues.circular import circular_means
from mapfit.queues.description import Shape
from mapfit.queues.evaluate import LARGE_ORDER
from mapfit.queues.figures import wait_error
from mapfit.queues.outcome import Station
from mapfit.queues.solve import solve
from mapfit.threads import one_thread
from mapfit.traces.trace import Trace, TraceLike, as_trace

# With exponential service: the loss at one server with a buffer, and the mean wait at a pool.
BUFFERS, POOLS, PLACES, LOADS = (8, 32, 128, 512), (4, 16, 64), 2000, (0.5, 0.8)
STATIONS = (
    *(Station(load, 1, capacity) for capacity in BUFFERS for load in LOADS),
    *(Station(load * servers, servers, servers + PLACES) for servers in POOLS for load in LOADS),
)
LEAST_LOSS, LEAST_WAIT_PROBABILITY = 0.001, 0.01  # a replay cannot measure less
_IS_POOL = np.array([station.servers > 1 for station in STATIONS])
_ARRIVALS, _SAMPLED_MOVES = 2_000_000, 50_000_000


@one_thread
def transfer_error(model: MAP, trace: TraceLike) -> float | None:
    """The typical factor between model and trace over buffers and server pools; 1 is perfect.

    It is None if the trace loses next to nothing in those buffers and hardly waits at those pools.
    """
    check_model(model, MAP)
    return error_against(model, transfer_figures(as_trace(trace)))


def transfer_figures(trace: Trace) -> Floats:
    """The trace's figure at each of STATIONS, or 0 where it is too small to count."""
    loss, wait, delayed = circular_means(trace, STATIONS, _ARRIVALS)
    return np.where(
        _IS_POOL, wait * (delayed >= LEAST_WAIT_PROBABILITY), loss * (loss >= LEAST_LOSS)
    )


def error_against(model: MAP, figures: Floats) -> float | None:
    if model.order > LARGE_ORDER:  # a sample of it is replayed in less time than it is solved
        sample = Trace(model.sample(_SAMPLED_MOVES // model.order))
        loss, wait, _ = circular_means(sample, STATIONS, _ARRIVALS)
        found = np.where(_IS_POOL, wait, loss) + LEAST_LOSS / 100
        return wait_error(found, figures) if figures.any() else None
    shape = Shape.of("exponential")
    ours = [
        solve(model, shape, station).figure("mean_wait" if station.servers > 1 else "loss")
        for station, figure in zip(STATIONS, figures, strict=True)
        if figure
    ]
    return wait_error(np.array(ours), figures[figures > 0]) if ours else None
