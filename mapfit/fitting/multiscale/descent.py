"""Levenberg–Marquardt on the logarithms of the rates.

SciPy's version needs more residuals than unknowns, and cannot reject a step into a model whose
queue has no numerical solution.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from mapfit.arrays import Floats
from mapfit.errors import FitError
from mapfit.fitting.multiscale.calibration import QueueTargets
from mapfit.fitting.multiscale.gaps import GapTargets
from mapfit.fitting.multiscale.residuals import Residuals, joined
from mapfit.fitting.rates import Rates
from mapfit.queues.deterministic import Passage

_MAX_CHANGE = 2.0  # of any log rate in one step
_NO_EFFECT = 1e-3  # a column of the Jacobian this small counts as zero
# A descent has settled when _PATIENCE steps gain less than _PROGRESS of the cost.
_PATIENCE, _PROGRESS, _NEGLIGIBLE = 6, 0.015, 0.02
_MAX_DAMPING = 1e9


@dataclass(frozen=True, eq=False)
class Point:
    """A model with its residuals, their Jacobian, and its misses in natural units."""

    rates: Rates
    residuals: Floats
    jacobian: Floats
    misses: dict[str, float]

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


@dataclass(frozen=True, eq=False)
class Objective:
    """`slowest` is the lowest rate, per mean gap, that a model may have."""

    gaps: GapTargets
    queue: QueueTargets | None
    slowest: float

    def at(self, logs: Floats, passages: dict[float, Passage]) -> Point | None:
        """None for a model too extreme to compute with."""
        misses: dict[str, float] = {}
        try:
            with np.errstate(all="ignore"):
                rates = Rates(logs, self.slowest)
                gaps = self.gaps.residuals(rates, misses)
                terms = Residuals(
                    gaps.values, gaps.by_D0, *rates.through_pi(gaps.by_D1, gaps.by_vector)
                )
                if self.queue is not None:
                    terms = joined([terms, self.queue.residuals(rates, misses, passages)])
                point = Point(rates, terms.values, rates.jacobian(*terms[1:]), misses)
                return point if np.isfinite(point.cost + point.jacobian.sum()) else None
        except (FitError, np.linalg.LinAlgError):
            return None


@dataclass(frozen=True, eq=False)
class Descent:
    point: Point
    damping: float = 30.0
    steps: int = 0
    settled: bool = False


def descend(objective: Objective, start: Descent, limit: int) -> Descent:
    """Go on for at most `limit` more steps."""
    point, damping, settled, steps = start.point, start.damping, start.settled, 0
    costs = [point.cost]
    passages: dict[float, Passage] = {}
    while steps < limit and not settled:
        steps += 1
        step = _step(point, damping)
        guesses = dict(passages)
        trial = objective.at(point.rates.logs + step.reshape(point.rates.logs.shape), guesses)
        if trial is not None and trial.cost < point.cost:
            promised = point.cost - np.sum((point.residuals + point.jacobian @ step) ** 2)
            kept = (point.cost - trial.cost) / max(promised, point.cost - trial.cost)
            damping *= max(1 / 4, 1 - (2 * kept - 1) ** 3)
            point, passages = trial, guesses
            costs.append(point.cost)
        else:
            damping *= 4
        stalled = (
            len(costs) > _PATIENCE
            and costs[-1 - _PATIENCE] < (1 + _PROGRESS) * point.cost + _NEGLIGIBLE
        )
        settled = stalled or damping > _MAX_DAMPING
    return replace(start, point=point, damping=damping, steps=start.steps + steps, settled=settled)


def _step(point: Point, damping: float) -> Floats:
    """Found in the space of the residuals, which are fewer than the rates.

    A small rate has little effect and would stay small under even damping, so the damping
    of each rate shrinks with its effect. That revives moves that a start left out.
    """
    reach = (np.linalg.norm(point.jacobian, axis=0) + _NO_EFFECT) ** -0.5
    live = np.asarray(point.jacobian.any(axis=1))
    live[0] = True  # at order 1 nothing can change
    J = point.jacobian[live] * reach
    gram = J @ J.T
    gram.flat[:: len(gram) + 1] += max(damping, 1e-13 * np.trace(gram))
    return np.clip(
        -lapack.dposv(gram, point.residuals[live])[1] @ J * reach, -_MAX_CHANGE, _MAX_CHANGE
    )
