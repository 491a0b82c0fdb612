"""The page on fitted models: one from `mapfit fit`, or the best of a sweep for each trace."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mapfit.report.comparison import Comparison
from mapfit.report.figures.against_trace import comparison_figure
from mapfit.report.figures.study import axis_figure, standing_figure
from mapfit.report.figures.style import png
from mapfit.report.pages.render import render
from mapfit.report.study import AxisEffect, Standing
from mapfit.scoring.cautions import DISTRUST, POOR_DISTANCE, POOR_P99_ERROR, POOR_QUEUE_ERROR
from mapfit.scoring.reference import LAGS
from mapfit.scoring.work import WORK_LABELS

GOOD_QUEUE_ERROR = 1.1
_SEVERAL = 3  # traces, from which the approaches are compared over all of them
_MOST_QUESTIONS = 12


class Section(NamedTuple):
    """A contest's best model, its PNG images by name, and the best row of each approach.

    Attributes:
        methods: the leading rows of the summary, if seeds or windows repeat the fits.
        page: the file that shows it, if the first page only sums it up.
    """

    subject: Comparison
    figures: Mapping[str, bytes]
    approaches: Mapping[str, Mapping[str, Any]]
    methods: Sequence[Mapping[str, Any]] = ()
    page: str | None = None


class Overview(NamedTuple):
    """What the page says of a sweep as a whole.

    Attributes:
        config: as text.
        axes: the further dimensions that were swept, of which the `repeats` are averaged over.
        leaderboard: the rows to show, each with a `label`, out of `total`.
        marked: whether any of the models brings service times.
        failed: each trace that could not be read or prepared, with the reason.
        remarks: the warnings, with like ones gathered.
        unfitted: the trace, status, reason and number of the cells without a model.
        known: the source, figure, printed value and computed value of each known figure.
    """

    key: str
    name: str | None
    tags: Mapping[str, str]
    config: str
    axes: Sequence[str]
    repeats: Sequence[str]
    leaderboard: Sequence[Mapping[str, Any]]
    total: int
    marked: bool
    failed: Sequence[tuple[str, str]]
    unfitted: Sequence[tuple[str, str, str, int]]
    remarks: Sequence[str]
    known: Sequence[tuple[str, str, str, str]]
    standings: Sequence[Standing]
    effects: Sequence[AxisEffect]


class _Grade(NamedTuple):
    style: str
    word: str


def model_page(subject: Comparison) -> str:
    images = {"model-and-trace": png(comparison_figure(subject))}
    return models_page([Section(subject, images, {})])


def trace_page(section: Section) -> str:
    """One of many, which lies in a folder beside the first page."""
    subject = replace(section.subject, file=f"../{section.subject.file}")
    return _rendered([section._replace(subject=subject, page=None)], is_part=True)


def models_page(sections: Sequence[Section], sweep: Overview | None = None) -> str:
    if sweep is None:
        return _rendered(sections)
    standings = [
        (standing, png(standing_figure(standing)) if len(standing.errors) >= _SEVERAL else None)
        for standing in sweep.standings[:_MOST_QUESTIONS]
        if len(standing.errors) >= _SEVERAL or (standing.is_unseen and "window" in sweep.repeats)
    ]
    effects = [(effect.name, png(axis_figure(effect))) for effect in sweep.effects]
    return _rendered(sections, **(sweep._asdict() | {"standings": standings, "effects": effects}))


def _rendered(sections: Sequence[Section], **context: Any) -> str:
    helpers = {"grade": _grade, "lags": LAGS, "work_labels": WORK_LABELS}
    return render("models.html", sections=sections, **helpers, **context)


def _grade(section: Section) -> _Grade:
    """It is no better than the model's own cautions, nor than its method's mean."""
    verdict = section.subject.verdict
    if verdict.queue_error is None:
        return _Grade("fair", "Not scored")
    error = max([verdict.queue_error, *(row["queue_error"] for row in section.methods[:1])])
    if error > POOR_QUEUE_ERROR or (verdict.model.p99_error or 1) > POOR_P99_ERROR:
        return _Grade("poor", "Poor fit")
    if (verdict.model.kolmogorov or 0) > POOR_DISTANCE:
        return _Grade("poor", "Poor fit of the gaps")
    if DISTRUST in verdict.trace.warnings:
        return _Grade("fair", "Uncertain fit")
    if error <= GOOD_QUEUE_ERROR:
        return _Grade("good", "Good fit")
    return _Grade("fair", "Fair fit")
