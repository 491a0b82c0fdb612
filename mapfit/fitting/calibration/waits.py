"""The term that a solver computes: the mean waits at one server with constant service."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.queues.engines.exact.passage import first_passage
from mapfit.queues.engines.exact.sensitivity import MeanWaits
from mapfit.queues.engines.replay import Replayer

_EDGE_WAIT, _EDGE_RISE = 0.01, 20  # in service times, and as a factor to the next load's wait


class Waits(NamedTuple):
    """Attributes:
    by_load: those of the trace.
    lapse: the model is a time-lapse, and meets them once it is `slowed` so many times.
    """

    by_load: Mapping[float, float]
    lapse: float = 1.0

    @classmethod
    def of(cls, constant: Replayer, loads: Floats) -> "Waits":
        """A trace with a least gap has no wait below some load, and no MAP follows that edge."""
        means = constant.mean_waits(loads)
        is_edge = (means < _EDGE_WAIT) & (means * _EDGE_RISE < np.append(means[1:], 0.0))
        kept = (means > 0) & ~is_edge
        return cls(dict(zip(loads[kept], means[kept], strict=True)))

    def along(self, count: int) -> "Waits":
        """At most so many, evenly spaced along the curve of ln wait, so that a knee gets some."""
        if len(self.by_load) <= count:
            return self
        loads, waits = np.array(list(self.by_load.items())).T
        logs = np.log(waits)
        steps = np.diff(loads) / np.ptp(loads) + np.abs(np.diff(logs)) / np.ptp(logs)
        way = np.cumsum(np.append(0, steps))
        chosen = np.unique(np.abs(way - np.linspace(0, way[-1], count)[:, None]).argmin(axis=1))
        return self._replace(by_load=dict(zip(loads[chosen], waits[chosen], strict=True)))

    def solved(self, D0: Floats, D1: Floats, passages: dict[float, Floats]) -> MeanWaits | None:
        """A model's queues. Each one's G starts from that in `passages`, and takes its place."""
        if not self.by_load:
            return None
        D0, D1 = (self._loads * rates for rates in slowed(D0, D1, self.lapse))
        G = None
        for load, hidden, arriving in zip(self.by_load, D0, D1, strict=True):
            G = passages[load] = first_passage(hidden, arriving, guess=passages.get(load, G))
        return MeanWaits(D0, D1, np.array([passages[load] for load in self.by_load]))

    def gradients(self, queues: MeanWaits) -> tuple[Floats, Floats, Floats]:
        """Of the logarithm of each wait, in the model's D0, D1 and α."""
        by_D0, by_D1, by_alpha = queues.gradients()
        by_kept = np.einsum("kii->ki", by_D1 - by_D0)[:, :, None] * (self.lapse - 1)
        waits = queues.values[:, None]
        scale = self._loads / self.lapse / waits[:, None]
        return by_D0 * scale, (by_D1 + by_kept) * scale, by_alpha / waits

    @property
    def _loads(self) -> Floats:
        """As factors for a stack of matrices."""
        return np.array(list(self.by_load))[:, None, None]


def slowed(D0: Floats, D1: Floats, lapse: float) -> tuple[Floats, Floats]:
    """Each phase keeps its arrival rate, and lasts so many times longer."""
    if lapse == 1:
        return D0, D1
    kept = np.diag(D1.sum(axis=1) * (1 - 1 / lapse))
    return D0 / lapse - kept, D1 / lapse + kept
