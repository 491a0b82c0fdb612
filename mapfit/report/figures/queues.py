"""A queue's figures against its load, and a sizing's against the size."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mapfit.queues.figures import is_time
from mapfit.queues.result import QueueFigures
from mapfit.queues.sizing.answer import Sizing
from mapfit.queues.sizing.targets import Target
from mapfit.report.figures.style import COLOURS, dress, logged, new_figure, row_of_panels

# Each panel's title and unit, and its figures.
_PANELS = {
    ("Waits", "seconds"): ["p99_wait", "p95_wait", "mean_wait"],
    ("Number in system", ""): ["p99_in_system", "mean_in_system"],
    ("Shares of the arrivals", ""): ["wait_probability", "loss", "abandoned", "service_level"],
}


def queue_figure(result: QueueFigures) -> Figure:
    """A figure that the result lacks, or that is zero throughout, is left out."""
    columns = vars(result)
    drawn = {}
    for heading, names in _PANELS.items():
        if present := [name for name in names if np.any(columns.get(name))]:
            drawn[heading] = present
    figure, panels = row_of_panels(len(drawn))
    for axes, ((title, unit), names) in zip(panels, drawn.items(), strict=True):
        for name, colour in zip(names, COLOURS, strict=False):
            axes.plot(result.utilization, logged(columns[name]), "o-", c=colour, label=name)
        dress(axes, title, "utilization", unit, y_log=True)
        axes.legend(frameon=False)
    return figure


def sizing_figure(sizing: Sizing) -> Figure:
    figure = new_figure(9, 3.6 * len(sizing.targets), layout="constrained")
    panels = np.atleast_1d(figure.subplots(len(sizing.targets)))
    for axes, target in zip(panels, sizing.targets, strict=True):
        _target_panel(axes, sizing, target)
    return figure


def _target_panel(axes: Axes, sizing: Sizing, target: Target) -> None:
    sizes = [row[sizing.vary] for row in sizing.curve]
    values = np.array([row[target.figure] for row in sizing.curve])
    axes.plot(sizes, values, color=COLOURS[0], marker="o", markersize=4)
    for size, row in zip(sizes, sizing.curve, strict=True):
        if ends := (row["intervals"] or {}).get(target.figure):
            axes.plot([size, size], ends, color=COLOURS[0], alpha=0.5)

    axes.axhline(target.limit, color=COLOURS[1], linestyle="--", label="target")
    axes.axvline(sizing.answer, color=COLOURS[2], label=f"answer: {sizing.answer:g}")
    if sizing.poisson_answer:
        label = f"with Poisson arrivals: {sizing.poisson_answer:g}"
        axes.axvline(sizing.poisson_answer, color=COLOURS[6], linestyle=":", label=label)

    unit = "seconds" if is_time(target.figure) else ""
    dress(axes, str(target), sizing.vary.replace("rate", "arrivals a second"), unit)
    # The scale is linear near zero, which the figure may reach.
    if 0 < 30 * target.limit < values.max() < np.inf:
        axes.set_yscale("symlog", linthresh=10.0 ** np.floor(np.log10(target.limit)))
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=sizing.vary != "rate"))
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
