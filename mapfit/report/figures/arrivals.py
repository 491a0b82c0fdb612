"""A distribution, a MAP, a trace or counts on their own."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mapfit.base.arrays import Floats
from mapfit.models.map import MAP
from mapfit.models.me import ME
from mapfit.report.figures.style import COLOURS, dress, row_of_panels
from mapfit.traces.counts import Counts
from mapfit.traces.trace import Trace
from mapfit.traces.traffic import Traffic

_SAMPLED = 20_000  # gaps of a MAP
_MOST_BINS = 400


def distribution_figure(model: ME) -> Figure:
    figure, (body, tail) = row_of_panels(2)
    times = np.linspace(0, model.mean * (1 + 3 * min(model.scv, 1) ** 0.5), 300)
    body.plot(times, model.pdf(times), color=COLOURS[0])
    dress(body, "Density", "gap (s)", "per second")
    _survival(tail, model)
    return figure


def map_figure(model: MAP) -> Figure:
    figure, (rate, tail, memory) = row_of_panels(3)
    _rate(rate, *_binned(Trace(model.sample(_SAMPLED))), "Rate of a sample")
    _survival(tail, model.marginal)
    lags = np.unique(np.geomspace(1, 10_000, 80).astype(int))
    memory.plot(lags, model.autocorrelation(lags), color=COLOURS[0])
    dress(memory, "Autocorrelation", "lag", "", x_log=True)
    return figure


def trace_figure(trace: Trace) -> Figure:
    return _traffic_figure(trace, *_binned(trace))


def counts_figure(counts: Counts) -> Figure:
    """An unknown interval leaves a hole in the line."""
    return _traffic_figure(counts, counts.series, counts.interval)


def _traffic_figure(traffic: Traffic, counts: Floats, width: float) -> Figure:
    figure, (axes,) = row_of_panels(1)
    _rate(axes, counts, width, "Rate of the arrivals")
    if traffic.start:
        axes.set_xlabel(f"{axes.get_xlabel()} since {traffic.start.isoformat(' ', 'seconds')}")
    return figure


def _binned(trace: Trace) -> tuple[Floats, float]:
    """The arrivals in each of some equal intervals, and their length."""
    bins = max(min(_MOST_BINS, trace.count // 20), 1)
    counts, _ = np.histogram(np.cumsum(trace.gaps), bins)
    return counts.astype(float), trace.duration / bins


def _survival(axes: Axes, model: ME) -> None:
    times = model.mean * np.geomspace(0.01, 30 * max(model.scv, 1), 200)
    above = model.sf(times)
    axes.plot(times, np.where(above > 1e-6, above, np.nan), color=COLOURS[0])
    dress(axes, "Tail of a gap", "gap (s)", "share above it", x_log=True, y_log=True)


def _rate(axes: Axes, counts: Floats, width: float, title: str) -> None:
    """Beside it are Poisson arrivals, which vary by chance alone."""
    chance = np.random.default_rng(0).poisson(np.nanmean(counts), len(counts))
    unit, length = _time_unit(width * len(counts))
    times = width / length * np.arange(len(counts))
    # The dots show a count between two unknown ones, which draws no line.
    axes.plot(times, counts / width, ".-", color=COLOURS[0], lw=1, ms=1.5, label="these arrivals")
    axes.plot(times, chance / width, color=COLOURS[4], lw=1, label="Poisson, for comparison")
    dress(axes, title, f"time ({unit})", "arrivals a second")
    axes.set_ylim(0, 1.3 * max(np.nanmax(counts), chance.max()) / width)
    axes.legend(frameon=False, loc="upper left", ncols=2, fontsize=8, columnspacing=1)


def _time_unit(span: float) -> tuple[str, float]:
    """The longest unit that fits into the span five times, and its seconds."""
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if span > 5 * length:
            return unit, length
    return "s", 1
