"""Measure the trace's own queue and descriptors, which every model is scored against."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mapfit.pipeline.stages.cells import advance
from mapfit.pipeline.stages.sizing import Asked
from mapfit.pipeline.storage.embedded import embed_law, embed_queue
from mapfit.pipeline.storage.hints import for_a_config
from mapfit.pipeline.storage.ingested import FITTED, HELD_OUT, exact_model, take_part
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, read_cells, write_cells
from mapfit.pipeline.storage.variables import OK
from mapfit.queues.description import Queue
from mapfit.scoring.reference import Reference
from mapfit.scoring.transfer import transfer_figures
from mapfit.scoring.work import work_facts
from mapfit.traces.given import as_trace


def replay(
    trace: File,
    *,
    output: File,
    utilizations: Sequence[float],
    figures: Sequence[str] = (),
    asked: Mapping[str, Any] | None = None,
    **queue: Any,
) -> None:
    """`queue` holds the arguments of a `Queue`, and `figures` names those beyond the usual ones."""
    (cell,) = read_cells(trace)
    wanted, questions = Queue(**queue), Asked(**asked or {})
    loads = np.array(utilizations)
    exact = exact_model(cell)
    if cell["status"] != OK:
        write_cells(output, [cell])
        return
    if "moments" in cell:
        known = vars(Reference.of_moments(cell["moments"], loads)) | embed_queue(wanted)
        write_cells(output, [advance(__name__, cell, lambda: known)])
        return
    fitted = take_part(cell, FITTED)
    held_out = take_part(cell, HELD_OUT) if cell.keys() & HELD_OUT else None
    scored = held_out or fitted

    def compute() -> Cell:
        sized, sizes = questions.at_true_load(scored, wanted)
        at = np.array([sizes["true_utilization"]]) if sizes else loads
        names = [*figures, *questions.figures.values()]
        reference = Reference.of(scored, at, sized, held_out and fitted, names, exact)
        found = {
            **vars(reference),
            **reference.figures,
            **{short: reference.figures[name] for short, name in questions.figures.items()},
            **sizes,
            **embed_queue(sized.fed_by(scored)),
            "service_law": embed_law(fitted.service_law),
            "work": json.dumps(work_facts(exact or scored)) if scored.is_marked else None,
            "warnings": f"{cell['warnings']}\n{for_a_config(reference.warnings)}".strip(),
            "rate_change": cell.get("rate_change"),  # from before any cycle was taken out
            "held_out_count": held_out and held_out.count,
        }
        if reference.has_gaps:
            arrivals = exact or as_trace(scored)
            found |= {"rho1": arrivals.rho1, "transfer_figures": transfer_figures(arrivals)}
        return found

    write_cells(output, [advance(__name__, cell, compute)])
