"""A model beside its trace, from a fresh fit or from stored results."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from mapfit.models.map import MAP
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.embedded import restore_queue
from mapfit.pipeline.storage.results import Results, Row
from mapfit.queues.description import Queue
from mapfit.scoring.reference import Reference, unpacked
from mapfit.scoring.verdict import Score, Verdict, in_sample
from mapfit.traces.summary import reading_summary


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
    queue: Queue
    warnings: Sequence[str]

    @classmethod
    def of(cls, results: Results, row: Row) -> "Comparison":
        cell, trace = results.cell(row), results.trace_cell(row)
        trace["utilization"] = results.traces.utilization.values
        source = json.loads(trace["source"])
        queue, details = restore_queue(trace), json.loads(cell.get("details") or "{}")
        flattered = () if "held_out_count" in trace else in_sample(details, queue)
        verdict = Verdict(
            Score(**unpacked(Score, cell)),
            Reference.from_cell(trace),
            flattered,
            trace.get("held_out_count", 0) / source["gaps"],
        )
        return cls(
            row["trace"] + (f" at the queue {row['queue']}" if "queue" in row else ""),
            reading_summary(source, source["gaps"]),
            model_label(row, [axis for axis in results.axes if axis != "queue"]),
            layout.best_model_file(row["trace"], row.get("queue")),
            results.model(row),
            verdict,
            queue,
            results.warnings(row),
        )


def model_label(row: Row, axes: Sequence[str]) -> str:
    parts = [row["fitter"]]
    if not pd.isna(row["delta_rate"]):
        parts += [f"PH order {row['order']}", row["method"], f"δ_rate {row['delta_rate']:g}"]
    return ", ".join([*parts, *(f"{axis} {row[axis]}" for axis in axes)])
