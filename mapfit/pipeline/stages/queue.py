"""Solve each model's queue, and score it against the trace's."""

from dataclasses import fields
from functools import partial

import numpy as np

from mapfit.errors import FitError
from mapfit.fitting.reference import Reference
from mapfit.fitting.verdict import score
from mapfit.models.map import MAP
from mapfit.pipeline.cells import advance
from mapfit.pipeline.embedded import restore
from mapfit.pipeline.job import Job
from mapfit.pipeline.store import Cell, read_cells, write_cells
from mapfit.pipeline.variables import OK


def run(job: Job) -> None:
    (replay,) = read_cells(job.inputs["replay"])
    replay["utilization"] = np.array(job.settings["utilizations"])
    service = restore(job.settings["service"])

    def compute(cell: Cell) -> Cell:
        if replay["status"] != OK:
            raise FitError(replay["reason"])
        reference = Reference(**{field.name: replay[field.name] for field in fields(Reference)})
        return vars(score(MAP(cell["D0"], cell["D1"]), reference, service))

    cells = read_cells(job.inputs["models"])
    write_cells(job, [advance(job, cell, partial(compute, cell)) for cell in cells])
