"""The page on a sizing, with its curve."""

from mapfit.queues.figures import CLASS_FIGURES
from mapfit.queues.sizing.answer import Sizing
from mapfit.report.figures.queues import sizing_figure
from mapfit.report.figures.style import png
from mapfit.report.pages.render import render


def sizing_page(sizing: Sizing, subject: str) -> str:
    by_class = ["share", *sizing.queue.shown(CLASS_FIGURES)]
    return render(
        "sizing.html",
        sizing=sizing,
        subject=subject,
        figure=png(sizing_figure(sizing)),
        by_class=by_class,
    )
