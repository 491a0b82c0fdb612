"""The two steps: sources for the counts, then their skews for the gaps' autocorrelations."""

import numbers

import numpy as np
from scipy.optimize import least_squares

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError, check_choice, warn
from mapfit.base.threads import one_thread
from mapfit.fitting.andersen_nielsen.sources import Sources
from mapfit.fitting.andersen_nielsen.variance_time import VarianceTime
from mapfit.fitting.result import Fit, fittable
from mapfit.models.map import MAP
from mapfit.traces.given import TraceLike

ORDERS = (4, 8, 16, 32)
GAPS = ("covariances", "correlations", "none")

_SPANS = {
    "correlation": (0.001, 0.999),
    "hurst": (0.501, 0.999),
    "time_scales": (0.1, 12.0),
    "interval": (0.1, 1e9),
}
_LAGS = 40  # how many, spaced evenly in their logarithm
_LONGEST = 0.1  # lag, as a share of the trace
_MOST_SKEW = 5.0  # the high state is then 22,000 times rarer
_START_SKEWS = (0.01, 1.0)


@one_thread
def fit_andersen_nielsen(
    trace: TraceLike,
    order: int = 16,
    *,
    hurst: float | None = None,
    correlation: float | None = None,
    time_scales: float | None = None,
    interval: float | None = None,
    gaps: str = "covariances",
) -> Fit[MAP]:
    """Superpose two-state sources whose counts look self-similar, with the trace's mean.

    The figures that default to None are estimated from the trace.

    Args:
        order: 4, 8, 16 or 32, for two to five sources.
        hurst: the Hurst parameter H. The counts' covariance decays as lag^(2H − 2).
        correlation: of the counts in neighbouring intervals.
        time_scales: over how many powers of ten that decay holds.
        interval: in which arrivals are counted, in mean gaps.
        gaps: what the second step fits of the gaps. "correlations" is the published objective.
            It can be met by shrinking the SCV, which "covariances", from lag 0 on, prevents.
            "none" leaves the step out.

    Returns:
        The objective is the second step's mean squared error; for "none", that of "covariances".
    """
    check_choice("gaps", gaps, GAPS)
    if order not in ORDERS:
        raise InputError(f"the order of andersen-nielsen must be 4, 8, 16 or 32, not {order!r}")
    data, count = fittable(trace, order), int(order).bit_length() - 1
    curve = VarianceTime.of(data, 1.0 if interval is None else _given("interval", interval))
    interval = _best_interval(curve, count) if interval is None else float(interval)
    given = {"correlation": correlation, "hurst": hurst, "time_scales": time_scales}
    figures = {
        name: _reachable(name, estimate) if given[name] is None else _given(name, given[name])
        for name, estimate in _estimates(curve, interval).items()
    }
    sources = Sources.self_similar(count, interval, **figures)
    skews = np.zeros(len(sources.switching))
    if len(skews) < count:
        warn(
            f"a Hurst parameter of {figures['hurst']:.3g} over {figures['time_scales']:.2g} time "
            f"scales leaves no work for more sources, so the order is {2 ** len(skews)}"
        )
    spaced = np.geomspace(1, _LONGEST * data.count, _LAGS).round().astype(np.int64)
    lags = np.union1d([0], spaced)
    seen = data.autocorrelation(lags)

    def residuals(skews: Floats) -> Floats:
        model = sources.superposed(skews)
        scale = 1.0 if gaps == "correlations" else model.scv / data.scv
        return scale * model.autocorrelation(lags) - seen

    steps, stop = 0, "matched the counts"
    if gaps != "none":
        # One-sided differences are so noisy that the result would depend on the time unit.
        runs = (
            least_squares(residuals, skews + start, "3-point", (0, _MOST_SKEW), max_nfev=100)
            for start in _START_SKEWS
        )
        best = min(runs, key=lambda run: run.cost)
        skews, steps, stop = best.x, best.nfev, "converged" if best.success else "iteration limit"
    details = {
        **figures,
        "interval": interval,
        "switching_rates": (sources.switching / (interval * data.mean)).tolist(),
        "parameters": 4 + (0 if gaps == "none" else len(skews)),
    }
    model, error = sources.superposed(skews).with_mean(data.mean), np.mean(residuals(skews) ** 2)
    return Fit(model, "andersen-nielsen", float(error), steps, stop, details)


def _estimates(curve: VarianceTime, interval: float) -> dict[str, float]:
    return {
        "correlation": curve.correlation(interval),
        "hurst": curve.hurst,
        "time_scales": curve.decades(interval),
    }


def _best_interval(curve: VarianceTime, count: int) -> float:
    """The interval whose sources, as many as can be, come nearest to the whole curve.

    The method matches a correlation and no variance, so the interval sets the curve's height.
    """

    def miss(interval: float) -> tuple[int, float]:
        figures = {name: _nearest(name, x) for name, x in _estimates(curve, interval).items()}
        sources = Sources.self_similar(count, interval, **figures)
        ratios = sources.count_variances(curve.windows / interval) / curve.variances
        return count - len(sources.switching), float(np.mean(np.log(ratios) ** 2))

    return float(min(curve.windows[: len(curve.windows) // 2], key=miss))


def _nearest(name: str, value: float) -> float:
    return float(np.clip(value, *_SPANS[name]))


def _given(name: str, value: object) -> float:
    low, high = _SPANS[name]
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def _reachable(name: str, estimate: float) -> float:
    nearest = _nearest(name, estimate)
    if nearest != estimate:
        warn(
            f"the trace's counts do not look self-similar: the estimate of {name} is "
            f"{estimate:.3g}, so the fit uses {nearest:g}. Another method will suit it better"
        )
    return nearest
