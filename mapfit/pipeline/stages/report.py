"""Write the report: choose what the page shows of a sweep."""

import json

from mapfit.base.atomic import write_text
from mapfit.pipeline.stages.known import side_by_side
from mapfit.pipeline.storage.comparisons import comparison, model_label
from mapfit.pipeline.storage.contenders import contenders
from mapfit.pipeline.storage.figures import Figures, load_figures
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.receipts import vouching
from mapfit.pipeline.storage.results import Results, Row, open_results
from mapfit.pipeline.storage.variables import OK, UNASKED
from mapfit.report.pages.models import Overview, Section, models_page

_ROWS = 5  # of the leaderboard for each trace, beside the best model of every method


def report(grid: File, figures: File, page: File, *, output: File) -> None:
    """`output` is the receipt."""
    with vouching(output, [page]):
        write_text(page, sweep_page(open_results(grid), load_figures(figures)))


def sweep_page(results: Results, figures: Figures) -> str:
    sections = [
        Section(comparison(results, winner), images, _approaches(results, winner))
        for winner, images in zip(results.winners, figures, strict=True)
    ]
    overview = Overview(
        key=results.key,
        config=json.dumps(results.config, indent=1, ensure_ascii=False),
        axes=results.axes,
        leaderboard=_leading_rows(results),
        total=len(results.leaderboard),
        marked="independent_error" in results.leaderboard,
        unfitted=_unfitted(results),
        known=list(side_by_side(results)),
    )
    return models_page(sections, overview)


def _approaches(results: Results, winner: Row) -> dict[str, Row]:
    axes = [axis for axis in results.axes if axis not in ("queue", "reduction")]
    rows = contenders(results, winner)
    return {name: {**row, "label": model_label(row, axes)} for name, row in rows.items()}


def _leading_rows(results: Results) -> list[Row]:
    """The first few models and the best of every method, each at its best δ_rate."""
    lines = results.leaderboard.drop_duplicates(
        ["trace", "fitter", "order", "method", *results.axes]
    )
    near_the_top = lines.groupby(results.contests).cumcount() < _ROWS
    best_of_a_method = ~lines.duplicated([*results.contests, "fitter", "method"])
    rows = lines[near_the_top | best_of_a_method].to_dict("records")
    return [{**row, "label": model_label(row, results.axes)} for row in rows]


def _unfitted(results: Results) -> list[tuple[str, str, str, int]]:
    cells = results.cells
    cells = cells[(cells.status != OK) & (cells.reason != UNASKED)]
    counts = cells.groupby(["trace", "status", "reason"], sort=False).size()
    return [(*labels, count) for labels, count in counts.items()]
