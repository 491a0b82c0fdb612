"""Reduce each model of a block to a lower order."""

from functools import cache, partial

from mapfit.fitting.map2.reduce import reduce
from mapfit.fitting.two_phase.d1 import Dependence
from mapfit.models.map import MAP
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.stages.cells import advance, fit_cell, read_gaps
from mapfit.pipeline.storage.store import Cell, read_cells, write_cells

_OF_THE_LARGE_MODEL = ("rho1_min", "rho1_max", "lag_error", "ph_log_likelihood")


def run(job: Job) -> None:
    settings = job.settings
    target = cache(lambda: Dependence.of(read_gaps(job)[0], lags=1))

    def compute(cell: Cell) -> Cell:
        fit = reduce(
            MAP(cell["D0"], cell["D1"]),
            settings["method"],
            settings["order"],
            seed=settings["seed"],
            **settings["options"],
        )
        return {
            **fit_cell(fit, cell, "reduction"),
            **dict.fromkeys(_OF_THE_LARGE_MODEL),
            "theta": target().theta(fit.model),
        }

    write_cells(
        job,
        [advance(job, cell, partial(compute, cell)) for cell in read_cells(job.inputs["models"])],
    )
