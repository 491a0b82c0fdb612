"""How strongly a log follows the hours of the day, and the days of the week."""

from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.wall_clock import DAY, HOUR
from mapfit.traces.days import PER_HOUR, Days, by_hour
from mapfit.traces.traffic import Traffic

LEAST_DAYS = {"day": 4, "week": 14}
COARSEST = {"day": 6 * HOUR, "week": DAY}  # counts that show the cycle
_ROUNDING = 1e-12
_STRONG, _PEAKED = 0.4, 1.25  # a strength, and the busiest hour's usual arrivals over the mean


class Cycles(NamedTuple):
    """A strength is the share of the hourly counts' variance that a cycle explains, from 0 to 1.

    The other cycle's part is taken out first. It is None where the log is too short to tell.
    """

    daily: float | None = None
    weekly: float | None = None
    peak: float = 1.0

    @property
    def are_strong(self) -> bool:
        return max(self.daily or 0, self.weekly or 0) >= _STRONG and self.peak >= _PEAKED


def is_long_enough(traffic: Traffic, cycle: str) -> bool:
    """A log may begin and end with closed hours, so it can fall short by most of a day."""
    return traffic.duration > (LEAST_DAYS[cycle] - 1) * DAY


def cycles_of(traffic: Traffic) -> Cycles:
    if not traffic.start or not is_long_enough(traffic, "day"):
        return Cycles()
    period = 7 if is_long_enough(traffic, "week") else 1
    days = Days.of(traffic).with_closed_hours(period)
    known = by_hour(days.known).ravel() / PER_HOUR
    hours = np.flatnonzero(known > 0.5)
    rates = days.hourly.ravel()[hours] / known[hours]
    if not rates.size or not np.ptp(rates):
        return Cycles(0.0, 0.0 if period > 1 else None)
    hours = (hours + 24 * days.first) % (24 * period)

    roots = np.sqrt(rates)  # on which one burst does not outweigh all else
    by_day, by_week = _means(roots, hours % 24), _means(roots, hours)
    fitted = len(np.unique(hours))
    rest = _scatter(roots - by_week, fitted)

    def strength(part: Floats, size: int) -> float:
        """Of a cycle that is made of so many numbers, and so explains some noise as well."""
        with_part = _scatter(roots - by_week + part, fitted - size)
        return max(1 - rest / with_part, 0.0) if with_part > _ROUNDING * roots.var() else 0.0

    shows_hours = (traffic.interval or 0) <= COARSEST["day"]
    return Cycles(
        strength(by_day - roots.mean(), 23) if shows_hours else None,
        strength(by_week - by_day, fitted - 24) if period > 1 else None,
        float(_means(rates, hours).max() / rates.mean()),
    )


def _means(values: Floats, groups: Ints) -> Floats:
    """Of each value's group."""
    return (np.bincount(groups, values) / np.bincount(groups).clip(1))[groups]


def _scatter(misses: Floats, fitted: int) -> float:
    return float((misses**2).sum()) / max(len(misses) - fitted, 1)
