"""What the fit aims at: figures of the trace, each beside the same figure of the model."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.fitting.calibration.formulas import Formulas
from mapfit.fitting.search.tape import Matrix
from mapfit.queues.engines.circular import circular_means
from mapfit.queues.engines.replay import Replayer
from mapfit.queues.figures import TAIL
from mapfit.queues.station import Station
from mapfit.traces.trace import Trace

LOADS, TAIL_LOADS = (0.35, 0.5, 0.65, 0.8), (0.35, 0.525, 0.725)
LIGHT_LOADS, SMALL_BUFFER = (0.03, 0.06, 0.12, 0.24), 16
BUFFERS = (4, 16, 64, 256, 1024)
POOLS = ((8, 0.5), (8, 0.8), (32, 0.2), (32, 0.5), (32, 0.8))  # servers and utilization
TAIL_BAND = 1.25  # the factor within which a 99th percentile may stray
SMALL = 1e-3  # a loss, a tail or a wait in service times below this counts for less and less
_SMALL_THETA = 0.1
_FIRST_LAG = 0.2  # its share of the other lags' unit
DISTANCE_BAND, _STEP = 0.075, 1.12  # gaps within the second factor of a probe make one step
_PROBES, _ERLANG_DOUBLINGS = 16, 6  # an Erlang(64) time stands in for each fixed time
_ARRIVALS = 600_000  # in the replay of each buffer and pool


class Row(NamedTuple):
    """Its miss is ln(figure / target) / unit. With a `side`, only a miss of that sign counts."""

    term: str
    figure: Matrix
    log_target: float
    unit: float = 1.0
    side: int = 0


def _above(term: str, figure: Matrix, target: float, base: float, side: int = 0) -> Row:
    """The `base` is added to both, so that below it their difference counts, not their ratio."""
    return Row(term, figure + base, math.log(target + base), side=side)


def thinned(rows: Sequence[Row]) -> list[Row]:
    """With only every second one of the queues, whose gradients cost the most."""
    queues = [row for row in rows if row.term in ("buffers", "pools", "peaks")]
    return [row for row in rows if row not in queues] + queues[::2]


def pair_rows(model: Formulas, trace: Trace, moments: Floats, weights: Floats) -> Iterator[Row]:
    """ρ₁, and the joint moments of θ with its `weights`."""
    yield _above("ρ₁", model.autocorrelation(1), trace.rho1, 2)
    theta = model.tape.identity * 0
    for (i, j), moment in np.ndenumerate(moments):
        miss = 1 - model.joint_moment(i + 1, j + 1) * (trace.mean ** (i + j + 2) / moment)
        theta = theta + miss @ miss * weights[i, j]
    yield _above("θ", theta, 0.0, _SMALL_THETA)


def correlation_rows(model: Formulas, trace: Trace) -> Iterator[Row]:
    lags = [4**k for k in range(6) if 4**k <= trace.count / 10]
    for lag, rho in zip(lags, trace.autocorrelation(lags), strict=True):
        row = _above("autocorrelations", model.autocorrelation(lag), rho, 2)
        yield row._replace(unit=1 if lag > 1 else _FIRST_LAG)


def distribution_rows(model: Formulas, trace: Trace) -> Iterator[Row]:
    """The two distribution functions are to stay within DISTANCE_BAND of each other.

    Gaps that lie closer than a model can tell apart make a step, which is met best at its middle.
    A step too high for any model gets room again, lest it drag the queues along.
    """
    probes = trace.ordered[((np.arange(_PROBES) + 0.5) / _PROBES * trace.count).astype(int)]
    for gap in np.unique(probes[probes > 0]):
        survival = model.survival(gap / trace.mean, _ERLANG_DOUBLINGS)
        low, high = np.searchsorted(trace.ordered, [gap / _STEP, gap * _STEP]) / trace.count
        step = high - low
        room = max(DISTANCE_BAND - step / 2, step / 4 - DISTANCE_BAND, 0.0)
        for side in (-1, 1):
            yield _above("distribution", survival, 1 - low - step / 2 + side * room, 2, side)


def queue_rows(model: Formulas, trace: Trace) -> Iterator[Row]:
    """All these queues have exponential service."""
    stations = [Station(load, 1, capacity) for load in LOADS for capacity in BUFFERS]
    stations += [Station(load * c, c, c - 1 + 2 * BUFFERS[-1]) for c, load in POOLS]
    for station, loss, wait, _ in zip(
        stations, *circular_means(trace, stations, _ARRIVALS), strict=True
    ):
        ours = model.queue(station)
        if station.servers > 1:
            yield _above("pools", ours[1], wait, SMALL)
        else:
            yield _above("buffers", ours[0], loss or SMALL / 20, SMALL, side=int(not loss))


def peak_rows(model: Formulas, trace: Trace) -> Iterator[Row]:
    """At a light load, a buffer loses what the highest rates bring. Those decide a pool's tail."""
    stations = [Station(load, 1, SMALL_BUFFER) for load in LIGHT_LOADS]
    for station, loss in zip(stations, circular_means(trace, stations, _ARRIVALS)[0], strict=True):
        yield _above("peaks", model.queue(station)[0], loss, 10 * SMALL)


def tail_rows(model: Formulas, constant: Replayer) -> Iterator[Row]:
    """A mean wait could be met by one rare, endless burst that the trace does not have."""
    for load in TAIL_LOADS:
        level = constant.run(Station(load)).figure("p99_in_system") + 0.5
        for side in (-1, 1):
            edge = round(level * TAIL_BAND**side - 0.5)
            if load**edge < TAIL / 2:  # or else the tape's random service would make such a queue
                yield _above("tails", model.tail(load, edge), TAIL, SMALL, side)
