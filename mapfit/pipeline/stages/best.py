"""Write one trace's best model."""

from pathlib import Path

from mapfit.atomic import write_text
from mapfit.errors import check_choice
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.results import open_results


def best(grid: File, *, output: File) -> None:
    """`output` is named after the trace."""
    results = open_results(grid)
    rows = {Path(layout.best_model_file(name)).name: r for name, r in results.best_rows().items()}
    write_text(
        output, results.model_file(rows[check_choice("best model", Path(output).name, rows)])
    )
