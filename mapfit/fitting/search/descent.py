"""Levenberg–Marquardt on the logarithms of the rates.

SciPy's version needs more residuals than unknowns, and cannot reject a step into a model whose
queue has no numerical solution.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from scipy.linalg import lapack

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError

_MOST_FALL, _MOST_RISE = 2.0, 30.0  # of any rate in one step, as a logarithm and as a factor
_NO_EFFECT = 1e-5  # a column of the Jacobian this small counts as zero
_EVENNESS = 0.62  # the power of its column's length by which each rate's step is divided
_EASING, _TIGHTENING = 3.0, 2.5  # of the damping, after a good step and after a bad one
# A descent has settled when _PATIENCE steps gain less than _PROGRESS of the cost.
_PATIENCE, _PROGRESS = 6, 0.015
_MAX_DAMPING = 1e9
# A miss counts as its square below this and as itself above, so that a figure which is out of
# reach cannot drag the others along.
KNEE = 0.05
_PHASE_COST = 0.5  # the fall of the cost that each further phase must bring


class Logarithms(Protocol):
    """A model as a function of free numbers."""

    logs: Floats


P = TypeVar("P", bound=Logarithms)


@dataclass(frozen=True, eq=False)
class Point(Generic[P]):
    """A model with its cost, residuals whose squares follow that nearby, and their Jacobian."""

    rates: P
    residuals: Floats
    jacobian: Floats
    cost: float
    misses: Floats


class Residual(Protocol[P]):
    def at(self, logs: Floats, guesses: dict[Any, Any], bound: float = ...) -> Point[P] | None:
        """None rejects the model, which may be for a cost above `bound`.

        `guesses` carries whatever speeds up the next, nearby call.
        """


@dataclass(frozen=True, eq=False)
class Descent(Generic[P]):
    point: Point[P]
    damping: float = 30.0
    steps: int = 0
    settled: bool = False


def softened(misses: Floats, weights: Floats) -> tuple[float, Floats]:
    """Σ weight × (√(miss² + KNEE²) − KNEE), and factors for squares that touch it from above."""
    length = np.hypot(misses, KNEE)
    return float(weights @ (length - KNEE)), np.sqrt(weights / (2 * length))


def with_its_phases(run: Descent[Any]) -> float:
    """The cost by which models of different orders compare."""
    return run.point.cost + _PHASE_COST * len(run.point.rates.D0)


def race(
    objective: Residual[P],
    starts: Sequence[Floats],
    rounds: Sequence[tuple[float, int]],
    damping: float,
) -> Descent[P] | None:
    """The best run. Each round is the share of the starts that go on, and their steps."""
    runs = [Descent(point, damping) for logs in starts if (point := objective.at(logs, {}))]
    for share, steps in rounds:
        runs = [descend(objective, run, steps) for run in runs[: math.ceil(share * len(starts))]]
        runs.sort(key=lambda run: run.point.cost)
    return next(iter(runs), None)


def resumed(objective: Residual[P], run: Descent[P], steps: int, damping: float) -> Descent[P]:
    """The run goes on with another objective."""
    if not (point := objective.at(run.point.rates.logs, {})):
        raise FitError("the fitted model's queue cannot be computed; try another --seed")
    return descend(objective, Descent(point, damping, run.steps), steps)


def descend(
    objective: Residual[P], start: Descent[P], limit: int, negligible: float = 0.02
) -> Descent[P]:
    """Go on for at most `limit` more steps. A gain in the cost below `negligible` is none."""
    point, damping, settled, steps = start.point, start.damping, start.settled, 0
    costs = [point.cost]
    accepted: dict[Any, Any] = {}
    while steps < limit and not settled:
        steps += 1
        step, guesses = _step(point, damping), dict(accepted)
        trial = objective.at(_moved(point.rates.logs, step), guesses, point.cost)
        if trial is not None and trial.cost < point.cost:
            promised = np.sum(point.residuals**2) - np.sum(
                (point.residuals + point.jacobian @ step) ** 2
            )
            kept = (point.cost - trial.cost) / max(promised, point.cost - trial.cost)
            damping *= max(1 / _EASING, 1 - (2 * kept - 1) ** 3)
            point, accepted = trial, guesses
            costs.append(point.cost)
        else:
            damping *= _TIGHTENING
        stalled = (
            len(costs) > _PATIENCE
            and costs[-1 - _PATIENCE] < (1 + _PROGRESS) * point.cost + negligible
        )
        settled = stalled or damping > _MAX_DAMPING
    return replace(start, point=point, damping=damping, steps=start.steps + steps, settled=settled)


def _step(point: Point[P], damping: float) -> Floats:
    """Found in the space of the residuals, which are fewer than the rates.

    A small rate has little effect and would stay small under even damping, so the damping
    of each rate shrinks with its effect. That revives moves that a start left out.
    """
    reach = (np.linalg.norm(point.jacobian, axis=0) + _NO_EFFECT) ** -_EVENNESS
    live = np.asarray(point.jacobian.any(axis=1))
    live[0] = True  # at order 1 nothing can change
    J = point.jacobian[live] * reach
    gram = J @ J.T
    gram.flat[:: len(gram) + 1] += max(damping, 1e-13 * np.trace(gram))
    step = -lapack.dposv(gram, point.residuals[live])[1] @ J * reach
    return np.clip(step, -_MOST_FALL, _MOST_RISE)


def _moved(logs: Floats, step: Floats) -> Floats:
    """The figures are linear in a small rate, so it rises by the factor 1 + step, not exp(step)."""
    step = step.reshape(logs.shape)
    return logs + np.minimum(step, 0.0) + np.log1p(np.maximum(step, 0.0))
