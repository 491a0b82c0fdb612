"""The variance of a trace's counts against the window's length, and what the fit reads from it."""

from dataclasses import dataclass

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError
from mapfit.traces.trace import Trace

_WINDOWS = 10  # the fewest that the trace must hold for a variance to be taken
_LEAST_INTERVALS = 3 * _WINDOWS
_LEAST_VARIANCE = 1e-9  # stands for none, as of periodic arrivals, in a logarithm


@dataclass(frozen=True, eq=False)
class VarianceTime:
    """The `variances` of the number of arrivals in `windows` of that many mean gaps."""

    windows: Floats
    variances: Floats

    @classmethod
    def of(cls, trace: Trace, shortest: float) -> "VarianceTime":
        """For sliding windows of 1, 2, 3, 4, 6, 8, 12, … times the shortest."""
        times = np.cumsum(trace.gaps / trace.mean)
        totals = np.searchsorted(times, np.arange(0, trace.count, shortest))
        if len(totals) < _LEAST_INTERVALS:
            raise InputError(
                f"the trace holds {len(totals)} intervals of {shortest:g} mean gaps, but the fit "
                f"needs {_LEAST_INTERVALS}. Use a longer trace or a shorter interval."
            )
        sizes = np.sort(np.outer([1, 3], 2 ** np.arange(len(totals).bit_length())), axis=None)
        sizes = sizes[_WINDOWS * sizes <= len(totals)]
        variances = [np.var(totals[size:] - totals[:-size]) for size in sizes]
        return cls(shortest * sizes.astype(np.float64), np.maximum(variances, _LEAST_VARIANCE))

    @property
    def hurst(self) -> float:
        """Half the slope in logarithms, without the first quarter, which Poisson noise flattens."""
        x, y = np.log([self.windows, self.variances])[:, len(self.windows) // 4 :]
        return float(np.polyfit(x, y, 1)[0] / 2)

    def correlation(self, window: float) -> float:
        """Of the counts in neighbouring windows, which add up to one of twice the length."""
        single, double = np.interp([window, 2 * window], self.windows, self.variances)
        return float(double / (2 * single) - 1)

    def decades(self, window: float) -> float:
        """The powers of ten from this window to the longest."""
        return float(np.log10(self.windows[-1] / window))
