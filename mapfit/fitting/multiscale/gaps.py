"""The part of the objective that compares gaps: their moments, their shape and their sums."""

from dataclasses import dataclass

import numpy as np

from mapfit.arrays import Floats
from mapfit.fitting.multiscale import transforms
from mapfit.fitting.multiscale.residuals import Residuals, chained, joined, softened
from mapfit.fitting.multiscale.scales import Scales, measure
from mapfit.fitting.search.rates import Rates
from mapfit.scoring.reference import QUANTILES, kolmogorov, quantile_steps
from mapfit.traces.trace import Trace

# A residual of 1 stands for each of these misses.
SCV_MISS, THIRD_MOMENT_MISS, RHO1_MISS = 0.02, 0.7, 0.015
RHO_MISS = 0.03  # at higher lags; without them, ρ₁ is met by one long lull that the trace lacks
SUMS_MISS = 0.1  # the root mean square of the rows' relative errors
SHAPE_MISS = 0.1  # the root mean square between the distribution functions
BAND, BAND_MISS = 0.06, 0.015  # where they part by more than the band, each probe counts

_LAGS = 4 ** np.arange(6)
_UNITS = np.array([SCV_MISS, THIRD_MOMENT_MISS, RHO1_MISS, *[RHO_MISS] * (len(_LAGS) - 1)])
_KNEES = np.array([50.0, 1.0, 50.0, *[2.0] * (len(_LAGS) - 1)])  # SCV and ρ₁ hardly give way
_LENIENCE = 0.5
_PROBES = 32
_SAME_GAP = 0.01  # gaps this close, relatively, form one step of the distribution function
_ERLANG_DOUBLINGS = 6  # an Erlang(64) time stands in for each fixed time t in P(X > t)


@dataclass(frozen=True, eq=False)
class GapTargets:
    """Time is in mean gaps.

    Attributes:
        correlations: at the lags 1, 4, 16, ….
        steps: the distribution function, as from `quantile_steps`.
        probes: the times at which it is fitted, its values there, and half its steps there.
        least_distance: the Kolmogorov distance that repeated gaps force on any model.
        sums_miss: the error of the sums that counts as noticeable.
        lenient: whether these targets give way to the queue.
    """

    scv: float
    correlations: Floats
    third_moment: float
    scales: Scales
    steps: tuple[Floats, Floats, Floats]
    probes: tuple[Floats, Floats, Floats]
    least_distance: float
    sums_miss: float
    lenient: bool = False

    @classmethod
    def of(cls, trace: Trace, alone: bool) -> "GapTargets":
        """`alone` means without a calibration, so that the sums must settle the queue."""
        points, below, up_to = quantile_steps(trace, QUANTILES)
        points = points / trace.mean
        times = np.unique(points[QUANTILES // _PROBES :: QUANTILES // _PROBES][:-1])
        low = below[np.searchsorted(points, times * (1 - _SAME_GAP))]
        high = up_to[np.searchsorted(points, times * (1 + _SAME_GAP), "right") - 1]
        kept = (times > 0) & (np.diff(low + high, prepend=-1) > 0)
        return cls(
            trace.scv,
            trace.autocorrelation(_LAGS[trace.count / 10 >= _LAGS]),
            trace.moment(3) / trace.mean**3,
            measure(trace),
            (points, below, up_to),
            (times[kept], (low + high)[kept] / 2, (high - low)[kept] / 2),
            float(np.where(times > 0, (high - low) / 2, high).max()),
            SUMS_MISS / 5 if alone else SUMS_MISS,
        )

    def residuals(self, rates: Rates, misses: dict[str, float]) -> Residuals:
        """With gradients in π. It adds the errors in natural units to `misses`."""
        parts = joined(
            [self._moments(rates, misses), self._sums(rates, misses), self._shape(rates)]
        )
        return Residuals(*(array * _LENIENCE for array in parts)) if self.lenient else parts

    def distance(self, rates: Rates) -> float:
        return kolmogorov(rates.model(), *self.steps)

    def _moments(self, rates: Rates, misses: dict[str, float]) -> Residuals:
        count = len(self.correlations)
        figures, *gradients = transforms.products(rates.D0, rates.D1, rates.pi, count)
        scv, third = figures[0] - 1, figures[1]
        rho = (figures[2:] - 1) / scv
        errors = np.append(
            np.log([scv / self.scv, third / self.third_moment]), rho - self.correlations
        )
        misses.update(scv=abs(errors[0]), rho1=abs(errors[2]))
        units, knees = _UNITS[: count + 2], 1.0 if self.lenient else _KNEES[: count + 2]
        values, slopes = softened(errors / units, knees)
        chain = np.diag([1 / scv, 1 / third, *[1 / scv] * count])
        chain[2:, 0] = -rho / scv
        return chained(
            values,
            slopes / units,
            [(chain @ g.reshape(count + 2, -1)).reshape(g.shape) for g in gradients],
        )

    def _sums(self, rates: Rates, misses: dict[str, float]) -> Residuals:
        target = self.scales
        logs, *gradients = transforms.log_powers(
            rates.D0, rates.D1, rates.pi, target.s, target.doublings, True
        )
        errors = np.log(logs / target.log_value)
        misses["sums"] = float(np.linalg.norm(errors * target.weights))
        values, slopes = softened(errors / self.sums_miss)
        return chained(
            values * target.weights, slopes * target.weights / self.sums_miss / logs, gradients
        )

    def _shape(self, rates: Rates) -> Residuals:
        times, middle, half_step = self.probes
        if not len(times):  # nearly every gap is zero
            return Residuals(
                *(np.empty((0, *x.shape)) for x in (np.empty(()), rates.D0, rates.D1, rates.pi))
            )
        doublings = np.full(len(times), _ERLANG_DOUBLINGS)
        logs, *gradients = transforms.log_powers(
            rates.D0, rates.D1, rates.pi, 2.0**doublings / times, doublings, False
        )
        survival: Floats = np.exp(logs)
        errors = 1 - survival - middle
        # A step uses up half its height of the band; a high one is met best at its middle.
        outside = np.maximum(np.abs(errors) - np.maximum(BAND - half_step, 0), 0)
        gentle = 1 / (SHAPE_MISS * np.sqrt(len(errors)))
        steep = np.where(outside > 0, np.maximum(half_step / BAND, 1) / BAND_MISS, 0.0)
        return chained(
            gentle * errors + steep * np.sign(errors) * outside,
            -survival * (gentle + steep),
            gradients,
        )
