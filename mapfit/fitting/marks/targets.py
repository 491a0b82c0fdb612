"""What the fit of the work aims at: the trace's waits at one server, for pools as well."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.models.histogram import Histogram
from mapfit.queues.engines.exact.transforms import Transforms
from mapfit.queues.engines.replay import Replayer
from mapfit.queues.service import Shape
from mapfit.traces.trace import Trace

SMALL = 0.01  # a share, or a wait in service times, below this counts for less and less
# The weights of the mean wait and of the shares that wait long. The queues of a kind share them.
ONE_SERVER, POOLS = np.array([1000.0, 15.0, 15.0]), np.array([200.0, 200.0, 200.0])
# A wait is long if it outlasts an exponential time, whose means are these multiples of a limit.
_PATIENCE = np.array([0.3, 1.0])
# Pools with so many busy servers, just large enough that this share waits this many service times.
_BUSY, _LATE_SHARE, _LIMIT = (2, 8, 32), 0.05, 1 / 3
_POOL_LOADS = np.geomspace(1e-4, 0.9, 64)
_KEPT = 100_000  # waits, from which a share is estimated


class Target(NamedTuple):
    """One server at this load, with the bands' service times in units of their overall mean.

    Its `figures` are the mean wait W, and 1 − E[exp(−sW)] for each `s`.
    """

    laws: Transforms
    load: float
    s: Floats
    figures: Floats
    weights: Floats


class Server:
    """The trace at one server, with these service times."""

    def __init__(self, trace: Trace, service: Floats, bands: Ints) -> None:
        self.replayer = Replayer(Trace(trace.gaps, None, service), Shape.of("own"))
        work = self.replayer.work[0, 1:]
        self.laws = Transforms([Histogram.of(work[bands == k], 1) for k in range(bands.max() + 1)])

    def targets(self, loads: Floats, limits: Floats | None, weights: Floats) -> Iterator[Target]:
        """The `limits` are in service times. By default they are the mean waits."""
        means, waits = self.replayer.mean_waits(loads), self.replayer.waits(loads, _KEPT).T
        for i, limit in enumerate(means + SMALL if limits is None else limits):
            s = 1 / (limit * _PATIENCE)
            figures = np.append(means[i], -np.expm1(-np.outer(s, waits[i])).mean(axis=1))
            yield Target(self.laws, loads[i], s, figures, weights / len(loads))


def pool_targets(trace: Trace, bands: Ints) -> list[Target]:
    """A long job takes only one server of a pool, and its excess holds up nobody.

    So a pool's stand-in is one server that cuts each job off at the mean service time, and that is
    as fast as it must be to meet the pool's limit.
    """
    assert trace.service is not None
    assert trace.mean_service
    server = Server(trace, np.minimum(trace.service, trace.mean_service), bands)
    late = np.quantile(server.replayer.waits(_POOL_LOADS, _KEPT), 1 - _LATE_SHARE, axis=0)
    limits = _LIMIT * np.array(_BUSY)  # in mean gaps
    loads = _POOL_LOADS[np.searchsorted((late * _POOL_LOADS)[:-1], limits)]
    return list(server.targets(loads, limits / loads, POOLS))
