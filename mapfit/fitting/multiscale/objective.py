"""The whole objective of the multiscale fit."""

from dataclasses import dataclass

import numpy as np

from mapfit.arrays import Floats
from mapfit.errors import FitError
from mapfit.fitting.multiscale.calibration import QueueTargets
from mapfit.fitting.multiscale.gaps import GapTargets
from mapfit.fitting.multiscale.residuals import Residuals, joined
from mapfit.fitting.search.descent import Point
from mapfit.fitting.search.rates import Rates


@dataclass(frozen=True, eq=False)
class Objective:
    """`slowest` is the lowest rate, per mean gap, that a model may have."""

    gaps: GapTargets
    queue: QueueTargets | None
    slowest: float

    def at(self, logs: Floats, passages: dict[float, Floats]) -> Point | None:
        """None for a model too extreme to compute with."""
        misses: dict[str, float] = {}
        try:
            with np.errstate(all="ignore"):
                rates = Rates(logs, self.slowest)
                gaps = self.gaps.residuals(rates, misses)
                terms = Residuals(
                    gaps.values, gaps.by_D0, *rates.through_pi(gaps.by_D1, gaps.by_vector)
                )
                if self.queue is not None:
                    terms = joined([terms, self.queue.residuals(rates, misses, passages)])
                point = Point(rates, terms.values, rates.jacobian(*terms[1:]), misses)
                return point if np.isfinite(point.cost + point.jacobian.sum()) else None
        except (FitError, np.linalg.LinAlgError):
            return None
