"""Fit a PH to the gaps, or take the given one."""

from mapfit.fitting.registry import fit_ph
from mapfit.pipeline.cells import advance, fit_cell, model_cell, read_gaps
from mapfit.pipeline.embedded import restore
from mapfit.pipeline.job import Job
from mapfit.pipeline.store import Cell, write_cells


def run(job: Job) -> None:
    settings = job.settings
    if "given" in settings:
        write_cells(job, [advance(job, {}, lambda: model_cell(restore(settings["given"])))])
        return
    trace, start = read_gaps(job)

    def compute() -> Cell:
        fit = fit_ph(trace, settings["order"], settings["method"], **settings["options"])
        return {**fit_cell(fit, step="ph"), "ph_log_likelihood": fit.objective}

    write_cells(job, [advance(job, start, compute)])
