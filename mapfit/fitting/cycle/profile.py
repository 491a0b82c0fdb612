"""The shape of each day of the cycle. Days share theirs as far as they are alike."""

from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.traces.days import CELLS, PER_HOUR, Days, by_hour

_HALF_LIFE = 28  # days, of a day's weight
_PASSES = 3  # between the shapes and the levels, which a partial day couples
_ALIKE = 4.0  # two weekdays share nothing once their squared distance exceeds its noise so often
_STANDS_OUT = 2.0  # times its noise, below which a detail within an hour is dropped
_PLENTY = 100  # arrivals a day; with more, a day tells little more of the shape
_SURELY_CLOSED = 10  # arrivals that were to be expected where none came


class Shapes(NamedTuple):
    """Attributes:
    cells: the share of a day's arrivals in each cell, for each day of the cycle.
    levels: the arrivals that each day of the log would have had, were it known whole.
    seen: the share of each day's arrivals that falls into its known time.
    foreseen: for each hour of the log, what its day's level and the other days' shape give.
    """

    cells: Floats
    levels: Floats
    seen: Floats
    foreseen: Floats

    def expected(self, days: Days) -> Floats:
        """In each cell of the log, given its day's level."""
        return self.levels[:, None] * self.cells[days.places(len(self.cells))] * days.known


def fit_shapes(days: Days, period: int) -> Shapes:
    places, totals = days.places(period), days.counts.sum(axis=1)
    counts, known = days.summed(days.counts, period), days.summed(days.known, period)
    on_any_day = ratio(counts.sum(axis=0), known.sum(axis=0))  # for a time that was never seen
    cells = _as_shares(np.where(known > 0, ratio(counts, known), on_any_day))
    for _ in range(_PASSES):
        seen = (cells[places] * days.known).sum(axis=1)
        levels = ratio(totals, seen)
        pool = _Pool(days, period, levels)
        hourly, own_part = pool.hourly()
        cells = _as_shares(pool.within_hours(hourly))

    # Each day's own part is taken out, so that its misses are as large as a new day's.
    own = ratio(by_hour(pool.counts), by_hour(pool.exposure))
    others = ratio(hourly[places] - own_part * own, np.round(1 - own_part, 9))
    foreseen = by_hour(cells[places] * days.known) * ratio(others.clip(0), hourly[places])
    foreseen *= ratio(totals, foreseen.sum(axis=1))[:, None]
    return Shapes(cells, levels, seen, foreseen)


def recency(days: Days) -> Floats:
    """Each day's weight, as a column."""
    return 0.5 ** (np.arange(len(days))[::-1, None] / _HALF_LIFE)


def ratio(above: Floats | float, below: Floats) -> Floats:
    """It is 0 where there is nothing to divide by."""
    is_defined = below > 0
    return np.where(is_defined, above, 0.0) / np.where(is_defined, below, 1.0)


