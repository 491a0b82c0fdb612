"""Cut one stretch out of a trace to be fitted, and the next to be scored."""

import json

from mapfit.base.errors import InputError
from mapfit.pipeline.stages.cells import advance
from mapfit.pipeline.storage.ingested import FITTED, parts_cell, take_part
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, read_cells, write_cells
from mapfit.pipeline.storage.variables import OK


def window(trace: File, *, output: File, number: int, length: float) -> None:
    """The stretches are `length` seconds long, and are numbered from the first arrival on."""
    (cell,) = read_cells(trace)
    whole = take_part(cell, FITTED) if cell["status"] == OK else None

    def compute() -> Cell:
        assert whole
        if round(whole.duration / length) < 2:
            raise InputError(
                f"the trace lasts {whole.duration:g} s, too short for two windows of {length:g} s"
            )
        fitted, scored = (whole.window(k * length, (k + 1) * length) for k in (number, number + 1))
        source = {**json.loads(cell["source"]), "window": {"number": number, "length": length}}
        return parts_cell(fitted, scored, source)

    write_cells(output, [advance(__name__, cell, compute)])
