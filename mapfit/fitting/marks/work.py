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
from mapfit.models.map import MAP
from mapfit.models.markov import stationary
from mapfit.queues.engines.exact.marked import Workload

_PRECISION = 1e-6
_RAREST_SWITCH = -20.0  # as a logarithm


class Shares:
    """The arrivals with regimes of work beside them, and each phase's shares of the bands.

    The regimes change at arrivals, by a chain of their own, so the arrivals stay as they are.
    `logs` holds the logarithms of that chain's matrix, and then those of the shares.
    """

    def __init__(self, arrivals: MAP, regimes: int, overall: Floats, logs: Floats) -> None:
        moves = logs[: regimes**2].reshape(regimes, regimes)
        moves = np.exp(np.maximum(moves - moves.max(axis=1, keepdims=True), _RAREST_SWITCH))
        self.arrivals, self.switches = arrivals, moves / moves.sum(axis=1, keepdims=True)
        self._time_in = stationary(self.switches)
        self.D0, self.D1 = (
            np.kron(arrivals.D0, np.eye(regimes)),
            np.kron(arrivals.D1, self.switches),
        )
        tilts = logs[regimes**2 :].reshape(len(self.D0), -1)
        self.bands = Balanced(tilts, np.outer(arrivals.pi, self._time_in).ravel(), overall)
        self.D = self.D1 * self.bands.table.T[:, None, :]
        self.logs = np.append(np.log(self.switches), self.bands.logs)

    def jacobian(self, by_D: Floats, by_alpha: Floats) -> Floats:
        """The gradients in `logs`, one row for each function of the bands' matrices and of α."""
        S, q, model, count = self.switches, self._time_in, self.arrivals, len(by_D)
        by_tilts, by_pi, _ = self.bands.gradients(np.einsum("fkij,ij->fjk", by_D, self.D1))
        by_D1 = np.einsum("fkij,jk->fij", by_D, self.bands.table)
        shape = (model.order, len(S))
        by_q = model.pi @ by_pi.reshape(count, *shape) + model.alpha @ by_alpha.reshape(
            count, *shape
        )
        by_S = np.einsum("firjs,ij->frs", by_D1.reshape(count, *shape, *shape), model.D1)
        by_S += q[:, None] * np.linalg.solve(np.eye(len(S)) - S + q, by_q.T).T[:, None, :]
        by_moves = S * (by_S - (by_S * S).sum(axis=2, keepdims=True))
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
