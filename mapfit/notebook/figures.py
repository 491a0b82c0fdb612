"""One figure for each kind of result."""

from functools import singledispatch
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mapfit.base.arrays import Floats
from mapfit.fitting.judged import JudgedFit
from mapfit.fitting.result import Fit
from mapfit.models.map import MAP
from mapfit.models.me import ME
from mapfit.pipeline.report import plots
from mapfit.pipeline.report.comparison import Comparison
from mapfit.pipeline.report.drawing import COLOURS, dress, new_figure
from mapfit.pipeline.report.sizing import sizing_figure
from mapfit.queues.result import QueueFigures
from mapfit.queues.sizing.answer import Sizing
from mapfit.scoring.verdict import Verdict
from mapfit.traces.counts import Counts
from mapfit.traces.trace import Trace

_SAMPLED, _BINS = 20_000, 400


@singledispatch
def shown(subject: object) -> Figure:
    raise NotImplementedError(type(subject))


@shown.register
def _distribution(model: ME) -> Figure:
    figure, (body, tail) = _panels(2)
    times = np.linspace(0, model.mean * (1 + 3 * min(model.scv, 1) ** 0.5), 300)
    body.plot(times, model.pdf(times), color=COLOURS[0])
    dress(body, "Density", "gap (s)", "per second")
    _survival(tail, model)
    return figure


@shown.register
def _map(model: MAP) -> Figure:
    figure, (rate, tail, memory) = _panels(3)
    _rate(rate, Trace(model.sample(_SAMPLED)), "Rate of a sample")
    _survival(tail, model.marginal)
    lags = np.unique(np.geomspace(1, 10_000, 80).astype(int))
    memory.plot(lags, model.autocorrelation(lags), color=COLOURS[0])
    dress(memory, "Autocorrelation", "lag", "", x_log=True)
    return figure


@shown.register
def _trace(trace: Trace) -> Figure:
    figure, (axes,) = _panels(1)
    _rate(axes, trace, "Rate of the arrivals")
    return figure


@shown.register(Fit)
def _fit(fit: Fit[Any]) -> Figure:
    return shown(fit.model)


@shown.register
def _judged(fit: JudgedFit) -> Figure:
    subject = Comparison("", "", "", "", fit.model, fit.verdict, ())
    return plots.comparison_figure(subject)


@shown.register
def _verdict(verdict: Verdict) -> Figure:
    figure, (axes,) = _panels(1)
    plots.queue_panel(axes, verdict)
    axes.legend(frameon=False)
    return figure


@shown.register
def _queue(result: QueueFigures) -> Figure:
    columns = vars(result)
    groups = {
        "Waits": ("seconds", ["p99_wait", "p95_wait", "mean_wait"]),
        "Number in system": ("", ["p99_in_system", "mean_in_system"]),
        "Shares of the arrivals": ("", ["wait_probability", "loss", "abandoned"]),
    }
    drawn = {
        (title, unit): found
        for title, (unit, names) in groups.items()
        if (found := [name for name in names if np.any(columns.get(name, 0))])
    }
    figure, panels = _panels(len(drawn))
    for axes, ((title, unit), names) in zip(panels, drawn.items(), strict=True):
        for name, colour in zip(names, COLOURS, strict=False):
            axes.plot(result.utilization, plots.logged(columns[name]), "o-", c=colour, label=name)
        dress(axes, title, "utilization", unit, y_log=True)
        axes.legend(frameon=False)
    return figure


shown.register(Sizing, sizing_figure)


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = new_figure(8 + count, 3.2, layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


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
