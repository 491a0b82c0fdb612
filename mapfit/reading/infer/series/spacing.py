"""Whether times are evenly spaced, though some may be missing or a little late."""

from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats


class Spacing(NamedTuple):
    """Attributes:
    interval: the usual step, in seconds.
    multiples: each step as a number of intervals.
    """

    interval: float
    multiples: Floats

    @classmethod
    def of(cls, steps: Floats) -> "Spacing":
        """Some of the steps must be above zero."""
        apart = steps[steps > 0]
        single = apart[apart < 1.5 * np.quantile(apart, 0.05)]
        usual = np.quantile(single, 0.5, method="lower")
        # Jitter nearly cancels in the mean, and rounding takes the rest.
        mean = single[np.abs(single - usual) <= 0.25 * usual].mean() if len(single) > 2 else usual
        rounded = float(f"{mean:.4g}")
        interval = rounded if np.ptp(single) else float(usual)
        return cls(interval, steps / interval)

    @property
    def single_share(self) -> float:
        """Of the steps above zero, those that skip no interval."""
        return float(np.mean(np.rint(self.multiples[self.multiples > 0]) == 1))

    def is_even(self, jitter: float) -> bool:
        """Whether nearly every step is within `jitter` of a whole number of intervals."""
        apart = self.multiples[self.multiples > 0]
        near = np.abs(apart - np.maximum(np.rint(apart), 1)) <= jitter
        return bool(np.count_nonzero(near) >= 0.95 * len(apart))
