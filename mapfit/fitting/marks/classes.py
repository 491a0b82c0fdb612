"""Which phases bring which classes: within each band, fitted to the waits of the classes."""

import math
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import FitError
from mapfit.fitting.marks.targets import SMALL, Server
from mapfit.fitting.marks.work import Shares
from mapfit.fitting.search.balance import Balanced
from mapfit.fitting.search.descent import Point, softened
from mapfit.queues.engines.exact.marked import Workload

LOADS = (0.25, 0.45, 0.65, 0.85)
_WAITS, _WORK = 1000.0, 5000.0  # the weights of the two kinds of figures


class Split:
    """Attributes:
    parts: for each band, its classes and each phase's shares of them. A phase favours a class
        by the same factor in all bands, and `logs` holds those factors.
    """

    def __init__(self, bands: Balanced, counts: Floats, logs: Floats) -> None:
        self.logs, self.parts = logs, []
        for band, row in zip(bands.table.T, counts, strict=True):
            present, entered = np.flatnonzero(row), bands.weights * band
            table = Balanced(logs[:, present], entered / entered.sum(), row[present] / row.sum())
            self.parts.append((band, present, table))


class ClassObjective:
    """Each class's mean wait at one server, and each phase's mean service time.

    Holding the latter keeps the queue as it is, so it is solved only once, and every figure is
    linear in the shares.

    Attributes:
        counts: of the trace's arrivals, by band and class.
    """

    def __init__(self, shares: Shares, server: Server, bands: Ints, classes: Ints) -> None:
        self.bands, table, replayer = shares.bands, shares.bands.table, server.replayer
        self.counts, work = np.zeros((2, bands.max() + 1, classes.max() + 1))
        np.add.at(self.counts, (bands, classes), 1)
        np.add.at(work, (bands, classes), replayer.work[0, 1:])
        self._means, sizes = work / np.maximum(self.counts, 1), self.counts.sum(axis=0)
        met, wanted = [], []
        for load in LOADS:
            met.append(Workload(load * shares.D0, load * shares.D, server.laws).mean @ shares.D1)
            waits = replayer.waits(np.array([load]), len(classes))[:, 0] + SMALL
            wanted.append(
                np.bincount(classes, waits) / sizes / waits.mean() * (met[-1].sum() + SMALL)
            )
        self._met, self._overall = np.array(met), sizes / sizes.sum()
        self._wanted = np.append(wanted, table @ server.laws.means + SMALL)
        # A rare class's waits are mostly chance.
        trust = np.tile(np.sqrt(sizes), len(LOADS))
        self._weights = np.append(
            _WAITS * trust / trust.sum(), np.full(len(table), _WORK / len(table))
        )

    def at(
        self, logs: Floats, guesses: dict[Any, Any], bound: float = math.inf
    ) -> Point[Split] | None:
        try:
            split = Split(self.bands, self.counts, logs)
        except (FitError, np.linalg.LinAlgError):
            return None
        ours, slopes = np.full(len(self._wanted), SMALL), np.zeros((len(self._wanted), *logs.shape))
        for (band, present, part), means in zip(split.parts, self._means, strict=True):
            waits = np.einsum(
                "uj,ck->ucjk", self._met * band, np.diag(1 / self._overall)[:, present]
            )
            work = np.diag(band)[:, :, None] * means[present]
            by_table = np.concatenate([waits.reshape(-1, *part.table.shape), work])
            ours += np.tensordot(by_table, part.table)
            slopes[:, :, present] += part.gradients(by_table)[0]
        cost, factors = softened(misses := np.log(ours / self._wanted), self._weights)
        jacobian = (factors / ours)[:, None] * slopes.reshape(len(misses), -1)
        return Point(split, factors * misses, jacobian, cost, misses)
