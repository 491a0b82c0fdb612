"""Fit D1 to each representation of a block."""

from functools import cache, partial

from mapfit.fitting.two_phase.d1 import Dependence, fit_d1
from mapfit.models.ph import PH
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.stages.cells import advance, fit_cell, read_gaps
from mapfit.pipeline.storage.store import Cell, read_cells, write_cells


def run(job: Job) -> None:
    options = dict(job.settings)
    objective = options.pop("objective")
    trace, _ = read_gaps(job)
    target = cache(partial(Dependence.of, trace, **options))

    def compute(form: Cell) -> Cell:
        fit = fit_d1(PH(form["pi"], form["D0"]), target(), objective)
        return {**fit_cell(fit, form, "d1"), **fit.details}

    forms = read_cells(job.inputs["forms"])
    write_cells(job, [advance(job, form, partial(compute, form)) for form in forms])
