"""Optimise a PH's representation with one method, for a block of δ_rate values."""

from functools import partial

from mapfit.fitting.two_phase.representation import represent
from mapfit.models.ph import PH
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.stages.cells import advance, fit_cell, read_gaps
from mapfit.pipeline.storage.store import Cell, read_cells, write_cells


def run(job: Job) -> None:
    settings = job.settings
    (ph,) = read_cells(job.inputs["ph"])
    trace = read_gaps(job)[0] if "trace" in job.inputs else None

    def compute(delta_rate: float) -> Cell:
        fit = represent(
            PH(ph["pi"], ph["D0"]),
            settings["method"],
            delta_rate,
            trace=trace,
            **settings["options"],
        )
        bounds = {name: fit.details[name] for name in ("rho1_min", "rho1_max")}
        return {**fit_cell(fit, ph, "representation"), **bounds}

    write_cells(job, [advance(job, ph, partial(compute, rate)) for rate in settings["delta_rates"]])
