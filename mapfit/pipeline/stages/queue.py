"""Solve each model's queue, and score it against the trace's."""

import json
from dataclasses import fields
from functools import cache, partial

import numpy as np

from mapfit.errors import FitError, warn
from mapfit.models.map import MAP
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.stages.cells import advance
from mapfit.pipeline.storage.embedded import restore
from mapfit.pipeline.storage.store import Cell, read_cells, write_cells
from mapfit.pipeline.storage.variables import OK
from mapfit.scoring.likelihood import Rounded
from mapfit.scoring.reference import Reference
from mapfit.scoring.verdict import calibrated_errors, score
from mapfit.traces.trace import Trace


def run(job: Job) -> None:
    (replay,) = read_cells(job.inputs["replay"])
    replay["utilization"] = np.array(job.settings["utilizations"])
    service, held_out = restore(job.settings["service"]), "held_out_count" in replay

    @cache
    def gaps() -> Rounded:
        (cell,) = read_cells(job.inputs["trace"])
        return Rounded.of(Trace(cell["held_out" if held_out else "gaps"]))

    def compute(cell: Cell) -> Cell:
        if replay["status"] != OK:
            raise FitError(replay["reason"])
        reference = Reference(**{field.name: replay.get(field.name) for field in fields(Reference)})  # type: ignore[arg-type]
        details = json.loads(cell.get("details") or "{}")
        parameters = details.get("reduction", details).get("parameters")
        result = score(
            MAP(cell["D0"], cell["D1"]), reference, gaps(), service, held_out, parameters
        )
        for remark in result.warnings:
            warn(remark)
        return {
            **vars(result),
            "in_sample": bool(calibrated_errors(details)) and not held_out,
            "parts_error": reference.parts_error,
        }

    cells = read_cells(job.inputs["models"])
    write_cells(job, [advance(job, cell, partial(compute, cell)) for cell in cells])
