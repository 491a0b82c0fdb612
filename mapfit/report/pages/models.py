"""The page on fitted models: one from `mapfit fit`, or the best of a sweep for each trace."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mapfit.report.comparison import Comparison
from mapfit.report.figures.against_trace import comparison_figure
from mapfit.report.figures.style import png
from mapfit.report.pages.render import render
from mapfit.scoring.cautions import POOR_QUEUE_ERROR
from mapfit.scoring.reference import LAGS
from mapfit.scoring.work import WORK_LABELS

GOOD_QUEUE_ERROR = 1.1


class Section(NamedTuple):
    """A trace's best model, its PNG images by name, and the best row of each approach."""

    subject: Comparison
    figures: Mapping[str, bytes]
    approaches: Mapping[str, Mapping[str, Any]]


class Overview(NamedTuple):
    """What the page says of a sweep as a whole.

    Attributes:
        config: as text.
        axes: the further dimensions that were swept.
        leaderboard: the rows to show, each with a `label`, out of `total`.
        marked: whether any of the models brings service times.
        unfitted: the trace, status, reason and number of the cells without a model.
        known: the source, figure, printed value and computed value of each known figure.
    """

    key: str
    config: str
    axes: Sequence[str]
    leaderboard: Sequence[Mapping[str, Any]]
    total: int
    marked: bool
    unfitted: Sequence[tuple[str, str, str, int]]
    known: Sequence[tuple[str, str, str, str]]


class _Grade(NamedTuple):
    style: str
    word: str


def model_page(subject: Comparison) -> str:
    images = {"model-and-trace": png(comparison_figure(subject))}
    return models_page([Section(subject, images, {})])


def models_page(sections: Sequence[Section], sweep: Overview | None = None) -> str:
    return render(
        "models.html",
        sections=sections,
        grade=_grade,
        lags=LAGS,
        work_labels=WORK_LABELS,
        **(sweep._asdict() if sweep else {}),
    )


def _grade(subject: Comparison) -> _Grade:
    error = subject.verdict.queue_error
    if error is None:
        return _Grade("fair", "Not scored")
    if error > POOR_QUEUE_ERROR:
        return _Grade("poor", "Poor fit")
    if error <= GOOD_QUEUE_ERROR:
        return _Grade("good", "Good fit")
    return _Grade("fair", "Fair fit")
