"""The likelihoods that the canonical form is fitted to, as functions of ln f and ln S at points."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.fitting.ph.grouping import Grouped, group
from mapfit.fitting.ph.observations import Observations
from mapfit.traces.trace import Trace

# From the log density and the log survival at the points: the score and its two gradients.
Score = Callable[[Floats, Floats], tuple[float, Floats, Floats]]

HEAVY_TAIL_WEIGHT = 0.3
_TAIL_LEVELS = np.geomspace(0.3, 1e-6, 23)  # the survival probabilities at which a tail is fitted
_FINE_BITS, _COARSE_BITS, _FEW_POINTS = 24, 8, 3000


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Attributes:
    points: ascending, in the unit of `guide`.
    guide: a plain sample like the data, from which the starts are made.
    exact: the weight of exact values, whose density depends on the unit.
    count: the number of observations, if there is one.
    mean: that the fit must have, in the unit of `guide`, if there is such a one.
    """

    score: Score
    points: Floats
    guide: Grouped
    exact: float
    count: float | None
    mean: float | None = None


def of_trace(trace: Trace) -> Likelihood:
    data = group(trace.gaps)
    nothing = np.zeros_like(data.weights)
    return Likelihood(
        lambda density, _: (float(data.weights @ density), data.weights, nothing),
        data.points,
        data,
        1.0,
        trace.count,
    )


def of_observations(data: Observations, tail_weight: float | None) -> Likelihood:
    """With a `tail_weight`, the mean of ½ ln²(model's S / data's S) far out is subtracted too.

    Plain likelihood gives the rarest gaps almost no say. None gives a distribution with a
    heavy tail HEAVY_TAIL_WEIGHT, and anything else none.
    """
    bounded = np.isfinite(data.upper)
    typical = np.where(bounded, (data.lower + data.upper) / 2, 1.5 * data.lower)
    guide = group(typical, data.weights)
    ends = np.concatenate([data.lower, np.where(bounded, data.upper, data.lower)]) / guide.unit
    # As for a trace, an exact zero counts as the smallest value above it.
    ends[np.tile(data.upper == 0, 2)] = ends[ends > 0].min()
    fraction, exponent = np.frexp(ends)
    bits = _FINE_BITS if len(np.unique(ends)) <= _FEW_POINTS else _COARSE_BITS
    points, index = np.unique(
        np.ldexp(np.rint(np.ldexp(fraction, bits)), exponent - bits), return_inverse=True
    )
    low, high, size = *index.reshape(2, -1), len(points)
    exact, spans = bounded & (low == high), low < high
    on_density, on_survival = (
        np.bincount(low, data.weights * exact, size).astype(np.float64),
        np.bincount(low, data.weights * ~exact, size),
    )
    pairs, which = np.unique(low[spans] * size + high[spans], return_inverse=True)
    (begin, end), mass = np.divmod(pairs, size), np.bincount(which, data.weights[spans])
    beyond = np.cumsum(np.bincount(low, data.weights).astype(np.float64)[::-1])[::-1]
    probes = np.unique(np.searchsorted(-beyond, -_TAIL_LEVELS[beyond[-1] <= _TAIL_LEVELS]))
    if tail_weight is None:
        tail_weight = (
            HEAVY_TAIL_WEIGHT
            if data.count is None and _is_heavy(points[: len(beyond)], beyond)
            else 0.0
        )
    pull = tail_weight / max(len(probes), 1)

    def score(density: Floats, survival: Floats) -> tuple[float, Floats, Floats]:
        inside = np.maximum(-np.expm1(survival[end] - survival[begin]), 1e-14)
        slope = mass * (1 - inside) / inside * (inside > 1e-14)
        misses = survival[probes] - np.log(beyond[probes])
        value = (
            on_density @ density
            + on_survival @ survival
            + mass @ np.log(inside)
            - pull * (misses @ misses) / 2
        )
        by_survival = on_survival + np.bincount(begin, slope, size) - np.bincount(end, slope, size)
        by_survival[probes] -= pull * misses
        return float(value), on_density, by_survival

    if tail_weight:  # the starts need phases as slow as the tail
        boosted = guide.weights / np.cumsum(guide.weights[::-1])[::-1] ** 0.7
        guide = replace(guide, weights=boosted / boosted.sum())
    mean = data.moments[0] / guide.unit if data.moments and data.moments[0] < np.inf else None
    return Likelihood(score, points, guide, float(on_density.sum()), data.count, mean)


def _is_heavy(points: Floats, beyond: Floats) -> bool:
    """Whether the tail takes longer to fall by a decade far out than it does at first."""
    last = max(float(beyond[-1]), _TAIL_LEVELS[-1])
    a, b, c, d = np.interp(-np.log([0.3, 0.03, 10 * last, last]), -np.log(beyond), points)
    return bool(last < 3e-3 and d - c > 1.2 * (b - a))