class _Pool:
    """The days of the log, as evidence on each day of the cycle.

    Attributes:
        counts, exposure: each cell's arrivals and its day's level, both weighted.
    """

    def __init__(self, days: Days, period: int, levels: Floats) -> None:
        self._days, self._period, self._places = days, period, days.places(period)
        weights = recency(days) / (levels[:, None] + _PLENTY)
        weights /= np.median(weights[levels > 0])  # so that the sums are about numbers of arrivals
        self.counts, self.exposure = weights * days.counts, weights * levels[:, None] * days.known
        self._sharing = _sharing(
            days, period, by_hour(self.counts), by_hour(self.exposure) / PER_HOUR
        )

    def _pooled(self, table: Floats) -> Floats:
        """Shape (days of the cycle, hours, cells of an hour)."""
        sums = self._days.summed(table, self._period).reshape(self._period, 24, -1)
        return np.einsum("abh,bhc->ahc", self._sharing, sums)

    def hourly(self) -> tuple[Floats, Floats]:
        """Each hour's mean share in a cell, and the weight that each hour of the log has in it.

        Of the day's harmonics, each is kept as far as it stands out of the days' scatter.
        """
        counts, exposure = by_hour(self.counts), by_hour(self.exposure)
        total = self._pooled(exposure)[..., 0]
        shares = ratio(self._pooled(counts)[..., 0], total)
        parts = ratio(exposure, total[self._places])
        misses = ratio(counts - exposure * shares[self._places], np.sqrt(1 - parts.clip(0, 0.9)))
        pulls = ratio(self._sharing[:, self._places] * misses, total[:, None])
        noise = (np.abs(np.fft.rfft(pulls)) ** 2).sum(axis=1)
        harmonics = np.fft.rfft(shares)
        trust = np.clip(1 - ratio(noise, np.abs(harmonics) ** 2), 0.0, 1.0)
        trust[:, 0] = 1.0
        smooth = np.maximum(np.fft.irfft(harmonics * trust), shares / 2)
        is_closed = (shares == 0) & ((smooth * total >= _SURELY_CLOSED) | (_smoothed(shares) == 0))
        return np.where(is_closed, 0.0, smooth), parts * trust.mean(axis=1)[self._places, None]

    def within_hours(self, hourly: Floats) -> Floats:
        """A smooth curve through the hours, with the details on which odd and even days agree."""
        counts, exposure, curve = (
            self._pooled(self.counts),
            self._pooled(self.exposure),
            _curve(hourly),
        )
        details = np.where(exposure > 0, ratio(counts, exposure) - curve, 0.0)
        details -= details.mean(axis=2, keepdims=True)

        misses = self.counts - curve.reshape(self._period, CELLS)[self._places] * self.exposure
        signs = (-1.0) ** np.arange(len(misses))[:, None]
        noise = ratio(self._pooled(signs * misses), exposure).var(axis=2)
        trust = np.clip(1 - _STANDS_OUT * ratio(noise, details.var(axis=2)), 0.0, 1.0)

        cells = np.maximum(curve + trust[..., None] * details, 0.0)
        is_closed = (counts == 0) & (curve * exposure >= _SURELY_CLOSED)
        return np.where(is_closed, 0.0, cells).reshape(self._period, CELLS)


def _as_shares(cells: Floats) -> Floats:
    return ratio(cells, cells.sum(axis=1, keepdims=True))


def _smoothed(by_hour: Floats) -> Floats:
    """Each hour with half of each neighbour."""
    return (np.roll(by_hour, 1, -1) + 2 * by_hour + np.roll(by_hour, -1, -1)) / 4


def _sharing(days: Days, period: int, counts: Floats, exposure: Floats) -> Floats:
    """How much each day of the cycle learns from each other, hour by hour."""
    total, number = days.summed(exposure, period), days.summed(exposure > 0, period)
    # On the scale of square roots, the scatter of counts depends little on their mean.
    roots = np.sqrt(ratio(days.summed(counts, period), total))
    misses = (np.sqrt(ratio(counts, exposure)) - roots[days.places(period)]) * (exposure > 0)
    scatter = ratio((misses**2).sum(axis=0), np.maximum(number - 1, 0).sum(axis=0))
    noise = np.maximum(ratio(_smoothed(scatter), number), ratio(0.25, total))

    is_compared = (number > 0)[:, None] & (number > 0)
    apart = ratio((roots[:, None] - roots) ** 2, noise[:, None] + noise) * is_compared
    excess = np.maximum(_smoothed(apart), apart.mean(axis=2, keepdims=True)) - 1
    is_open = roots.sum(axis=1) > 0
    return np.clip(1 - excess / _ALIKE, 0.0, 1.0) ** 2 * (is_open[:, None] & is_open)[..., None]


def _curve(hourly: Floats) -> Floats:
    """Within each hour a slope towards its neighbours, unless those are closed."""
    flat = hourly.ravel()
    before, after = (np.where(n > 0, n, flat) for n in (np.roll(flat, 1), np.roll(flat, -1)))
    slope = np.clip((after - before) / 2, -flat, flat).reshape(hourly.shape)
    offsets = (np.arange(PER_HOUR) + 0.5) / PER_HOUR - 0.5
    return hourly[..., None] + slope[..., None] * offsets
