"""The made-up traffic of the tutorial."""

from datetime import date

import numpy as np

from mapfit.models.clocked import ClockedMAP, Doubt
from mapfit.models.histogram import Histogram
from mapfit.models.map import MAP
from mapfit.models.marked import Mark, MarkedMAP, independently


def example_model() -> MarkedMAP:
    """A web service that is quiet, busy or in a rush. The busier it is, the more searches come."""
    switches = [[0, 1 / 120, 0], [1 / 90, 0, 1 / 180], [0, 1 / 20, 0]]
    arrivals = MAP.from_rates(np.array(switches), np.diag([1.0, 4.0, 12.0]))
    page = Mark([0.9, 0.8, 0.6], Histogram([0.1], [0.7], [1]), "page")
    search = Mark([0.1, 0.2, 0.4], Histogram([1.0], [3.0], [1]), "search")
    return MarkedMAP(arrivals, [page, search])


def example_weeks() -> ClockedMAP:
    """A help line with a morning and an afternoon peak, busy Mondays and quiet weekends."""
    hours = (np.arange(96) + 0.5) / 4
    morning, afternoon = (np.exp(-(((hours - peak) / 2.5) ** 2)) for peak in (10, 15))
    calls_an_hour = 4 + np.outer([1.2, 1, 1, 1, 0.9, 0.4, 0.3], 110 * morning + 80 * afternoon)
    switches = np.array([[0, 0.02], [0.1, 0]])
    talk = Histogram([30, 120, 300], [120, 300, 900], [0.3, 0.45, 0.25])
    return ClockedMAP(
        independently(MAP.from_rates(switches, np.diag([0.85, 1.75])), talk),
        calls_an_hour / 3600,
        date(2026, 1, 5),
        "UTC",
        doubt=Doubt(day_spread=0.1, day_correlation=0.3, hour_correlation=0.6),
        hour_spread=0.1,
    )
