"""What is known of one queue at one load, however it was found."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cache
from types import MappingProxyType

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError
from mapfit.queues.figures import is_share, percentile_of, within_of
from mapfit.queues.station import SAME_TIME

_LONGEST = 1e13


class Outcome(ABC):
    """Figures are computed when they are asked for. Time is in mean service times.

    Attributes:
        remarks: what the user should know before trusting the figures.
        classes: the outcome for each class of arrivals, without the numbers in system.
    """

    method = "exact"
    remarks: tuple[str, ...] = ()
    classes: Mapping[str, "Outcome"] = MappingProxyType({})
    loss = abandoned = 0.0
    wait_probability: float
    mean_wait: float
    mean_in_system: float
    mean_service = 1.0

    @property
    def mean_response(self) -> float:
        return self.mean_wait + self.mean_service

    def figure(self, name: str) -> float:
        if percentile := percentile_of(name):
            return self.percentile(*percentile)
        within = within_of(name)
        value = float(getattr(self, name)) if within is None else self.service_level(within)
        return min(max(value, 0.0), 1.0) if is_share(name) else value  # rounding can overshoot

    def service_level(self, within: float) -> float:
        """The share of all arrivals whose service starts within that time."""
        late = self.tail("wait", within and within + SAME_TIME)
        return (1 - self.loss - self.abandoned) * (1 - late)

    def interval(self, name: str) -> tuple[float, float] | None:
        """The 95% confidence interval of a simulated figure."""
        return None

    @abstractmethod
    def tail(self, of: str, value: float) -> float:
        """The probability that the `wait`, the `response` or the number `in_system` is larger."""

    def distribution(self, count: int) -> Floats:
        """The shares of the time with 0, 1, … count − 1 in the system."""
        return -np.diff([1.0, *(self.tail("in_system", level) for level in range(count))])

    def percentile(self, of: str, share: float) -> float:
        """The least value whose tail is at most `share`."""
        if of == "in_system":
            return least_level(lambda level: self.tail(of, level), share, 0)
        if of == "wait" and self.tail(of, 0.0) <= share:
            return 0.0
        waiting = self.mean_wait / (self.wait_probability or 1.0)
        typical = waiting if of == "wait" else self.mean_response
        return _crossing(cache(lambda x: self.tail(of, x) - share), max(typical, 1e-9))


def _crossing(excess: Callable[[float], float], guess: float) -> float:
    from scipy.optimize import brentq

    low = high = 2.0 ** math.ceil(math.log2(guess))
    while excess(high) > 0:
        low, high = high, 2 * high
        if high > _LONGEST:
            raise FitError(f"the percentile is beyond {_LONGEST:.0e} service times")
    while excess(low) <= 0:
        low, high = low / 2, low
        if low < 1 / _LONGEST:
            return 0.0
    return float(brentq(excess, low, high, xtol=1e-300, rtol=1e-8))


def least_level(tail: Callable[[int], float], share: float, start: int) -> int:
    """The least level from `start` up whose tail is at most `share`."""

    def excess(level: int) -> float:
        return math.log(max(tail(level), 1e-9) / share)

    low, above = start, excess(start)
    if above <= 0:
        return start
    high = 4 * start + 4
    while (below := excess(high)) > 0:
        low, above, high = high, below, 4 * high
        if high > _LONGEST:
            raise FitError(f"the queue's percentile is beyond {_LONGEST:.0e}")
    while high - low > 1:  # the Illinois method: the log of the tail is nearly straight
        middle = min(max(round(low + (high - low) * above / (above - below)), low + 1), high - 1)
        if (value := excess(middle)) > 0:
            low, above, below = middle, value, below * max(1 - value / above, 0.5)
        else:
            above *= max(1 - value / below, 0.5) if below else 0.5
            high, below = middle, value
    return high
