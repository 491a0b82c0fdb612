"""Fit D1 to each representation of a block."""

from functools import cache, partial
from typing import Any

from mapfit.fitting.two_phase.d1 import Dependence, fit_d1
from mapfit.models.ph import PH
from mapfit.pipeline.stages.cells import advance, fit_cell, read_gaps
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, read_cells, write_cells


def d1(
    trace: File, forms: File, *, output: File, objective: str = "joint-moments", **weights: Any
) -> None:
    target = cache(partial(Dependence.of, read_gaps(trace)[0], **weights))

    def compute(form: Cell) -> Cell:
        fit = fit_d1(PH(form["pi"], form["D0"]), target(), objective)
        return {**fit_cell(fit, form, "d1"), **fit.details}

    write_cells(output, [advance(__name__, f, partial(compute, f)) for f in read_cells(forms)])
