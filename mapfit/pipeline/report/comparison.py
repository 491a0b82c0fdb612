"""A model beside its trace, from a fresh fit or from stored results."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import pandas as pd

from mapfit.models.map import MAP
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.embedded import restore
from mapfit.pipeline.storage.results import Results, Row
from mapfit.queues.figures import Service
from mapfit.scoring.reference import Reference
from mapfit.scoring.verdict import Score, Verdict, calibrated_errors
from mapfit.traces.summary import reading_summary

T = TypeVar("T", Score, Reference)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Attributes:
    trace: its name, and `reading` how it was read.
    label: how the model was fitted.
    file: where the model is, as seen from the page.
    """

    trace: str
    reading: str
    label: str
    file: str
    model: MAP
    verdict: Verdict
    service: Service
    warnings: Sequence[str]

    @classmethod
    def of(cls, results: Results, row: Row) -> "Comparison":
        cell, trace = results.cell(row), results.trace_cell(row)
        trace["utilization"] = results.traces.utilization.values
        source = json.loads(trace["source"])
        flattered = (
            calibrated_errors(json.loads(cell.get("details") or "{}")) if cell["in_sample"] else ()
        )
        verdict = Verdict(
            _filled(Score, cell),
            _filled(Reference, trace),
            flattered,
            trace.get("held_out_count", 0) / source["gaps"],
        )
        return cls(
            row["trace"],
            reading_summary(source, source["gaps"]),
            model_label(row, results.axes),
            layout.best_model_file(row["trace"]),
            results.model(row),
            verdict,
            restore(json.loads(trace["service_model"])),
            results.warnings(row),
        )


def model_label(row: Row, axes: Sequence[str]) -> str:
    parts = [row["fitter"]]
    if not pd.isna(row["delta_rate"]):
        parts += [f"PH order {row['order']}", row["method"], f"δ_rate {row['delta_rate']:g}"]
    return ", ".join([*parts, *(f"{axis} {row[axis]}" for axis in axes)])


def _filled(kind: type[T], cell: Mapping[str, Any]) -> T:
    values: dict[str, Any] = {field.name: cell.get(field.name) for field in fields(kind)}
    return kind(**values)
