"""Solve each model's queue, and score it against the trace's."""

import json
from collections.abc import Sequence
from dataclasses import fields
from functools import cache, partial

import numpy as np

from mapfit.errors import FitError, warn
from mapfit.models.map import MAP
from mapfit.pipeline.stages.cells import advance
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, read_cells, write_cells
from mapfit.pipeline.storage.variables import OK
from mapfit.queues.figures import Service
from mapfit.scoring.likelihood import Rounded
from mapfit.scoring.reference import Reference
from mapfit.scoring.verdict import calibrated_errors, score
from mapfit.traces.trace import Trace


def queue(
    trace: File,
    reference: File,
    models: File,
    *,
    output: File,
    utilizations: Sequence[float],
    service: Service = "deterministic",
) -> None:
    (replay,) = read_cells(reference)
    replay["utilization"] = np.array(utilizations)
    held_out = "held_out_count" in replay

    @cache
    def gaps() -> Rounded:
        (cell,) = read_cells(trace)
        return Rounded.of(Trace(cell["held_out" if held_out else "gaps"]))

    def compute(cell: Cell) -> Cell:
        if replay["status"] != OK:
            raise FitError(replay["reason"])
        seen = Reference(**{field.name: replay.get(field.name) for field in fields(Reference)})  # type: ignore[arg-type]
        details = json.loads(cell.get("details") or "{}")
        parameters = details.get("reduction", details).get("parameters")
        result = score(MAP(cell["D0"], cell["D1"]), seen, gaps(), service, held_out, parameters)
        for remark in result.warnings:
            warn(remark)
        return {
            **vars(result),
            "in_sample": bool(calibrated_errors(details)) and not held_out,
            "parts_error": seen.parts_error,
        }

    cells = read_cells(models)
    write_cells(output, [advance(__name__, cell, partial(compute, cell)) for cell in cells])
