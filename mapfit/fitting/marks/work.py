"""Which phases bring which jobs: shares of the bands of service times, fitted to queues."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError
from mapfit.fitting.marks.targets import SMALL, Target
from mapfit.fitting.search.balance import Balanced
from mapfit.fitting.search.descent import Point, softened
from mapfit.models.dense import stationary
from mapfit.models.map import MAP
from mapfit.queues.engines.exact.marked import Workload

_PRECISION = 1e-6
_RAREST_SWITCH = -20.0  # as a logarithm


class Shares:
    """The arrivals with regimes of work beside them, and each phase's shares of the bands.

    The regimes change at arrivals, and never steer them, so the arrivals stay as they are. How
    they change depends on the phase that ended the gap, so that a pause can end a run of like jobs.
    `logs` holds the logarithms of each phase's `switches`, and then those of the shares.
    """

    def __init__(self, arrivals: MAP, regimes: int, overall: Floats, logs: Floats) -> None:
        moves, tilts = np.split(logs, [arrivals.order * regimes**2])
        moves = moves.reshape(arrivals.order, regimes, regimes)
        moves = np.exp(np.maximum(moves - moves.max(axis=2, keepdims=True), _RAREST_SWITCH))
        self.arrivals, self.regimes = arrivals, regimes
        self.switches = moves / moves.sum(axis=2, keepdims=True)
        self.D0 = np.kron(arrivals.D0, np.eye(regimes))
        self.D1 = np.einsum("ij,irs->irjs", arrivals.D1, self.switches).reshape(self.D0.shape)
        self._alpha = stationary(self.D0 + self.D1)[0]
        self.bands = Balanced(tilts.reshape(len(self.D0), -1), self._alpha @ self.D1, overall)
        self.D = self.D1 * self.bands.table.T[:, None, :]
        self.logs = np.append(np.log(self.switches), self.bands.logs)

    def jacobian(self, by_D: Floats, by_alpha: Floats) -> Floats:
        """The gradients in `logs`, one row for each function of the bands' matrices and of α."""
        S, alpha, count = self.switches, self._alpha, len(by_D)
        by_tilts, by_pi, _ = self.bands.gradients(np.einsum("fkij,ij->fjk", by_D, self.D1))
        by_alpha = by_alpha + by_pi @ self.D1.T
        by_rates = np.linalg.solve(alpha - self.D0 - self.D1, by_alpha.T).T
        by_D1 = np.einsum("fkij,jk->fij", by_D, self.bands.table)
        by_D1 += alpha[:, None] * (by_pi + by_rates)[:, None, :]
        by_D1 = by_D1.reshape(count, *S.shape[:2], *S.shape[:2])
        by_S = np.einsum("firjs,ij->firs", by_D1, self.arrivals.D1)
        by_moves = S * (by_S - (by_S * S).sum(axis=3, keepdims=True))
        return np.hstack([by_moves.reshape(count, -1), by_tilts.reshape(count, -1)])


@dataclass(frozen=True, eq=False)
class WorkObjective:
    """Attributes:
    arrivals: with a mean gap of 1.
    overall: the bands' shares of all arrivals.
    """

    arrivals: MAP
    regimes: int
    overall: Floats
    targets: Sequence[Target]

    def at(
        self, logs: Floats, guesses: dict[int, Floats], bound: float = math.inf
    ) -> Point[Shares] | None:
        try:
            with np.errstate(all="ignore"):
                return self._at(
                    Shares(self.arrivals, self.regimes, self.overall, logs), guesses, bound
                )
        except (FitError, np.linalg.LinAlgError):  # the model is too extreme to compute with
            return None

    def _at(self, shares: Shares, guesses: dict[int, Floats], bound: float) -> Point[Shares] | None:
        queues, arriving = [], shares.D1.sum(axis=1)
        for i, target in enumerate(self.targets):
            D0, D = target.load * shares.D0, target.load * shares.D
            queues.append(Workload(D0, D, target.laws, guesses.get(i), _PRECISION))
            guesses[i] = queues[-1].falling.Q
        pairs = list(zip(self.targets, queues, strict=True))
        ours = SMALL + np.ravel(
            [[q.mean @ arriving, *(1 - q.transform(t.s)[0] @ arriving)] for t, q in pairs]
        )
        misses = np.log(ours / (SMALL + np.ravel([t.figures for t in self.targets])))
        cost, factors = softened(misses, np.ravel([t.weights for t in self.targets]))
        if not cost < bound:
            return None
        by_D, by_alpha = [], []
        for target, queue in pairs:
            in_D, in_alpha = queue.gradients(arriving, target.s)
            in_D[1:] *= -1  # those figures are one less the transforms
            by_D.append(in_D * target.load)
            by_alpha.append(in_alpha)
        jacobian = shares.jacobian(np.concatenate(by_D), np.concatenate(by_alpha))
        if not np.isfinite(jacobian).all():
            return None
        return Point(shares, factors * misses, (factors / ours)[:, None] * jacobian, cost, misses)
