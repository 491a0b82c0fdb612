"""Two-state sources with given second-order figures of counts. Time is in counting intervals.

A source whose rate has the variance v, and whose two switching rates add up to κ, has the rate
covariance v exp(−κt). Integrating that over two intervals gives its counts

    the variance  mean + 2v (κ − 1 + exp(−κ))/κ²  and
    the covariance  v (1 − exp(−κ))²/κ² exp(−κ(k − 1))  at lag k.

These add up over independent sources, and do not depend on how κ is split between the states.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import hyp1f1

from mapfit.base.arrays import Floats
from mapfit.fitting.kpc.compose import superpose
from mapfit.models.map import MAP

_FASTEST = 0.8  # κ of the fastest source, as published
_MOST_RUNGS = 64  # closer ones than these describe the same time scale


@dataclass(frozen=True, eq=False)
class Sources:
    """The total `rate`, and each source's κ and v."""

    rate: float
    switching: Floats
    variances: Floats

    @classmethod
    def self_similar(
        cls, count: int, rate: float, correlation: float, hurst: float, time_scales: float
    ) -> "Sources":
        """Up to `count`, whose counts have this lag-1 correlation and then decay as k^(2H − 2)."""
        speeds, weights = _ladder(count, 2 - 2 * hurst, time_scales)
        # Sources that switch within an interval cap the correlation, so slow them until it fits.
        for halvings in itertools.count():
            kappa = _FASTEST * speeds / 2**halvings
            covariance = weights @ (np.expm1(-kappa) / kappa) ** 2
            variance = weights @ _variance_factor(kappa)
            if covariance > correlation * variance:
                break
        return cls(
            rate, kappa, weights * correlation * rate / (covariance - correlation * variance)
        )

    def count_variances(self, windows: Floats) -> Floats:
        """Of the number of arrivals in windows of these lengths."""
        bursts = _variance_factor(np.outer(windows, self.switching)) @ self.variances
        return self.rate * windows + bursts * windows**2

    def superposed(self, skews: Floats) -> MAP:
        """The MAP, whose counts have the same mean and covariances for any `skews` ≥ 0.

        At a skew of 0 a source is silent in its low state. A larger one makes its high state
        rarer and higher. The rate that the sources leave over is a Poisson stream.
        """
        deviations = np.sqrt(self.variances)
        share = min(1.0, self.rate / deviations.sum())  # a source's mean over its deviation
        poisson = max(0.0, self.rate - deviations.sum()) / len(deviations)
        parts = []
        for kappa, deviation, skew in zip(self.switching, deviations, skews, strict=True):
            odds = np.exp(2 * skew) / share**2  # of the low state
            rates = deviation * np.array([share + np.sqrt(odds), -share * np.expm1(-skew)])
            hidden = kappa / (1 + odds) * np.array([[0, odds], [1, 0]])
            parts.append(MAP.from_rates(hidden, np.diag(rates + poisson)))
        return superpose(*parts)


def _ladder(count: int, beta: float, decades: float) -> tuple[Floats, Floats]:
    """Relative κ and v, slowest first, with which Σ v exp(−κt) follows t^−β at each t = 1/κ.

    The rungs are evenly spaced in ln κ. Each supplies what the slower ones leave of the power
    law; the faster ones have died out by then. A rung with nothing to supply stays empty, and
    the ladder is made finer until `count` are filled.
    """
    best = np.empty(0), np.empty(0)
    for rungs in range(count, _MOST_RUNGS + 1):
        speeds, weights = np.logspace(-decades, 0, rungs), np.zeros(rungs)
        for i, speed in enumerate(speeds):
            weights[i] = max(0, speed**beta - weights[:i] @ np.exp(1 - speeds[:i] / speed))
        filled = weights > 0
        if len(best[0]) < filled.sum() <= count:
            best = speeds[filled], weights[filled]
        if len(best[0]) == count:
            break
    return best


def _variance_factor(x: Floats) -> Floats:
    """2(x − 1 + exp(−x))/x², in a form that does not cancel for a slow source."""
    factor: Floats = hyp1f1(1, 3, -x)
    return factor
