"""The mean waits of many models beside one trace, as one small PNG image for each model."""

import io
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from mapfit.base.arrays import Floats
from mapfit.report.figures.against_trace import load_panel
from mapfit.report.figures.style import DPI, logged


class WaitSeries:
    """The mean wait of one trace against any of `models`, on the same axes for all.

    A sweep needs hundreds, so only the model's line is drawn anew.
    """

    def __init__(self, loads: Floats, trace: Floats, models: Floats) -> None:
        figure = Figure(figsize=(5, 3.2), dpi=DPI)
        canvas: Any = FigureCanvasAgg(figure)
        self._canvas = canvas
        self._axes = figure.subplots(gridspec_kw={"left": 0.17, "bottom": 0.16, "right": 0.97})
        load_panel(self._axes, loads, models.max(axis=0), trace, "Mean wait", "seconds")
        self._axes.update_datalim([(loads[0], models[models > 0].min(initial=models.max() or 1.0))])
        self._axes.autoscale_view()
        self._axes.legend(frameon=False, loc="upper left")
        self._axes.lines[0].set_animated(True)
        canvas.draw()
        self._background = canvas.copy_from_bbox(figure.bbox)

    def __call__(self, model: Floats) -> bytes:
        self._canvas.restore_region(self._background)
        self._axes.lines[0].set_ydata(logged(model))
        self._axes.draw_artist(self._axes.lines[0])
        image = io.BytesIO()
        imsave(
            image,
            self._canvas.buffer_rgba(),
            format="png",
            metadata={"Software": "mapfit"},
            pil_kwargs={"compress_level": 2},
        )
        return image.getvalue()
