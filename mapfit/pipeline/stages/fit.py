"""Run a fitter that has no δ_rate."""

from mapfit.fitting.registry import MAP_FITTERS
from mapfit.fitting.two_phase.d1 import Dependence
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.stages.cells import advance, fit_cell, read_gaps
from mapfit.pipeline.storage.embedded import restore
from mapfit.pipeline.storage.store import Cell, write_cells
from mapfit.pipeline.storage.variables import SKIPPED


def run(job: Job) -> None:
    method, order = job.settings["method"], job.settings["order"]
    options = {name: restore(value) for name, value in job.settings["options"].items()}
    trace, start = read_gaps(job)
    possible = MAP_FITTERS[method].orders
    if possible is not None and order not in possible:
        start.update(
            status=SKIPPED, reason=f"{method} has only the orders {', '.join(map(str, possible))}"
        )

    def compute() -> Cell:
        result = MAP_FITTERS[method](method, trace, order, options)
        return {**fit_cell(result), "theta": Dependence.of(trace, lags=1).theta(result.model)}

    write_cells(job, [advance(job, start, compute)])
