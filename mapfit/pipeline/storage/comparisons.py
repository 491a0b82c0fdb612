"""A stored model beside its trace, in the form that `mapfit.report` takes."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mapfit.models.map import MAP
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.embedded import restore_law, restore_queue, with_law
from mapfit.pipeline.storage.hints import for_a_config
from mapfit.pipeline.storage.results import Results, Row
from mapfit.reading.summary import reading_summary
from mapfit.report.comparison import Comparison
from mapfit.scoring.reference import Reference, unpacked
from mapfit.scoring.score import Score
from mapfit.scoring.verdict import Verdict, in_sample
from mapfit.scoring.work import work_facts


def comparison(results: Results, row: Row) -> Comparison:
    trace = results.trace_cell(row)
    source = json.loads(trace["source"])
    model, question = results.model(row), results.question(row)
    with_work = with_law(model, restore_law(trace))
    return Comparison(
        trace=row["trace"]
        + (" at the queue " if "queue" in row else ", " * bool(question))
        + question,
        reading=for_a_config(reading_summary(source, source["gaps"])),
        label=model_label(row, results.varied),
        file=layout.best_model_file(row["trace"], question),
        model=model,
        verdict=_verdict(results, row, with_work),
        warnings=results.warnings(row),
        with_work=with_work,
        window=source.get("window", {}).get("length"),
        has_clock=bool(trace.get("clock")),
    )


def _verdict(results: Results, row: Row, scored: MAP) -> Verdict:
    cell = results.cell(row)
    if np.isnan(cell.get("independent_wait", 0.0)).all():  # only other cells have one
        del cell["independent_wait"]
    trace = results.trace_cell(row)
    trace.setdefault("utilization", results.traces.utilization.values)
    queue = restore_queue(trace)
    details = json.loads(cell.get("details") or "{}")
    held_out = trace.get("held_out_count", 0)
    gaps = json.loads(trace["source"])["gaps"]
    return Verdict(
        model=Score(**unpacked(Score, cell)),
        trace=Reference.from_cell(trace),
        in_sample=() if held_out else in_sample(details, queue),
        holdout=held_out / gaps if held_out else 0.0,
        work={"model": work_facts(scored), "trace": json.loads(trace.get("work") or "{}")},
        queue=queue,
    )


def model_label(row: Row, axes: Sequence[str]) -> str:
    """How the model was fitted, without the settings that had no effect on it."""
    idle = row.get("same_for", "").split()
    parts = [row["fitter"]]
    if not pd.isna(row["delta_rate"]):
        parts += [f"PH order {row['order']}", row["method"]]
        if "delta_rate" not in idle:
            parts.append(f"δ_rate {row['delta_rate']:g}")
    elif row["order"] and "cell" not in row:  # a method has no model whose order is shown
        parts.append(f"order {row['order']}")
    return ", ".join([*parts, *(f"{axis} {row[axis]}" for axis in axes if axis not in idle)])
