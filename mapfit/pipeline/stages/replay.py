"""Measure the trace's own queue and descriptors, which every model is scored against."""

import json

from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.stages.cells import advance
from mapfit.pipeline.storage.embedded import restore
from mapfit.pipeline.storage.store import Cell, read_cells, write_cells
from mapfit.scoring.reference import Reference
from mapfit.traces.trace import Trace


def run(job: Job) -> None:
    (cell,) = read_cells(job.inputs["trace"])
    fitted = Trace(cell.pop("gaps"))
    held_out = Trace(cell.pop("held_out")) if "held_out" in cell else None
    scored = held_out or fitted

    def compute() -> Cell:
        loads, service = job.settings["utilizations"], restore(job.settings["service"])
        reference = Reference.of(scored, loads, service, fitted if held_out else None)
        return {
            **vars(reference),
            "warnings": f"{cell['warnings']}\n{reference.warnings}".strip(),
            "rho1": scored.rho1,
            "service_model": json.dumps(job.settings["service"]),
            "held_out_count": held_out and held_out.count,
        }

    write_cells(job, [advance(job, cell, compute)])
