"""Write the report."""

from mapfit.base.atomic import write_text
from mapfit.pipeline.report.figures import load_figures
from mapfit.pipeline.report.page import sweep_page
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.receipts import vouching
from mapfit.pipeline.storage.results import open_results


def report(grid: File, figures: File, page: File, *, output: File) -> None:
    """`output` is the receipt."""
    with vouching(output, [page]):
        write_text(page, sweep_page(open_results(grid), load_figures(figures)))
