"""Fitted models beside their trace: lines are a model, and dots the trace."""

import itertools
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import FitError
from mapfit.models.map import MAP
from mapfit.queues.engines.interface import BRIEF
from mapfit.queues.fed_queue import FedQueue
from mapfit.queues.service import own_mean
from mapfit.report.comparison import Comparison
from mapfit.report.figures.style import COLOURS, dress, logged, new_figure, row_of_panels
from mapfit.scoring.reference import LAGS, LEVELS, RARE_SHARES, Reference, deciding_figure
from mapfit.scoring.verdict import Verdict

_TRACE: dict[str, Any] = {"color": "#222222", "marker": "o", "markersize": 4, "linestyle": "none"}
_RAREST = 1e-4  # of the queue's tail


def comparison_figure(subject: Comparison) -> Figure:
    """The gaps' body and tail, their autocorrelation, the mean wait and the queue's tail."""
    seen = subject.verdict.trace
    height = 6.4 if seen.has_gaps else 3.4
    figure = new_figure(11, height)
    panels = figure.subplot_mosaic(
        "aabbcc;dddeee" if seen.has_gaps else "dddeee",
        gridspec_kw={
            "left": 0.075,
            "right": 0.985,
            "top": 1 - 0.32 / height,
            "bottom": 0.51 / height,
            "wspace": 1.0,
            "hspace": 0.4,
        },
    )
    if seen.has_gaps:
        _gap_panels(panels["a"], panels["b"], subject.model, seen)
        _autocorrelation_panel(panels["c"], subject.model, seen)
    _queue_panel(panels["d"], subject.verdict)
    _queue_tail_panel(panels["e"], subject)
    return figure


def verdict_figure(verdict: Verdict) -> Figure:
    figure, (axes,) = row_of_panels(1)
    _queue_panel(axes, verdict)
    axes.legend(frameon=False)
    return figure


def approaches_figure(subjects: Mapping[str, Comparison]) -> Figure:
    """Each approach's mean wait and autocorrelation, and its queue's tail at three loads."""
    seen = next(iter(subjects.values())).verdict.trace
    figure = new_figure(11, 6.6)
    spacing = {"left": 0.075, "right": 0.985, "top": 0.95, "bottom": 0.08, "wspace": 0.28}
    (waits, memory, legend), tails = figure.subplots(2, 3, gridspec_kw={**spacing, "hspace": 0.4})
    lags = _lags_up_to(LAGS[-1])
    shown = _shown_loads(seen)
    for (name, subject), colour in zip(subjects.items(), itertools.cycle(COLOURS)):
        mean_wait = logged(subject.verdict.model.mean_wait)
        waits.plot(seen.utilization, mean_wait, color=colour, label=name)
        memory.plot(lags, subject.model.autocorrelation(lags), color=colour)
        for axes, i in zip(tails, shown, strict=False):
            axes.plot(*_model_tail(subject, i), color=colour)
    waits.plot(seen.utilization, logged(seen.mean_wait), **_TRACE, label="trace")
    memory.plot(LAGS, seen.autocorrelation, **_TRACE)
    dress(waits, "Mean wait", "utilization", "seconds", y_log=bool(seen.mean_wait.any()))
    dress(memory, "Autocorrelation", "lag", "", x_log=True)
    for axes, i in zip(tails, shown, strict=False):
        axes.plot(LEVELS + 1, logged(seen.queue_tail[i]), **_TRACE)
        _dress_tail(axes, f"The queue's tail at {seen.utilization[i]:g}")
    legend.legend(*waits.get_legend_handles_labels(), frameon=False, loc="center left")
    for axes in (legend, *tails[len(shown) :]):
        axes.set_axis_off()
    return figure


def load_panel(
    axes: Axes, loads: Floats, model: Floats, trace: Floats, title: str, unit: str
) -> None:
    """One figure of the queue against the utilization. The model's line comes first."""
    _pair(axes, (loads, logged(model)), (loads, logged(trace)))
    axes.lines[0].set_marker(".")
    dress(axes, title, "utilization", unit, y_log=bool(model.any() or trace.any()))


