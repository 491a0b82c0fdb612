"""Run a fitter that has no δ_rate."""

from collections.abc import Mapping
from typing import Any

from mapfit.fitting.fitter import Fitter
from mapfit.pipeline.stages.cells import Subject, advance, fit_cell
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, write_cells
from mapfit.pipeline.storage.variables import SKIPPED


def fit(
    trace: File,
    method: str,
    *,
    output: File,
    fitter: Fitter,
    order: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> None:
    subject = Subject.read(trace, marked=True)
    start = subject.start
    exact = subject.exact if "MAP" in fitter.sources else None
    is_possible = fitter.orders is None or (order or fitter.order or 0) in fitter.orders
    if not is_possible and "status" not in start:
        possible = ", ".join(map(str, fitter.orders or ()))
        start.update(status=SKIPPED, reason=f"{method} has only the orders {possible}")

    def compute() -> Cell:
        return fit_cell(fitter(method, exact or subject.traffic, order, options or {}))

    write_cells(output, [advance(__name__, start, compute, fitter.path)])
