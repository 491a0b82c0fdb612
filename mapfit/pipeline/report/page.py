"""Fill the page's template. Jinja escapes every value, so names stay text."""

import base64
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import jinja2
import pandas as pd

from mapfit.pipeline.report import plots
from mapfit.pipeline.report.comparison import Comparison, model_label
from mapfit.pipeline.report.figures import Figures
from mapfit.pipeline.storage.results import Results
from mapfit.pipeline.storage.variables import FORMAT_VERSION, OK, UNASKED
from mapfit.scoring.cautions import POOR_QUEUE_ERROR
from mapfit.scoring.reference import LAGS
from mapfit.version import __version__

GOOD_QUEUE_ERROR = 1.1
_ROWS = 5  # of the leaderboard for each trace, beside the best model of every method


class Section(NamedTuple):
    """A trace's best model, and its figures by name."""

    subject: Comparison
    figures: dict[str, bytes]


def sweep_page(results: Results, figures: Figures) -> str:
    board = results.leaderboard
    lines = board[~board.duplicated(["trace", "fitter", "order", "method", *results.axes])]
    leading = ~lines.duplicated(["trace", "fitter", "method"])
    rows = lines[(lines.groupby("trace").cumcount() < _ROWS) | leading].to_dict("records")
    unfitted = (
        results.cells[results.cells.status != OK]
        .groupby(["trace", "status", "reason"], sort=False)
        .size()
    )
    best = zip(results.best_rows().values(), figures, strict=True)
    return _render(
        [Section(Comparison.of(results, row), images) for row, images in best],
        leaderboard=[{**row, "label": model_label(row, results.axes)} for row in rows],
        total=len(board),
        unfitted=[(*labels, count) for labels, count in unfitted.items() if labels[2] != UNASKED],
        axes=results.axes,
        config=json.dumps(results.config, indent=1, ensure_ascii=False),
        key=results.key,
    )


def model_page(subject: Comparison) -> str:
    return _render([Section(subject, {"model-and-trace": plots.comparison_figure(subject)})])


def _render(parts: Sequence[Section], **context: Any) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(
        number=_number,
        image=lambda data: base64.b64encode(data).decode(),
        link=lambda path: f"./{quote(path)}",
    )
    template = environment.from_string(
        Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    )
    return template.render(
        sections=parts,
        grade=_grade,
        lags=LAGS,
        version=__version__,
        format_version=FORMAT_VERSION,
        **context,
    )


def _grade(subject: Comparison) -> Mapping[str, str]:
    error = subject.verdict.queue_error
    if error is None:
        return {"style": "fair", "word": "Not scored"}
    if error > POOR_QUEUE_ERROR:
        return {"style": "poor", "word": "Poor fit"}
    return (
        {"style": "good", "word": "Good fit"}
        if error <= GOOD_QUEUE_ERROR
        else {"style": "fair", "word": "Fair fit"}
    )


def _number(value: Any, form: str = ".3f") -> str:
    return "–" if isinstance(value, jinja2.Undefined) or pd.isna(value) else format(value, form)
