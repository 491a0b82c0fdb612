"""Draw a sweep's figures."""

from mapfit.pipeline.storage.figures import draw_figures, save_figures
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.results import open_results


def figures(sweep: File, *, output: File) -> None:
    save_figures(draw_figures(open_results(sweep)), output)
