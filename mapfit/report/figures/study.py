"""The approaches over many traces, and along the further axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mapfit.report.figures.style import COLOURS, dress, new_figure
from mapfit.report.study import AxisEffect, Standing

_WIDE_RANGE = 30  # the ratio of values from which an axis is logarithmic


def standing_figure(standing: Standing) -> Figure:
    """A performance profile, after Dolan and Moré, and the error against the time of a fit."""
    figure = new_figure(11, 3.6, layout="constrained")
    profile, cost = figure.subplots(1, 2)
    table = standing.table.head(len(COLOURS))
    ratios = standing.errors.div(standing.errors.min(axis=1), axis=0)[table.index]
    reach = max(1.05 * np.nanmax(ratios), 1.1)
    dress(profile, "Share of the traces within a factor of the best", "factor", "", x_log=reach > 4)
    dress(
        cost, "Queue error against CPU time", "seconds for a fit", "", True, table.error.max() > 4
    )
    for (name, row), colour in zip(table.iterrows(), COLOURS, strict=False):
        steps = np.sort(ratios[name].dropna())
        shares = np.arange(len(steps) + 1) / len(ratios)
        profile.step([1, *steps, reach], [*shares, shares[-1]], where="post", c=colour)
        cost.plot(max(row.seconds, 1e-4), row.error, "o", c=colour, label=_literal(name))
    if standing.is_unseen:
        cost.axhline(standing.to_beat, c="#222222", ls="--", lw=1, label="the trace's own replay")
    profile.set(xlim=(1, reach), ylim=(0, 1.03))
    _legend(cost)
    return figure


def axis_figure(effect: AxisEffect) -> Figure:
    figure = new_figure(9, 3.2, layout="constrained")
    axes, points = figure.subplots(), effect.points
    values, errors = points.value, np.exp(points["mean"])
    is_number = values.dtype.kind in "if"
    is_wide = is_number and 0 < _WIDE_RANGE * values.min() < values.max()
    name = _literal(effect.name)
    dress(axes, f"Queue error by {name}", name, "", is_wide, errors.max() > 4 * errors.min())
    if not is_number:
        places, labels = values.factorize()
        points = points.assign(value=places)
        axes.set_xticks(range(len(labels)), list(map(_literal, labels)))
    elif values.dtype.kind == "i" and not is_wide:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    leading = points.groupby("approach")["mean"].min().nsmallest(len(COLOURS)).index
    for approach, colour in zip(leading, COLOURS, strict=False):
        line = points[points.approach == approach].sort_values("value")
        middle, spread = np.exp(line["mean"]), np.exp(line["std"].fillna(0))
        bars = [middle - middle / spread, middle * spread - middle]
        style = "o-" if is_number and not effect.is_sampled else "o"
        axes.errorbar(
            line.value, middle, bars, fmt=style, c=colour, ms=4, capsize=3, label=_literal(approach)
        )
    _legend(axes)
    return figure


def _legend(axes: Axes) -> None:
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _literal(text: object) -> str:
    """Matplotlib would read a user's $…$ as a formula, and hide a label that begins with _."""
    return str(text).replace("$", r"\$").replace("_", "\N{WORD JOINER}_", str(text).startswith("_"))
