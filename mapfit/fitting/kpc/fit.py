"""The three-step KPC fit of J MAP(2)s, whose Kronecker product has the order 2ᴶ.

With mean 1, write v = (SCV − 1)/2 and h = E[X³]/6 for a MAP(2). Then

    E[X₀ X_k] = 1 + v γᵏ    and    E[X₀ X_a X_a+b] = 1 + v γᵃ + v γᵇ + (h − 1 − 2v) γᵃ⁺ᵇ,

and these multiply under the product. Step 1 fits each v and γ to the autocorrelations, step 2
each h to the triple products, and step 3 composes. The factors' means only scale time, so the
trace's mean settles them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from mapfit.base.arrays import Floats, Ints, Seed, generator
from mapfit.base.errors import InputError, check_count, warn
from mapfit.base.progress import track
from mapfit.base.threads import one_thread
from mapfit.fitting.kpc.compose import kronecker
from mapfit.fitting.map2.adjust import adjusted, roomiest_n3
from mapfit.fitting.map2.forms import match_map2, phase_means
from mapfit.fitting.result import Fit, fittable
from mapfit.models.map import MAP, as_lags
from mapfit.traces.given import TraceLike
from mapfit.traces.trace import Trace

ORDERS = (2, 4, 8, 16, 32)

_LAGS, _TRIPLE_LAGS = 80, 12  # how many, spaced evenly in their logarithm
_LONGEST = 0.1  # lag, as a share of the trace
_SCV_WEIGHT = 30.0  # of its relative error, against the autocorrelations' mean error
_THIRD_MOMENT_WEIGHT = 0.2  # of its relative error, against the triple products' mean error
_LEAST_V = -0.25  # of the one factor that may be more regular than a Poisson process
_TINY_V = 1e-4
_SKEW_RANGE = (-9.0, 5.0)  # of ln(h/(1 + v)² − 1) − ln v


@dataclass(frozen=True, eq=False)
class _Targets:
    """In units of the mean. `triples[a, b]` is E[X₀ X_a X_a+b] at the `spacings`."""

    scv: float
    h: float
    lags: Ints
    covariances: Floats
    spacings: Ints
    triples: Floats

    @classmethod
    def of(cls, trace: Trace, wanted: int | Sequence[int] | None = None) -> "_Targets":
        given = as_lags(
            np.atleast_1d(max(2, int(_LONGEST * trace.count)) if wanted is None else wanted)
        )
        if not given.size or given.min() < 1 or given.max() >= trace.count:
            raise InputError(f"the lags of kpc must lie from 1 to below the {trace.count:,} gaps")
        longest = max(int(given.max()), 2)
        lags = np.unique(given) if np.ndim(wanted or 0) else _spaced(int(given[0]), _LAGS)
        spacings = _spaced(longest // 2, _TRIPLE_LAGS)
        x = trace.gaps / trace.mean
        # Reading the trace as a circle gives every product the same gaps, and so the same mean.
        circle = np.concatenate([x, x[:longest]])
        triples = np.empty((len(spacings), len(spacings)))
        for i, a in enumerate(spacings):
            pairs = x * circle[a : a + len(x)]
            triples[i] = [
                np.einsum("i,i", pairs, circle[a + b : a + b + len(x)]) / len(x) for b in spacings
            ]
        return cls(
            trace.scv,
            float(np.mean(x**3)) / 6,
            lags,
            trace.autocorrelation(lags) * trace.scv,
            spacings,
            triples,
        )


@one_thread
def fit_kpc(
    trace: TraceLike,
    order: int = 16,
    *,
    starts: int = 20,
    lags: int | Sequence[int] | None = None,
    seed: Seed = 0,
) -> Fit[MAP]:
    """Fit a Kronecker product of MAP(2)s from several starts, and keep the best.

    Args:
        order: 2, 4, 8, 16 or 32.
        lags: those of the autocorrelations to fit, or the longest of 80 that are spaced evenly in
            their logarithm. By default that is a share of the trace's length.

    Returns:
        The objective is the sum of the two steps' mean squared errors.
    """
    if order not in ORDERS:
        raise InputError(f"the order of kpc must be a power of two from 2 to 32, not {order!r}")
    data, rng = fittable(trace, order), generator(seed)
    targets = _Targets.of(data, lags)
    runs = []
    for _ in track(range(check_count("starts", starts)), "KPC starts"):
        v, gamma, first = _correlations(targets, order.bit_length() - 1, rng)
        h, second = _skews(targets, v, gamma, rng)
        runs.append(
            (
                2 * (first.cost + second.cost),
                first.nfev + second.nfev,
                min(first.status, second.status) > 0,
                (v, h, gamma),
            )
        )
    cost, steps, converged, (v, h, gamma) = min(runs, key=lambda run: run[0])
    general = match_map2(1.0, *adjusted(2 * (1 + v[0]), 3 * h[0] / (1 + v[0]), gamma[0]))
    factors = [general, *map(_diagonal, v[1:], h[1:], gamma[1:])]
    model = kronecker(*factors).with_mean(data.mean)
    if data.scv < 1 + 2 * _LEAST_V:
        warn(f"the trace's SCV is {data.scv:.3g}, but a product of MAP(2)s has at least 0.5")
    parts = [
        {"scv": f.scv, "third_moment": f.moment(3), "gamma": float(g)}
        for f, g in zip(factors, gamma, strict=True)
    ]
    details = {"factors": parts, "parameters": 3 * len(factors) + 1}
    return Fit(model, "kpc", cost, steps, "converged" if converged else "iteration limit", details)


def _correlations(
    targets: _Targets, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, OptimizeResult]:
    """Step 1. Each γ is sought as the log of its time constant, with a sign for the first."""
    sign = np.ones(count)
    if targets.covariances[0] * (targets.scv - 1) < 0 and rng.random() < 0.7:
        sign[0] = -1.0
    total = np.log((1 + targets.scv) / 2)
    weights = (
        1
        / (np.abs(targets.covariances) + 0.1 * np.abs(targets.covariances).max() + 1e-3)
        / np.sqrt(len(targets.lags))
    )

    def unpacked(x: Floats) -> tuple[Floats, Floats]:
        v, gamma = np.expm1(x[:count]), sign * np.exp(-np.exp(-x[count:]))
        n2 = 2 * (1 + v[0])
        gamma[0] = adjusted(n2, roomiest_n3(n2), gamma[0]).gamma  # a regular factor allows few
        return v, gamma

    def residuals(x: Floats) -> Floats:
        v, gamma = unpacked(x)
        covariances = np.prod(1 + v * gamma ** targets.lags[:, None], axis=1) - 1
        return np.append(
            (covariances - targets.covariances) * weights, _SCV_WEIGHT * (x[:count].sum() - total)
        )

    # A memory that the lags cannot see decay could as well outlast the trace.
    longest = np.log(max(targets.lags[-1] / 3, 2))
    low = np.array([np.log1p(_LEAST_V)] + [_TINY_V] * (count - 1) + [-3.0] * count)
    high = np.repeat([max(total, 0) + 1, longest], count)
    start = np.concatenate(
        [
            total * rng.dirichlet(np.ones(count)),
            (np.arange(count) + rng.random(count)) * longest / count,
        ]
    )
    found = least_squares(residuals, np.clip(start, low, high), bounds=(low, high), max_nfev=150)
    return (*unpacked(found.x), found)


def _skews(
    targets: _Targets, v: Floats, gamma: Floats, rng: np.random.Generator
) -> tuple[Floats, OptimizeResult]:
    """Step 2. A factor with v > 0 allows any h above (1 + v)²; with v < 0, hardly any choice."""
    decay = gamma ** targets.spacings[:, None]
    a, b = decay[:, None, :], decay[None, :, :]
    weights = (
        1
        / (np.abs(targets.triples - 1) + 0.1 * np.abs(targets.triples - 1).max() + 1e-3)
        / len(targets.spacings)
    )

    # The first factor's n₃ must leave room for its γ.
    n2 = 2 * (1 + v[0])
    low, high = (adjusted(n2, n3, gamma[0], ("n2", "gamma", "n3")).n3 * n2 / 6 for n3 in (0, 1e6))

    def unpacked(x: Floats) -> Floats:
        h: Floats = (1 + v) ** 2 * (1 + np.abs(v) * np.exp(x))
        h[0] = min(max(h[0], low), high)
        return h

    def residuals(x: Floats) -> Floats:
        h = unpacked(x)
        triples = np.prod(1 + v * (a + b) + (h - 1 - 2 * v) * a * b, axis=2)
        return np.append(
            (triples - targets.triples) * weights,
            _THIRD_MOMENT_WEIGHT * np.log(h.prod() / targets.h),
        )

    found = least_squares(
        residuals, rng.normal(-1, 1, len(v)).clip(*_SKEW_RANGE), bounds=_SKEW_RANGE, max_nfev=100
    )
    return unpacked(found.x), found


def _diagonal(v: float, h: float, gamma: float) -> MAP:
    """The MAP(2) with mean 1 and a diagonal D0: two exponential phases, kept with chance γ."""
    means, above, below = phase_means(2 * (1 + v), 3 * h / (1 + v))
    pi = np.array([below, above]) / (above + below)
    return MAP.from_rates(
        np.zeros((2, 2)), (gamma * np.eye(2) + (1 - gamma) * pi) / np.array(means)[:, None]
    )


def _spaced(end: int, count: int) -> Ints:
    return np.unique(np.geomspace(1, end, count).round().astype(np.int64))
