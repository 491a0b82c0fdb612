"""Fit D1 to each representation of a block."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from mapfit.fitting.fitter import Fitter
from mapfit.fitting.result import Fit
from mapfit.fitting.two_phase.correlations import fit_correlations
from mapfit.fitting.two_phase.dependence import Dependence
from mapfit.fitting.two_phase.options import D1Options
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.pipeline.stages.cells import Subject, advance_each, fit_cell, model_cell
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, read_cells, write_cells


def d1(
    trace: File,
    forms: File,
    *,
    output: File,
    objective: str = "joint-moments",
    slack: float = D1Options.slack,
    calibration: Fitter | None = None,
    calibrate_at: Sequence[float] = (),
    seed: int = 0,
    **weights: Any,
) -> None:
    """`calibration` names the code of the objective "queue", on which the others must not depend.

    Moments tell nothing of how gaps depend on each other, so theirs stay independent.
    """
    subject = Subject.read(trace)

    @cache
    def fitter() -> Callable[[PH], Fit[MAP]]:
        source = subject.exact or subject.traffic
        target = Dependence.of(source, **weights)
        if calibration:
            return partial(calibration.function(source, target, calibrate_at).fit, seed=seed)
        return partial(fit_correlations, target=target, objective=objective, slack=slack)

    def compute(form: Cell) -> Cell:
        ph = PH(form["pi"], form["D0"])
        if subject.trace is None:
            return model_cell(MAP.renewal(ph))
        fit = fitter()(ph)
        errors = {"d1_objective": fit.objective, "lag_error": fit.details["lag_error"]}
        return fit_cell(fit, form, "d1") | errors

    further = [calibration.path] if calibration else []
    write_cells(output, advance_each(__name__, read_cells(forms), compute, *further))
