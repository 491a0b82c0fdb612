"""Compute one cell, so that its failure is recorded and the sweep goes on."""

import json
import warnings
from collections.abc import Callable

import numpy as np

from mapfit.errors import MapfitError, MapfitWarning
from mapfit.fitting.result import Fit
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.pipeline.runtime.job import Job, digest
from mapfit.pipeline.storage.store import Cell, read_cells
from mapfit.pipeline.storage.variables import FAILED, OK
from mapfit.traces.trace import Trace


def advance(job: Job, earlier: Cell, compute: Callable[[], Cell]) -> Cell:
    """`earlier` with the variables that `compute` adds; a cell that has failed is passed on."""
    cell = {"status": OK, "reason": "", "warnings": "", **earlier}
    cell["code"] = digest([earlier.get("code"), job.code])
    if cell["status"] != OK:
        return cell
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MapfitWarning)
        try:
            cell.update(compute())
        except (MapfitError, np.linalg.LinAlgError, ArithmeticError) as error:
            cell.update(status=FAILED, reason=f"{job.rule}: {error}")
    remarks = [str(w.message) for w in caught if w.category is MapfitWarning]
    cell["warnings"] = "\n".join(dict.fromkeys([*cell["warnings"].splitlines(), *remarks]))
    return cell


def model_cell(model: PH | MAP) -> Cell:
    matrices = {"pi": model.pi, "D0": model.D0, "phases": model.order}
    return {**matrices, "D1": model.D1} if isinstance(model, MAP) else matrices


def fit_cell(fit: Fit[PH] | Fit[MAP], earlier: Cell | None = None, step: str | None = None) -> Cell:
    """The model and its details. Those of a `step` are added to the earlier steps'."""
    details = json.loads((earlier or {}).get("details") or "{}")
    details.update({step: fit.summary()} if step else fit.summary())
    if fit.history:
        details["history"] = fit.history
    return {**model_cell(fit.model), "details": json.dumps(details)}


def read_gaps(job: Job) -> tuple[Trace, Cell]:
    """The job's trace, and the cell that its results start from."""
    (cell,) = read_cells(job.inputs["trace"])
    return Trace(cell["gaps"], json.loads(cell["source"])), {"code": cell["code"]}
