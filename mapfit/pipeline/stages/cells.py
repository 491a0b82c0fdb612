"""Compute one cell, so that its failure is recorded and the sweep goes on."""

import json
import pickle
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mapfit.base.errors import MapfitError, MapfitWarning, NotApplicableError
from mapfit.base.fingerprint import code_fingerprint
from mapfit.fitting.result import Fit
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.pipeline.storage.embedded import embed_marks
from mapfit.pipeline.storage.hints import for_a_config
from mapfit.pipeline.storage.ingested import FITTED, HELD_OUT, exact_model, take_part
from mapfit.pipeline.storage.keys import digest
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, read_cells
from mapfit.pipeline.storage.variables import FAILED, OK, SKIPPED
from mapfit.traces.traffic import Traffic

_STEPS = {"ph": 0, "representation": 1, "d1": 1, "fit": 1, "reduce": 1}  # of `seconds`


def advance(stage: str, earlier: Cell, compute: Callable[[], Cell], *modules: str) -> Cell:
    """`earlier` with the variables that `compute` adds; a cell that has failed is passed on.

    `stage` is the caller's module, and `modules` are those that it runs without importing them.
    """
    cell = {"status": OK, "reason": "", "warnings": "", **earlier}
    cell["code"] = digest([earlier.get("code"), code_fingerprint(stage, *modules)])
    if cell["status"] != OK:
        return cell
    name, started, failure = stage.rpartition(".")[2], time.process_time(), None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MapfitWarning)
        try:
            cell.update(compute())
        except NotApplicableError as error:
            cell.update(status=SKIPPED, reason=str(error))
        except (MapfitError, np.linalg.LinAlgError, ArithmeticError) as error:
            cell.update(status=FAILED, reason=f"{name}: {error}")
            failure = getattr(error, "trace", None)
    if failure:
        warnings.warn(failure, stacklevel=1)  # which puts it into the job's log
    spent = np.eye(3)[_STEPS.get(name, 2)] * (time.process_time() - started)
    cell.update(seconds=earlier.get("seconds", 0.0) + spent, reason=for_a_config(cell["reason"]))
    remarks = [for_a_config(str(w.message)) for w in caught if w.category is MapfitWarning]
    cell["warnings"] = "\n".join(dict.fromkeys([*cell["warnings"].splitlines(), *remarks]))
    return cell


def advance_each(
    stage: str, cells: Iterable[Cell], compute: Callable[[Cell], Cell], *modules: str
) -> list[Cell]:
    """Equal cells are computed once. Those of a method that ignores δ_rate are all equal."""
    done: dict[bytes, Cell] = {}
    advanced = []
    for cell in cells:
        key = pickle.dumps(cell | {"seconds": None})
        if key not in done:
            done[key] = advance(stage, cell, partial(compute, cell), *modules)
        advanced.append(done[key])
    return advanced


def model_cell(model: PH | MAP) -> Cell:
    matrices = {"pi": model.pi, "D0": model.D0, "phases": model.order}
    if isinstance(model, MAP):  # a plain one erases the marks of the model that it came from
        return {**matrices, "D1": model.D1, "marks": embed_marks(model)}
    return matrices


def fit_cell(fit: Fit[PH] | Fit[MAP], earlier: Cell | None = None, step: str | None = None) -> Cell:
    """The model and its details. Those of a `step` are added to the earlier steps'."""
    details = json.loads((earlier or {}).get("details") or "{}")
    details.update({step: fit.summary()} if step else fit.summary())
    if fit.history:
        details["history"] = fit.history
    return {**model_cell(fit.model), "details": json.dumps(details)}


@dataclass(frozen=True, eq=False)
class Subject:
    """What a sweep fits: a trace, a MAP with a sample of it, or moments alone.

    Attributes:
        start: the cell that its results start from.
    """

    start: Cell
    trace: Traffic | None
    exact: MAP | None

    @classmethod
    def read(cls, path: File, marked: bool = False) -> "Subject":
        """The fitted part. Its service times and classes are loaded only if wanted `marked`."""
        marks = () if marked else (FITTED.service, FITTED.classes, FITTED.class_names)
        (cell,) = read_cells(path, without={*HELD_OUT, *marks})
        if cell["status"] != OK:
            return cls({name: cell[name] for name in ("code", "status", "reason")}, None, None)
        trace = None if "moments" in cell else take_part(cell, FITTED)
        return cls({"code": cell["code"]}, trace, exact_model(cell))

    @property
    def traffic(self) -> Traffic:
        if self.trace is None:
            raise NotApplicableError("this needs a trace or a MAP, and the subject is moments")
        return self.trace