def _queue_panel(axes: Axes, verdict: Verdict) -> None:
    """The figure that the queue error is about."""
    ours, seen = verdict.model, verdict.trace
    loads = seen.utilization
    if deciding_figure(verdict.queue) == "loss":
        load_panel(axes, loads, ours.figures["loss"], seen.figures["loss"], "Loss", "share")
        return
    load_panel(axes, loads, ours.mean_wait, seen.mean_wait, "Mean wait", "seconds")
    if ours.independent_wait is not None:
        label = "if service times were independent"
        axes.plot(loads, logged(ours.independent_wait), ".--", color=COLOURS[1], label=label)
        axes.legend(frameon=False)
    if seen.interval:
        speed_up = verdict.queue.rate * seen.mean if verdict.queue.rate else 1.0
        label = "counts decide the waits above"
        axes.axhline(seen.interval / speed_up, color="#888888", ls=":", label=label)
        axes.legend(frameon=False)


def _gap_panels(body: Axes, tail: Axes, model: MAP, seen: Reference) -> None:
    positive = np.flatnonzero(seen.gap_quantile > 0)
    shown = positive[np.linspace(0, len(positive) - 1, 40).astype(int)]
    longest = seen.gap_quantile[-1] * 1.5
    t = np.geomspace(seen.gap_quantile[shown[0]] / 2, longest, 200)
    _pair(body, (t, model.cdf(t)), (seen.gap_quantile[shown], seen.share_up_to[shown]))
    dress(body, "Distribution of a gap", "gap (s)", "share up to it", x_log=True)
    body.legend(frameon=False)

    rare = np.isfinite(seen.rare_gaps) & (seen.rare_gaps > 0)
    t = np.geomspace(seen.rare_gaps[rare].min(initial=longest / 10), longest, 100)
    above = np.maximum(model.marginal.sf(t), 1e-12)
    _pair(tail, (t, above), (seen.rare_gaps[rare], RARE_SHARES[rare]))
    dress(tail, "Its tail", "gap (s)", "share above it", x_log=True, y_log=True)
    tail.set_ylim(RARE_SHARES[rare].min(initial=0.1) / 10, 1)


def _autocorrelation_panel(axes: Axes, model: MAP, seen: Reference) -> None:
    known = np.isfinite(seen.autocorrelation)
    lags = _lags_up_to(LAGS[known].max(initial=2))
    _pair(axes, (lags, model.autocorrelation(lags)), (LAGS[known], seen.autocorrelation[known]))
    dress(axes, "Autocorrelation", "lag", "", x_log=True)


def _lags_up_to(last: int) -> Ints:
    return np.unique(np.geomspace(1, last, 80).round().astype(int))


def _queue_tail_panel(axes: Axes, subject: Comparison) -> None:
    seen = subject.verdict.trace
    for i, colour in zip(_shown_loads(seen), COLOURS, strict=False):
        axes.plot(LEVELS + 1, logged(seen.queue_tail[i]), **{**_TRACE, "color": colour})
        numbers, tail = _model_tail(subject, i)
        label = f"{seen.utilization[i]:g}"
        axes.plot(numbers, tail, color=colour, label=label if len(tail) else f"{label}, trace only")
    _dress_tail(axes, "The queue's tail")
    axes.legend(title="utilization", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    box = axes.get_position()
    axes.set_position((box.x0, box.y0, 0.8 * box.width, box.height))


def _shown_loads(seen: Reference) -> Ints:
    return np.unique(np.linspace(0, len(seen.utilization) - 1, 3).round().astype(int))


def _model_tail(subject: Comparison, load: int) -> tuple[Ints, Floats]:
    """The numbers in system and their shares, as far as they can be computed and are drawn."""
    model = subject.with_work or subject.model
    tail = []
    with suppress(FitError):
        if own_mean(model) or not subject.borrows_work:
            queue = FedQueue(model, subject.queue, effort=BRIEF)
            point = queue.at(subject.verdict.trace.utilization[load], ["mean_in_system"])
            for level in LEVELS:
                tail.append(point.outcome.tail("in_system", level))
                if tail[-1] < _RAREST:
                    break
    return LEVELS[: len(tail)] + 1, np.maximum(tail, 1e-12)


def _dress_tail(axes: Axes, title: str) -> None:
    dress(axes, title, "number in system", "share of time at or above", x_log=True, y_log=True)
    axes.set_ylim(_RAREST, 1.5)


def _pair(axes: Axes, model: tuple[np.ndarray, Floats], trace: tuple[np.ndarray, Floats]) -> None:
    axes.plot(*model, color=COLOURS[0], label="model")
    axes.plot(*trace, **_TRACE, label="trace")
