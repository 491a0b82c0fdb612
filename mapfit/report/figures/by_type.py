"""The figure that `plot` gives for each type of model or result."""

from functools import singledispatch
from typing import Any

from matplotlib.figure import Figure

from mapfit.fitting.judged import JudgedFit
from mapfit.fitting.result import Fit
from mapfit.models.clocked import ClockedMAP
from mapfit.models.map import MAP
from mapfit.models.me import ME
from mapfit.queues.result import QueueFigures
from mapfit.queues.sizing.answer import Sizing
from mapfit.queues.slots.result import ScheduleResult
from mapfit.report.comparison import Comparison
from mapfit.report.figures.against_trace import comparison_figure, verdict_figure
from mapfit.report.figures.arrivals import (
    counts_figure,
    distribution_figure,
    map_figure,
    trace_figure,
)
from mapfit.report.figures.queues import queue_figure, sizing_figure
from mapfit.report.figures.schedules import clocked_figure, schedule_figure, slots_figure
from mapfit.scoring.schedule import Schedule
from mapfit.scoring.verdict import Verdict
from mapfit.traces.counts import Counts
from mapfit.traces.trace import Trace


@singledispatch
def figure_of(subject: object) -> Figure:
    raise NotImplementedError(type(subject))


figure_of.register(ME, distribution_figure)
figure_of.register(MAP, map_figure)
figure_of.register(Trace, trace_figure)
figure_of.register(Counts, counts_figure)
figure_of.register(Verdict, verdict_figure)
figure_of.register(QueueFigures, queue_figure)
figure_of.register(Sizing, sizing_figure)
figure_of.register(ClockedMAP, clocked_figure)
figure_of.register(Schedule, schedule_figure)
figure_of.register(ScheduleResult, slots_figure)


@figure_of.register(Fit)
def _fit(fit: Fit[Any]) -> Figure:
    return figure_of(fit.model)


@figure_of.register
def _judged(fit: JudgedFit) -> Figure:
    if fit.has_clock:
        return clocked_figure(fit.model)
    return comparison_figure(Comparison("", "", "", "", fit.model, fit.verdict, ()))
