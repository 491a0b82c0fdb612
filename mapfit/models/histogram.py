"""A distribution of service times: a mixture of uniform pieces, which may be single values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, finite_array, frozen
from mapfit.base.errors import InputError, check_count

_PIECES_PER_OCTAVE = 2
_FINEST = 2.0**-8  # of the mean; shorter times share one piece, apart from zero
_PRINTED = 1e-6  # by which the weights may miss a sum of 1


@dataclass(frozen=True, eq=False, init=False)
class Histogram:
    """With probability `weights[i]`, a time is uniform between `low[i]` and `high[i]` seconds."""

    low: Floats
    high: Floats
    weights: Floats

    def __init__(self, low: ArrayLike, high: ArrayLike, weights: ArrayLike) -> None:
        given = {"low": low, "high": high, "weights": weights}
        a, b, p = (finite_array(f"a service's {name}", x, 1) for name, x in given.items())
        if not len(a) == len(b) == len(p):
            raise InputError("a service needs as many lows and highs as weights")
        if a.min() < 0 or (b < a).any():
            raise InputError("each piece of a service needs 0 ≤ low ≤ high")
        if p.min() < 0 or abs(p.sum() - 1) > _PRINTED:
            raise InputError("the weights of a service must not be negative, and must sum to 1")
        vars(self).update(low=frozen(a), high=frozen(b), weights=frozen(p))

    @classmethod
    def of(cls, times: ArrayLike, quantiles: int = 32) -> "Histogram":
        """The distribution of a sample, cut at so many quantiles and at every half octave.

        Each piece has the mean and the variance of its times, so the whole has them too.
        """
        x = np.sort(finite_array("the service times", np.atleast_1d(times), 1))
        if x[0] < 0:
            raise InputError(f"a service time cannot be negative, as {x[0]:g} is")
        steps = _PIECES_PER_OCTAVE * math.log2(len(x) / _FINEST)
        edges = x.mean() * _FINEST * 2 ** (np.arange(steps) / _PIECES_PER_OCTAVE)
        ranks = np.arange(check_count("quantiles", quantiles)) * len(x) // quantiles
        cuts = np.searchsorted(x, np.concatenate([[0.0], edges, x[ranks]]), "right")
        starts = np.unique(np.append(0, cuts[cuts < len(x)]))
        sizes = np.diff(starts, append=len(x))
        excess = x - np.repeat(x[starts], sizes)  # which keeps a piece of equal times exact
        shift = np.add.reduceat(excess, starts) / sizes
        variance = np.maximum(np.add.reduceat(excess**2, starts) / sizes - shift**2, 0.0)
        middle = x[starts] + shift
        reach = np.minimum(np.sqrt(3 * variance), middle)
        return cls(middle - reach, middle + reach, sizes / len(x))

    @classmethod
    def mixture(cls, parts: Sequence["Histogram"], shares: Floats) -> "Histogram":
        return cls(
            np.concatenate([part.low for part in parts]),
            np.concatenate([part.high for part in parts]),
            np.concatenate([p.weights * share for p, share in zip(parts, shares, strict=True)]),
        )

    @property
    def mean(self) -> float:
        return float(self.weights @ (self.low + self.high)) / 2

    @property
    def second_moment(self) -> float:
        return float(self.weights @ (self.low**2 + self.low * self.high + self.high**2)) / 3

    def survival(self, time: float) -> float:
        """The probability of a longer time."""
        width = self.high - self.low
        above = np.clip(self.high - time, 0.0, width) / np.where(width > 0, width, 1.0)
        return float(self.weights @ np.where(width > 0, above, self.high > time))

    def quantile(self, share: float) -> float:
        """The least time that this share does not exceed."""
        low, high = 0.0, float(self.high.max())
        while low < (middle := (low + high) / 2) < high:
            low, high = (middle, high) if self.survival(middle) > 1 - share else (low, middle)
        return high if self.survival(0.0) > 1 - share else 0.0

    def scaled(self, factor: float) -> "Histogram":
        return Histogram(self.low * factor, self.high * factor, self.weights)
