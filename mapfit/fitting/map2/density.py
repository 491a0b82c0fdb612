"""Reduce a MAP by the distance between joint densities (section V), to any smaller order.

For MAPs f and g, ∫ f g over n gaps is L_fg = (π ⊗ π′) Nⁿ 1, with
N = −(D0 ⊕ G0)⁻¹ (D1 ⊗ G1). The squared distance is L_ff + L_gg − 2 L_fg. For n → ∞ the
dominant eigenvalues of the three N take the place of the L.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError, check_count
from mapfit.base.progress import track
from mapfit.fitting.result import Fit
from mapfit.fitting.search.rates import Rates
from mapfit.models.checks import check_model
from mapfit.models.map import MAP

MAX_GAPS = 10_000
_SLOWEST = 1e-12
_TRIAL_STEPS, _MAX_STEPS, _FINALISTS = 40, 2000, 3


class _Process(NamedTuple):
    pi: Floats
    D0: Floats
    D1: Floats


def density_distance(f: MAP, g: MAP, gaps: int | None = 10) -> float:
    """(L_ff + L_gg − 2 L_fg)/L_ff for so many gaps; for None, the same of the eigenvalues."""
    for model in (f, g):
        check_model(model, MAP)
    first, second = (_Process(m.pi, m.D0 * f.mean, m.D1 * f.mean) for m in (f, g))
    own, mixed, other = (
        _overlap(a, b, gaps)[0] for a, b in ((first, first), (first, second), (second, second))
    )
    return max(1 + math.exp(min(other - own, 700)) - 2 * math.exp(mixed - own), 0.0)


def reduce_by_density(
    model: MAP, order: int, gaps: int | None, starts: int, keep_mean: bool, rng: np.random.Generator
) -> Fit[MAP]:
    """The objective is `density_distance`. Without `keep_mean` the mean is fitted too."""
    large = _Process(model.pi, model.D0 * model.mean, model.D1 * model.mean)
    own = _overlap(large, large, gaps)[0]

    def climb(x: Floats, limit: int) -> Any:
        return minimize(
            _cost,
            x,
            (large, own, gaps),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-25, 15)] * (len(x) - 1) + [(0, 0) if keep_mean else (-25, 15)],
            options={"maxiter": limit, "ftol": 1e-15, "gtol": 1e-11, "maxcor": 30},
        )

    beginnings = [_start(model, order, rng) for _ in range(starts)]
    trials = sorted(
        (climb(x, _TRIAL_STEPS) for x in track(beginnings, "reduction starts")),
        key=lambda run: run.fun,
    )
    best = min(
        (climb(run.x, _MAX_STEPS) for run in track(trials[:_FINALISTS], "reduction")),
        key=lambda run: run.fun,
    )
    if not math.isfinite(best.fun):
        raise FitError("no start of the reduction gave a finite distance")
    small = _rates(best.x).model().with_mean(model.mean / math.exp(best.x[-1]))
    stop = "iteration limit" if best.status == 1 else "converged"
    return Fit(
        small,
        "eigenvalue" if gaps is None else "density",
        density_distance(model, small, gaps),
        best.nit,
        stop,
        {"gaps": gaps},
    )


def _rates(x: Floats) -> Rates:
    order = math.isqrt(len(x) // 2)
    return Rates(x[:-1].reshape(2, order, order), _SLOWEST)


def _cost(x: Floats, large: _Process, own: float, gaps: int | None) -> tuple[float, Floats]:
    """asinh of the distance, which tames a far start, and its gradient in `x`."""
    rates, speed = _rates(x), math.exp(x[-1])
    small = _Process(rates.pi, speed * rates.D0, speed * rates.D1)
    (mixed, *by_mixed), (other, *by_other) = (
        _overlap(large, small, gaps),
        _overlap(small, small, gaps),
    )
    near, far = math.exp(min(mixed - own, 300)), math.exp(min(other - own, 300))
    distance = 1 + far - 2 * near
    by_pi, by_D0, by_D1 = (
        (2 * far * a - 2 * near * b) / math.hypot(1, distance)
        for a, b in zip(by_other, by_mixed, strict=True)
    )
    by_logs = rates.jacobian(
        speed * by_D0[None], *rates.through_pi(speed * by_D1[None], by_pi[None])
    )
    return math.asinh(distance), np.append(by_logs, np.sum(by_D0 * small.D0 + by_D1 * small.D1))


def _overlap(f: _Process, g: _Process, gaps: int | None) -> tuple[float, Floats, Floats, Floats]:
    """ln L_fg, or the log of N's dominant eigenvalue, with its gradients in g's π, D0 and D1."""
    m, n = len(f.pi), len(g.pi)
    inverse = np.linalg.inv(-np.kron(f.D0, np.eye(n)) - np.kron(np.eye(m), g.D0))
    N = np.maximum(inverse @ np.kron(f.D1, g.D1), 0.0)
    if gaps is None:
        power = (
            N / N.sum() + np.eye(m * n) * N.sum(axis=1).min() / N.sum()
        )  # the shift breaks any period
        for _ in range(40):
            power = power @ power
            power /= power.sum()
        left, right = power.sum(axis=0), power.sum(axis=1)
        value, by_N, by_pi = (
            math.log(left @ N @ right / (left @ right)),
            np.outer(left, right) / (left @ N @ right),
            np.zeros(n),
        )
    else:
        lefts, rights, value = [np.kron(f.pi, g.pi)], [np.ones(m * n)], 0.0
        for _ in range(check_count("gaps", gaps, high=MAX_GAPS)):
            row, column = lefts[-1] @ N, N @ rights[-1]
            value += math.log(row.sum())
            lefts.append(row / row.sum())
            rights.append(column / column.sum())
        before, after = np.array(lefts[:-1]), np.array(rights[-2::-1])
        by_N = before.T @ (after / np.einsum("ti,ti->t", before @ N, after)[:, None])
        by_pi = f.pi @ rights[-1].reshape(m, n) / (lefts[0] @ rights[-1])
    by_product = inverse.T @ by_N
    by_D0 = np.einsum("iaib->ab", (by_product @ N.T).reshape(m, n, m, n))
    return value, by_pi, by_D0, np.einsum("iajb,ij->ab", by_product.reshape(m, n, m, n), f.D1)


def _start(model: MAP, order: int, rng: np.random.Generator) -> Floats:
    """The large MAP with its phases lumped at random around some of the busy ones."""
    speeds = np.log(model.M.sum(axis=1)) + rng.normal(0, 0.3, model.order)
    weights = model.pi + model.alpha + 0.01
    centres = rng.choice(model.order, order, replace=False, p=weights / weights.sum())
    groups = np.abs(speeds[:, None] - speeds[centres]).argmin(axis=1)
    members = np.eye(order)[groups]
    shares = (members * model.alpha[:, None]).T
    shares /= shares.sum(axis=1, keepdims=True)
    rates = shares @ np.array([np.maximum(model.D0, 0), model.D1]) @ members * model.mean
    rates += 0.02 * rates.sum(axis=(0, 2))[:, None] * rng.random(rates.shape) / order
    return np.append(np.log(rates) + rng.normal(0, 0.5, rates.shape), 0.0)
