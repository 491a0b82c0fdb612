"""Write one trace's best model."""

from pathlib import Path

from mapfit.base.atomic import write_text
from mapfit.base.errors import check_choice
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.results import open_results


def best(grid: File, *, output: File) -> None:
    """`output` lies in the folder `best` beside the grid, and is named after the trace."""
    results, name = open_results(grid), Path(output).relative_to(Path(grid).parent).as_posix()
    rows = results.best_files()
    write_text(output, results.model_file(rows[check_choice("best model", name, rows)]))
