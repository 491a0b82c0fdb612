"""A path through time in steps that are powers of two, so that a few exponentials serve all."""

import math
from dataclasses import dataclass

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.models.markov import TAYLOR_NORM


@dataclass(frozen=True, eq=False)
class Walk:
    """A path from 0 through given points, in steps of `base` × 2^`levels`.

    Point k is reached after `stops[k]` steps.
    """

    base: float
    levels: Ints
    stops: Ints

    @classmethod
    def through(cls, points: Floats, fastest_rate: float) -> "Walk":
        """For ascending points with few binary digits, and rates up to `fastest_rate`."""
        fraction, exponent = np.frexp(np.diff(points, prepend=0.0))
        digits = (np.ldexp(fraction, 53).astype(np.int64)[:, None] >> np.arange(53)) & 1
        point, digit = np.nonzero(digits)
        powers = exponent[point] - 53 + digit
        lowest = int(powers.min(initial=0))
        levels = (powers - lowest).astype(np.int64)
        stops = np.cumsum(digits.sum(axis=1))
        return cls(2.0**lowest, levels, stops).for_rates(fastest_rate)

    def for_rates(self, fastest_rate: float) -> "Walk":
        """The same path from a base so short that a series gives the exponential there."""
        halvings = max(0, math.ceil(math.log2(2 * fastest_rate * self.base / TAYLOR_NORM)))
        return Walk(self.base / 2.0**halvings, self.levels + halvings, self.stops)
