"""A distribution, a MAP or a trace on its own."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mapfit.base.arrays import Floats
from mapfit.models.map import MAP
from mapfit.models.me import ME
from mapfit.report.figures.style import COLOURS, dress, row_of_panels
from mapfit.traces.counts import Counts
from mapfit.traces.trace import Trace

_SAMPLED, _BINS = 20_000, 400


def distribution_figure(model: ME) -> Figure:
    figure, (body, tail) = row_of_panels(2)
    times = np.linspace(0, model.mean * (1 + 3 * min(model.scv, 1) ** 0.5), 300)
    body.plot(times, model.pdf(times), color=COLOURS[0])
    dress(body, "Density", "gap (s)", "per second")
    _survival(tail, model)
    return figure


def map_figure(model: MAP) -> Figure:
    figure, (rate, tail, memory) = row_of_panels(3)
    _rate(rate, Trace(model.sample(_SAMPLED)), "Rate of a sample")
    _survival(tail, model.marginal)
    lags = np.unique(np.geomspace(1, 10_000, 80).astype(int))
    memory.plot(lags, model.autocorrelation(lags), color=COLOURS[0])
    dress(memory, "Autocorrelation", "lag", "", x_log=True)
    return figure


def trace_figure(trace: Trace) -> Figure:
    figure, (axes,) = row_of_panels(1)
    _rate(axes, trace, "Rate of the arrivals")
    return figure


def _survival(axes: Axes, model: ME) -> None:
    times = model.mean * np.geomspace(0.01, 30 * max(model.scv, 1), 200)
    axes.plot(times, np.where((above := model.sf(times)) > 1e-6, above, np.nan), color=COLOURS[0])
    dress(axes, "Tail of a gap", "gap (s)", "share above it", x_log=True, y_log=True)


def _rate(axes: Axes, trace: Trace, title: str) -> None:
    """Beside it are Poisson arrivals, which vary by chance alone."""
    counts: Floats
    if isinstance(trace, Counts):
        counts, width = trace.counts, trace.interval
    else:
        bins = max(min(_BINS, trace.count // 20), 1)
        counts = np.histogram(np.cumsum(trace.gaps), bins)[0].astype(float)
        width = trace.count * trace.mean / bins
    chance = np.random.default_rng(0).poisson(counts.mean(), len(counts))
    span = width * len(counts)
    unit, size = next(
        (u, s) for u, s in (("days", 86400), ("min", 60), ("s", 1)) if span > 5 * s or s == 1
    )
    times = width / size * np.arange(len(counts))
    axes.plot(times, counts / width, color=COLOURS[0], linewidth=1, label="these arrivals")
    axes.plot(times, chance / width, color=COLOURS[4], linewidth=1, label="Poisson, for comparison")
    dress(axes, title, f"time ({unit})", "arrivals a second")
    axes.set_ylim(0, 1.3 * max(counts.max(), chance.max()) / width)
    axes.legend(frameon=False, loc="upper left", ncols=2, fontsize=8, columnspacing=1)
