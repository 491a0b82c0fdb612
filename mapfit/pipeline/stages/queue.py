"""Solve each model's queue, and score it against the trace's."""

import json
from dataclasses import fields
from functools import partial

import numpy as np

from mapfit.errors import FitError, warn
from mapfit.fitting.reference import Reference
from mapfit.fitting.verdict import calibrated_errors, score
from mapfit.models.map import MAP
from mapfit.pipeline.cells import advance
from mapfit.pipeline.embedded import restore
from mapfit.pipeline.job import Job
from mapfit.pipeline.store import Cell, read_cells, write_cells
from mapfit.pipeline.variables import OK


def run(job: Job) -> None:
    (replay,) = read_cells(job.inputs["replay"])
    replay["utilization"] = np.array(job.settings["utilizations"])
    service, held_out = restore(job.settings["service"]), "held_out_count" in replay

    def compute(cell: Cell) -> Cell:
        if replay["status"] != OK:
            raise FitError(replay["reason"])
        reference = Reference(**{field.name: replay.get(field.name) for field in fields(Reference)})  # type: ignore[arg-type]
        result = score(MAP(cell["D0"], cell["D1"]), reference, service, held_out)
        for remark in result.warnings:
            warn(remark)
        calibrated = calibrated_errors(json.loads(cell.get("details") or "{}"))
        return {
            **vars(result),
            "in_sample": bool(calibrated) and not held_out,
            "parts_error": reference.parts_error,
        }

    cells = read_cells(job.inputs["models"])
    write_cells(job, [advance(job, cell, partial(compute, cell)) for cell in cells])
