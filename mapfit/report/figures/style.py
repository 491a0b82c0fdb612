"""The look that all figures share."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from mapfit.base.arrays import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#555555",
    "#B8A800",
    "#882255",
)
DPI = 110


class _Displayed(Figure):
    """A notebook shows it even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png(self)


def new_figure(width: float, height: float, **options: Any) -> Figure:
    return _Displayed(figsize=(width, height), **options)


def row_of_panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = new_figure(8 + count, 3.2, layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def logged(values: Floats) -> Floats:
    """A logarithmic axis has no place for zero."""
    return np.where(values > 0, values, np.nan)


def dress(axes: Axes, title: str, x: str, y: str, x_log: bool = False, y_log: bool = False) -> None:
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold", y=1.0)
    axes.set(
        xlabel=x, ylabel=y, xscale="log" if x_log else "linear", yscale="log" if y_log else "linear"
    )
    for axis, logarithmic in ((axes.xaxis, x_log), (axes.yaxis, y_log)):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 15):g}"))
        if logarithmic:
            axis.set_major_locator(_Decades())
            axis.set_minor_locator(NullLocator())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6")


class _Decades(LogLocator):
    """Powers of ten, with 2 and 5 between them where the axis is short."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        short = 0 < vmin < vmax < 40 * vmin
        return LogLocator(subs=(1, 2, 5) if short else (1,), numticks=6).tick_values(vmin, vmax)


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=DPI, metadata={"Software": "mapfit"})
    return image.getvalue()
