"""The canonical forms of MAP(2), its bounds, and exact matching within them.

A MAP(2) is fixed by its mean and by n₂ = E[X²]/E[X]², n₃ = E[X³]/(E[X²] E[X]) and γ, with
ρ_k = γᵏ (n₂/2 − 1)/(n₂ − 1). The formulas here go through the two phases' mean times. They
equal the paper's Table I, but keep their precision near the exponential point (2, 3).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mapfit.base.errors import InputError
from mapfit.models.map import MAP
from mapfit.models.me import check_mean
from mapfit.traces.given import TraceLike, as_trace

_ROUNDING = 1e-9


class Map2Point(NamedTuple):
    """The shape of a MAP(2), or the same three figures of any trace or MAP."""

    n2: float
    n3: float
    gamma: float


def map2_point(source: TraceLike | MAP, lag: int = 1) -> Map2Point:
    """γ is the one with which a MAP(2) of this n₂ has the source's autocorrelation at `lag`."""
    data = source if isinstance(source, MAP) else as_trace(source)
    m1, m2, m3 = data.moments(3)
    n2, n3 = float(m2 / m1**2), float(m3 / (m2 * m1))
    if abs(n2 - 2) < _ROUNDING:
        return Map2Point(n2, n3, 0.0)
    first, power = data.autocorrelation([1, lag]) * (n2 - 1) / (n2 / 2 - 1)
    gamma = (
        math.copysign(abs(power) ** (1 / lag), power)
        if lag % 2
        else math.copysign(max(power, 0) ** (1 / lag), first)
    )
    return Map2Point(n2, n3, gamma)


def canonical_map2(rate1: float, rate2: float, a: float, b: float, form: int = 1) -> MAP:
    """CF1 (eq. 11), with γ = ab, or for `form` 2, CF2 (eq. 12), with γ = −ab."""
    if not (0 < rate1 <= rate2 < math.inf and 0 <= a <= 1 and 0 <= b <= 1 and form in (1, 2)):
        raise InputError(
            "a canonical MAP(2) needs 0 < rate1 ≤ rate2, a and b from 0 to 1, and form 1 or 2"
        )
    return _canonical(rate1, rate2, (a, 1 - a), (b, 1 - b), form)


def _canonical(
    rate1: float, rate2: float, a: tuple[float, float], b: tuple[float, float], form: int
) -> MAP:
    """`a` and `b` come with their complements, which may be too small to be recomputed."""
    D1 = np.array([[a[0], 0.0], [b[1], b[0]]]) * [[rate1], [rate2]]
    return MAP.from_rates(
        np.array([[0.0, a[1] * rate1], [0.0, 0.0]]), D1 if form == 1 else D1[:, ::-1]
    )


def n3_bounds(n2: float) -> tuple[float, float]:
    """The range of n₃. For n₂ > 2 both ends are open; n₂ itself is at least 1.5."""
    if not 1.5 <= n2 < math.inf:
        raise InputError(f"a MAP(2) has n₂ ≥ 1.5, that is an SCV of at least 0.5, not n₂ = {n2:g}")
    return (1.5 * n2, math.inf) if n2 > 2 else (float(lowest_n3(n2)), float(highest_n3(n2)))


def lowest_n3(n2: Any) -> Any:
    """l₂ for n₂ ≤ 2, in the corrected form of eq. 8."""
    return 3 * (3 * n2 - 4 + math.sqrt(2) * (2 - n2) ** 1.5) / n2


def highest_n3(n2: Any) -> Any:
    return 6 * (n2 - 1) / n2


def gamma_bounds(n2: float, n3: float) -> tuple[float, float]:
    """The range of γ. For n₂ > 2 its upper end, 1, is open."""
    low, high = n3_bounds(n2)
    if not (low < n3 < high if n2 > 2 else low - _ROUNDING <= n3 <= high + _ROUNDING):
        raise InputError(f"with n₂ = {n2:g}, a MAP(2) has n₃ from {low:g} to {high:g}, not {n3:g}")
    return (0.0, 0.0) if n2 == 2 else (float(lowest_gamma(n2, n3)), float(highest_gamma(n2, n3)))


def phase_means(n2: Any, n3: Any) -> tuple[tuple[Any, Any], Any, Any]:
    """For mean 1: the phases' mean times θ₁ ≥ θ₂, and θ₁ − 1 and 1 − θ₂ to full precision."""
    v = n2 / 2 - 1
    product = n2 * (n3 - 1.5 * n2) / (6 * v)
    half = (product + v - 1) / 2
    root = np.sqrt(np.maximum(half**2 + v, 0.0))
    larger = np.abs(half) + root
    above, below = np.where(half > 0, larger, v / larger), np.where(half > 0, v / larger, larger)
    return (1 + above, product / (1 + above)), above, below


def lowest_gamma(n2: Any, n3: Any) -> Any:
    (slow, _), above, below = phase_means(n2, n3)
    return np.where(below > above, below - slow, -below / np.maximum(above, below))


def highest_gamma(n2: Any, n3: Any) -> Any:
    (slow, fast), _, _ = phase_means(n2, n3)
    return np.where(n2 > 2, 1.0, (np.sqrt(slow * fast) - np.sqrt(np.abs(1 - n2 / 2))) ** 2)


def match_map2(mean: float, n2: float, n3: float, gamma: float) -> MAP:
    """The MAP(2) with exactly these figures, in canonical form.

    Raises:
        InputError: naming the bound that they break.
    """
    low, high = gamma_bounds(n2, n3)
    if n2 == 2:  # exponential gaps, which a MAP(2) cannot correlate
        return canonical_map2(1 / check_mean(mean), 1 / mean, 1.0, 0.5, form=2)
    if not low - _ROUNDING <= gamma <= high + _ROUNDING or gamma >= 1:
        raise InputError(
            f"with n₂ = {n2:g} and n₃ = {n3:g}, "
            f"a MAP(2) has γ from {low:g} to {high:g}, not {gamma:g}"
        )
    gamma = min(max(gamma, low), high)
    (slow, fast), _, below = phase_means(n2, n3)
    rates = float(1 / (slow * check_mean(mean))), float(1 / (fast * mean))
    if gamma < 0:
        b = min(float((below - gamma) / slow), 1.0)
        a = min(-gamma / b, 1.0)
        return _canonical(*rates, (a, 1 - a), (b, 1 - b), 2)
    # 1 − b is the smaller root of θ₁ x² − q x + (1 − θ₂)(1 − γ).
    q = slow - gamma * fast + below * (1 - gamma)
    rest = min(
        float(
            2
            * below
            * (1 - gamma)
            / (q + math.sqrt(max(q * q - 4 * slow * below * (1 - gamma), 0)))
        ),
        1 - gamma,
    )
    a = gamma / (1 - rest) if rest < 1 else 0.0
    return _canonical(*rates, (min(a, 1.0), max(1 - a, 0.0)), (1 - rest, rest), 1)
