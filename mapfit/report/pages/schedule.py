"""The pages on a schedule, and on a model with a clock."""

from mapfit.models.clocked import ClockedMAP
from mapfit.report.comparison import Comparison
from mapfit.report.figures.against_trace import comparison_figure
from mapfit.report.figures.schedules import clocked_figure, schedule_figure
from mapfit.report.figures.style import png
from mapfit.report.pages.render import render
from mapfit.scoring.schedule import Schedule


def schedule_page(plan: Schedule, subject: str) -> str:
    return render("schedule.html", plan=plan, subject=subject, figure=png(schedule_figure(plan)))


def clocked_page(model: ClockedMAP, bursts: Comparison) -> str:
    figures = png(clocked_figure(model)), png(comparison_figure(bursts))
    return render("clocked.html", model=model, bursts=bursts, figures=figures)
