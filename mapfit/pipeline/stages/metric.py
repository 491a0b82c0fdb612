"""Compute one of the user's own metrics for each model of a block."""

import math
from numbers import Real

import numpy as np

from mapfit.base.errors import FitError
from mapfit.pipeline.stages.cells import advance_each
from mapfit.pipeline.storage.embedded import restore_model
from mapfit.pipeline.storage.ingested import FITTED, HELD_OUT, take_part
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, read_cells, write_cells
from mapfit.pipeline.storage.own_code import OwnFunction
from mapfit.pipeline.storage.variables import OK


def metric(trace: File, models: File, *, output: File, own: OwnFunction) -> None:
    """It gets the model as it was fitted, and the part of the trace that is scored."""
    (subject,) = read_cells(trace)
    has_trace = subject["status"] == OK and "moments" not in subject
    part = HELD_OUT if subject.keys() & HELD_OUT else FITTED
    scored = take_part(subject, part) if has_trace else None

    def compute(cell: Cell) -> Cell:
        if scored is None:
            return {}
        function, model = own.function, restore_model(cell)
        with own.answering():
            value = function(model, scored)
        value = value[()] if isinstance(value, np.ndarray) else value
        if not isinstance(value, Real | np.bool_) or math.isnan(value):
            raise FitError(f"{own} must give a number, and gave {value!r:.60}")
        return {"metric": float(value)}

    cells = advance_each(__name__, read_cells(models), compute)
    kept = ("status", "reason", "metric")
    write_cells(output, [{name: cell.get(name) for name in kept} for cell in cells])
