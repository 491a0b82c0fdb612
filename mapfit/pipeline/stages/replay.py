"""Measure the trace's own queue and descriptors, which every model is scored against."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mapfit.pipeline.stages.cells import advance
from mapfit.pipeline.storage.embedded import embed_queue
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, read_cells, write_cells
from mapfit.queues.description import Queue
from mapfit.scoring.reference import Reference
from mapfit.scoring.transfer import transfer_figures
from mapfit.traces.trace import Trace


def replay(
    trace: File,
    *,
    output: File,
    utilizations: Sequence[float],
    figures: Sequence[str] = (),
    **queue: Any,
) -> None:
    """`queue` holds the arguments of a `Queue`, and `figures` names those beyond the usual ones."""
    (cell,) = read_cells(trace)
    fitted, wanted = Trace(cell.pop("gaps")), Queue(**queue)
    held_out = Trace(cell.pop("held_out")) if "held_out" in cell else None
    scored = held_out or fitted

    def compute() -> Cell:
        reference = Reference.of(
            scored, np.array(utilizations), wanted, held_out and fitted, figures
        )
        return {
            **vars(reference),
            **reference.figures,
            **embed_queue(wanted),
            "warnings": f"{cell['warnings']}\n{reference.warnings}".strip(),
            "rho1": scored.rho1,
            "held_out_count": held_out and held_out.count,
            "transfer_figures": transfer_figures(scored),
        }

    write_cells(output, [advance(__name__, cell, compute)])
