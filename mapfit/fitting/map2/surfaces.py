"""The decomposed search: the nearest point on each of the ten surfaces that bound MAP(2).

The whole boundary has edges, cusps and a thin fin at the exponential point, which mislead a
general optimiser. Each surface of Table III is smooth, and is mapped here from the unit square.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from mapfit.base.arrays import Floats
from mapfit.fitting.map2.adjust import MARGIN, PRIORITY, adjusted, least_n3
from mapfit.fitting.map2.forms import Map2Point, highest_gamma, highest_n3, lowest_gamma, lowest_n3

Surface = Callable[[Any, Any], tuple[Any, Any, Any]]

_GRID = np.array(np.meshgrid(*[np.linspace(0, 1, 41)] * 2)).reshape(2, -1)
_POLISHED = 8  # the surfaces whose best grid points are refined
_TOP = 1 - MARGIN


def nearest_point(target: Map2Point, weights: Floats) -> tuple[Map2Point, str]:
    """The feasible point at the least weighted distance, and the surface that it lies on."""

    def misses(point: Any) -> Floats:
        return (np.array(np.broadcast_arrays(*point)).T - target) * weights

    def distance(point: Any) -> float:
        return float(np.linalg.norm(misses(point)))

    # OMAM's points bound how far the search need look.
    found = [
        (adjusted(*target, priority), "an edge") for priority in itertools.permutations(PRIORITY)
    ]
    radius = min(distance(point) for point, _ in found)
    if radius == 0:
        return target, "inside"
    trials = []
    for name, surface in _surfaces(
        target.n2 + radius / weights[0], target.n3 + radius / weights[1]
    ).items():
        distances = np.linalg.norm(misses(surface(*_GRID)), axis=1)
        trials.append((distances.min(), name, surface, _GRID[:, distances.argmin()]))
    for _, name, surface, start in sorted(trials, key=lambda trial: trial[0])[:_POLISHED]:
        best = least_squares(
            lambda x, on=surface: misses(on(*x)),
            start.clip(0.003, 0.997),
            bounds=(0, 1),
            xtol=1e-12,
            ftol=1e-12,
            gtol=1e-12,
            max_nfev=80,
        )
        found += [(adjusted(*Map2Point(*map(float, surface(*x)))), name) for x in (best.x, start)]
    return min(reversed(found), key=lambda candidate: distance(candidate[0]))


def _surfaces(most_n2: float, most_n3: float) -> dict[str, Surface]:
    """The powers crowd the grid towards the cusps."""
    widest, tallest = max(most_n2, 4.5), max(most_n3, 1.5 * max(most_n2, 4.5)) + 1

    def regular(s: Any, t: Any) -> tuple[Any, Any]:
        n2 = 2 - MARGIN - (0.5 - MARGIN) * s**2
        return n2, lowest_n3(n2) + (highest_n3(n2) - lowest_n3(n2)) * t**2

    def n2_within(low: float, high: float, s: Any) -> Any:
        return low + (high - low) * s**3

    def ridge(n2: Any) -> Any:
        return np.maximum(9 - 12 / n2, least_n3(n2))  # eq. 13

    def below_ridge(s: Any, t: Any) -> tuple[Any, Any]:
        n2 = n2_within(2 + MARGIN, 4, s)
        return n2, least_n3(n2) + (ridge(n2) - least_n3(n2)) * t

    def above(
        edge: Callable[[Any], Any], low: float, high: float, s: Any, t: Any
    ) -> tuple[Any, Any]:
        n2 = n2_within(low, high, s)
        return n2, edge(n2) + np.maximum(tallest - edge(n2), 0) * t**4

    def bottom(plan: Callable[[Any, Any], tuple[Any, Any]]) -> Surface:
        return lambda s, t: (*(pair := plan(s, t)), lowest_gamma(*pair))

    def top(plan: Callable[[Any, Any], tuple[Any, Any]]) -> Surface:
        return lambda s, t: (*(pair := plan(s, t)), np.minimum(highest_gamma(*pair), _TOP))

    def wall(line: Callable[[Any], tuple[Any, Any]]) -> Surface:
        def surface(s: Any, t: Any) -> tuple[Any, Any, Any]:
            pair = line(s)
            low = lowest_gamma(*pair)
            return (*pair, low + (np.minimum(highest_gamma(*pair), _TOP) - low) * t)

        return surface

    near, far = (2 + MARGIN, 4.0), (4.0, widest)
    return {
        "I": bottom(regular),
        "II": top(regular),
        "III": wall(lambda s: regular(s, 0.0)),
        "IV": bottom(below_ridge),
        "V": bottom(partial(above, ridge, *near)),
        "VI": bottom(partial(above, least_n3, *far)),
        "VII": top(partial(above, least_n3, near[0], widest)),
        "VIII": wall(lambda s: above(least_n3, *near, 0.0 * s, s)),
        "IX": wall(lambda s: above(least_n3, *near, s, 0.0)),
        "X": wall(lambda s: above(least_n3, *far, s, 0.0)),
    }
