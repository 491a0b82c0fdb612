"""Measure the trace's own queue and descriptors, which every model is scored against."""

import json
from collections.abc import Sequence

from mapfit.pipeline.stages.cells import advance
from mapfit.pipeline.storage.embedded import embed
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, read_cells, write_cells
from mapfit.queues.figures import Service
from mapfit.scoring.reference import Reference
from mapfit.traces.trace import Trace


def replay(
    trace: File, *, output: File, utilizations: Sequence[float], service: Service = "deterministic"
) -> None:
    (cell,) = read_cells(trace)
    fitted = Trace(cell.pop("gaps"))
    held_out = Trace(cell.pop("held_out")) if "held_out" in cell else None
    scored = held_out or fitted

    def compute() -> Cell:
        reference = Reference.of(scored, utilizations, service, fitted if held_out else None)
        return {
            **vars(reference),
            "warnings": f"{cell['warnings']}\n{reference.warnings}".strip(),
            "rho1": scored.rho1,
            "service_model": json.dumps(embed(service)),
            "held_out_count": held_out and held_out.count,
        }

    write_cells(output, [advance(__name__, cell, compute)])
