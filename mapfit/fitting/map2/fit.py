"""Fit a MAP(2) to three moments and one figure of correlation."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from mapfit.base.arrays import Floats, Seed, finite_array, generator
from mapfit.base.errors import InputError, check_choice, check_count
from mapfit.base.threads import one_thread
from mapfit.fitting.map2.adjust import PRIORITY, adjusted
from mapfit.fitting.map2.forms import Map2Point, map2_point, match_map2
from mapfit.fitting.map2.surfaces import nearest_point
from mapfit.fitting.result import Fit, fittable
from mapfit.models.map import MAP
from mapfit.traces.given import TraceLike
from mapfit.traces.trace import Trace

SEARCHES = (
    "decomposed",
    "omam",
    "nelder-mead",
    "differential-evolution",
    "annealing",
    "random-search",
)

_PENALTY = 100.0  # on a general optimiser's distance from the feasible set
_RANDOM_STARTS = 10


@one_thread
def fit_map2(
    source: TraceLike | MAP | Map2Point,
    order: int = 2,
    *,
    search: str = "decomposed",
    correlation: int | str = 1,
    weights: Sequence[float] = (1.0, 1.0, 1.0),
    priority: Sequence[str] = PRIORITY,
    seed: Seed = 0,
) -> Fit[MAP]:
    """Match the mean, n₂, n₃ and γ exactly if a MAP(2) can, and else come near.

    Args:
        source: a trace, a MAP, or a `Map2Point`, which is fitted with mean 1.
        search: "decomposed" finds the nearest point, and "omam" adjusts one figure at a time.
            "nelder-mead", "differential-evolution", "annealing" and "random-search" are
            SciPy's general optimisers, the paper's baseline.
        correlation: take γ from the autocorrelation at this lag, or from the dominant
            "eigenvalue" of P, which for a trace is the rate at which the correlation decays.
        weights: of n₂, n₃ and γ in the distance.
        priority: for "omam", the figures from the one to keep most to the one to keep least.

    Returns:
        The objective is the distance. The details hold the `target` and the `point` reached.
    """
    if order != 2:
        raise InputError(f"the order of map2 is always 2, not {order!r}")
    check_choice("search", search, SEARCHES)
    scales = finite_array("the weights", weights, 1)
    if len(scales) != 3 or scales.min() <= 0:
        raise InputError("the weights must be three positive numbers, for n₂, n₃ and γ")
    if isinstance(source, Map2Point):
        mean, target = 1.0, source
    else:
        data = source if isinstance(source, MAP) else fittable(source, 2)
        mean, target = data.mean, _target(data, correlation)
    point, steps, stop = adjusted(*target, priority), 0, "adjusted to the bounds"
    if point == target or np.allclose(target, (2, 3, 0), rtol=0, atol=1e-9):
        point, stop = target if point == target else Map2Point(2.0, 3.0, 0.0), "matched exactly"
    elif search == "decomposed":
        point, surface = nearest_point(target, scales)
        stop = (
            f"nearest point, on surface {surface}"
            if surface.isupper()
            else "nearest point, on an edge"
        )
    elif search != "omam":
        point, steps, stop = _general(search, target, scales, generator(seed))
    distance = float(np.linalg.norm((np.array(point) - target) * scales))
    details = {
        "search": search,
        "target": list(map(float, target)),
        "point": list(map(float, point)),
        "parameters": 4,
    }
    return Fit(match_map2(mean, *point), "map2", distance, steps, stop, details)


def _target(data: Trace | MAP, correlation: int | str) -> Map2Point:
    if correlation != "eigenvalue":
        lag = int(correlation) if str(correlation).isdecimal() else correlation
        return map2_point(data, check_count('correlation, unless it is "eigenvalue",', lag))
    if isinstance(data, MAP):
        values = np.linalg.eigvals(data.P - data.pi)
        return map2_point(data)._replace(gamma=float(values[np.abs(values).argmax()].real))
    lags = np.unique(np.geomspace(1, max(2, data.count // 10), 60).astype(np.int64))
    seen = data.autocorrelation(lags)
    decays = np.exp(-1 / np.geomspace(0.2, lags[-1], 400))
    shapes = np.concatenate([decays, -decays])[:, None] ** (lags - 1)
    best = np.argmax((shapes @ seen) ** 2 / (shapes**2).sum(axis=1))
    return map2_point(data)._replace(gamma=float(np.concatenate([decays, -decays])[best]))


def _general(
    search: str, target: Map2Point, weights: Floats, rng: np.random.Generator
) -> tuple[Map2Point, int, str]:
    def cost(x: Floats) -> float:
        return float(
            np.linalg.norm((x - target) * weights)
            + _PENALTY * np.linalg.norm((x - adjusted(*x)) * weights)
        )

    box = np.array(
        [
            (1.5, max(target.n2, target.n3, 2) + 1),
            (2, max(1.5 * target.n2, target.n3, 3) + 1),
            (-1, 1),
        ]
    )
    if search == "differential-evolution":
        found = optimize.differential_evolution(cost, box, rng=rng, maxiter=200)
    elif search == "annealing":
        found = optimize.dual_annealing(cost, box, rng=rng, maxiter=300)
    else:
        starts = (
            list(rng.uniform(box[:, 0], box[:, 1], (_RANDOM_STARTS, 3)))
            if search == "random-search"
            else [adjusted(*target)]
        )
        found = min(
            (optimize.minimize(cost, start, method="Nelder-Mead") for start in starts),
            key=lambda run: run.fun,
        )
    return adjusted(*found.x), int(found.nit), "converged" if found.success else "iteration limit"
