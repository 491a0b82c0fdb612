"""The days and hours that say nothing of an ordinary week: gaps in the log, outages, holidays."""

from datetime import date

import numpy as np
from scipy.ndimage import label

from mapfit.base.arrays import Flags, Floats, Ints
from mapfit.base.wall_clock import date_of
from mapfit.fitting.cycle.hours import dispersion
from mapfit.fitting.cycle.level import usual_logs
from mapfit.fitting.cycle.profile import Shapes, fit_shapes
from mapfit.traces.days import CELL, Days

LEAST_SEEN = 0.5  # of a day's arrivals, to tell its level
USUALLY_BUSY = 8  # arrivals a day, beside which a day without any is no chance
_SILENT = 0.05  # of the expected arrivals
_OUTAGE = 15  # arrivals that fail to come, times the dispersion
_QUIET, _QUIET_SPREADS = 0.9, 3.5  # a holiday is below both this factor and so many spreads
_BUSY, _BUSY_SPREADS = 2.0, 5.0  # busy days are what the servers are for, so few are left out


def ordinary(days: Days, period: int, interval: float) -> tuple[Days, dict[date, str]]:
    """The log without what is unusual, and the reason for each day that lost something."""
    days = days.with_closed_hours(period)
    is_missing = _missing(days, period)
    reasons = dict.fromkeys(np.flatnonzero(is_missing).tolist(), "missing")
    days = days.without(is_missing[:, None])

    shapes = fit_shapes(days, period)
    is_out = _outages(days, shapes, interval)
    is_open = shapes.cells[days.places(period)] > 0
    is_lost = (is_out | ((days.known == 0) & (days.spanned > 0))) & is_open
    for day in np.flatnonzero(is_lost.any(axis=1) & ~is_missing).tolist():
        cause = "an outage" if is_out[day].any() else "no data"
        reasons[day] = f"{cause} for {is_lost[day].sum() * CELL / 3600:.2g} h"
    days = days.without(is_out)

    shapes = fit_shapes(days, period)
    judged = np.flatnonzero((shapes.seen >= LEAST_SEEN) & (shapes.levels > 0))
    is_unusual = np.zeros(len(days), bool)
    for day, factor in _outliers(judged, shapes.levels[judged], days.places(period)[judged]):
        is_unusual[day] = True
        reasons[day] = (
            f"{factor:.0%} of the usual" if factor < 1 else f"{factor:.2g} times the usual"
        )
    named = {date_of(days.first + day): reasons[day] for day in sorted(reasons)}
    return days.without(is_unusual[:, None]), named


def _missing(days: Days, period: int) -> Flags:
    """Days without arrivals, where the same day of other cycles has many."""
    totals, places = days.counts.sum(axis=1), days.places(period)
    usual = days.summed(totals, period) / np.maximum(days.summed(totals > 0, period), 1)
    is_unknown = ~days.known.any(axis=1)
    is_whole = days.spanned.mean(axis=1) > LEAST_SEEN
    return (totals == 0) & is_whole & (is_unknown | (usual[places] >= USUALLY_BUSY))


def _outages(days: Days, shapes: Shapes, interval: float) -> Flags:
    """The cells of each silence that the bursts cannot explain."""
    expected = shapes.expected(days)
    noise = max(dispersion(days, expected, interval), 1.0)
    silences, _ = label(((days.counts <= _SILENT * expected) & (days.known > 0)).ravel())
    failed = np.bincount(silences, expected.ravel())
    failed[0] = 0.0
    return (failed > _OUTAGE * noise)[silences].reshape(expected.shape) & (expected > 0)


def _outliers(days: Ints, levels: Floats, places: Ints) -> list[tuple[int, float]]:
    """Days far from both their weekday's and their neighbours' level, each with its factor."""
    if len(days) < 5:
        return []
    usual, scatter = usual_logs(np.log(levels), days, places)
    misses, spread = np.log(levels) - usual, np.maximum(scatter, np.exp(-usual / 2))
    is_quiet = misses < np.minimum(np.log(_QUIET), -_QUIET_SPREADS * spread)
    is_busy = misses > np.maximum(np.log(_BUSY), _BUSY_SPREADS * spread)
    is_busy &= ~np.logical_and.accumulate(is_busy[::-1])[::-1]  # the last days may be a new level
    return [(int(days[i]), float(np.exp(misses[i]))) for i in np.flatnonzero(is_quiet | is_busy)]
