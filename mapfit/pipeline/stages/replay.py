"""Measure the trace's own queue and descriptors, which every model is scored against."""

import json

from mapfit.fitting.reference import Reference
from mapfit.pipeline.cells import advance
from mapfit.pipeline.embedded import restore
from mapfit.pipeline.job import Job
from mapfit.pipeline.store import Cell, read_cells, write_cells
from mapfit.traces.trace import Trace


def run(job: Job) -> None:
    (cell,) = read_cells(job.inputs["trace"])
    trace = Trace(cell.pop("gaps"), json.loads(cell["source"]))

    def compute() -> Cell:
        reference = Reference.of(
            trace, job.settings["utilizations"], restore(job.settings["service"])
        )
        return {**vars(reference), "rho1": trace.rho1}

    write_cells(job, [advance(job, cell, compute)])
