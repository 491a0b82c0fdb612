"""Fit a PH to the gaps or to another source, or take the given one."""

import numpy as np

from mapfit.fitting.ph.fit import fit_ph
from mapfit.fitting.ph.grouping import group
from mapfit.fitting.ph.sources import ph_source
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.stages.cells import advance, fit_cell, model_cell, read_gaps
from mapfit.pipeline.storage.embedded import restore
from mapfit.pipeline.storage.store import Cell, write_cells


def run(job: Job) -> None:
    settings = job.settings
    if "given" in settings:
        write_cells(job, [advance(job, {}, lambda: model_cell(restore(settings["given"])))])
        return
    trace, start = read_gaps(job)

    def compute() -> Cell:
        source = (
            ph_source(**settings["source"], table=job.inputs.get("table"), me=job.inputs.get("me"))
            or trace
        )
        fit = fit_ph(source, settings["order"], settings["method"], **settings["options"])
        gaps = group(trace.gaps)
        density = fit.model.pdf(gaps.points * gaps.unit)
        likelihood = gaps.weights @ np.log(density) if density.min() > 0 else None
        return {**fit_cell(fit, step="ph"), "ph_log_likelihood": likelihood}

    write_cells(job, [advance(job, start, compute)])
