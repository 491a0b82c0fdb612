"""A model beside its trace, from a fresh fit or from stored results."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mapfit.models.histogram import Histogram
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.embedded import restore_law, restore_queue, with_law
from mapfit.pipeline.storage.results import Results, Row
from mapfit.queues.description import Queue, own_mean
from mapfit.reading.summary import reading_summary
from mapfit.scoring.reference import Reference, unpacked
from mapfit.scoring.score import Score
from mapfit.scoring.verdict import Verdict, in_sample
from mapfit.scoring.work import work_facts


@dataclass(frozen=True, eq=False)
class Comparison:
    """Attributes:
    trace: its name, and `reading` how it was read.
    label: how the model was fitted.
    file: where the model is, as seen from the page.
    service_law: that of the trace's service times, with which a model that has none is scored.
    """

    trace: str
    reading: str
    label: str
    file: str
    model: MAP
    verdict: Verdict
    warnings: Sequence[str]
    service_law: Histogram | None = None

    @property
    def queue(self) -> Queue:
        return self.verdict.queue

    @property
    def kind(self) -> str:
        return "marked MAP" if isinstance(self.model, MarkedMAP) else "MAP"

    @property
    def borrows_work(self) -> bool:
        """Whether the queue takes the arrivals' own service times, and the model has none."""
        return self.queue.shape.is_own and not own_mean(self.model)

    @classmethod
    def of(cls, results: Results, row: Row) -> "Comparison":
        cell, trace = results.cell(row), results.trace_cell(row)
        trace["utilization"] = results.traces.utilization.values
        source = json.loads(trace["source"])
        queue, details = restore_queue(trace), json.loads(cell.get("details") or "{}")
        flattered = () if "held_out_count" in trace else in_sample(details, queue)
        if np.isnan(cell.get("independent_wait", 0.0)).all():  # only other cells have one
            del cell["independent_wait"]
        model, law = results.model(row), restore_law(trace)
        verdict = Verdict(
            Score(**unpacked(Score, cell)),
            Reference.from_cell(trace),
            flattered,
            trace.get("held_out_count", 0) / (source["gaps"] or 1),
            {
                "model": work_facts(with_law(model, law)),
                "trace": json.loads(trace.get("work") or "{}"),
            },
            queue,
        )
        return cls(
            row["trace"] + (f" at the queue {row['queue']}" if "queue" in row else ""),
            reading_summary(source, source["gaps"]),
            model_label(row, [axis for axis in results.axes if axis != "queue"]),
            layout.best_model_file(row["trace"], row.get("queue")),
            model,
            verdict,
            results.warnings(row),
            law,
        )


def model_label(row: Row, axes: Sequence[str]) -> str:
    parts, idle = [row["fitter"]], row.get("same_for", "").split()
    if not pd.isna(row["delta_rate"]):
        parts += [f"PH order {row['order']}", row["method"]]
        if "delta_rate" not in idle:
            parts.append(f"δ_rate {row['delta_rate']:g}")
    return ", ".join([*parts, *(f"{axis} {row[axis]}" for axis in axes if axis not in idle)])
