"""Fit a PH to the gaps or to another source, or take the given one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mapfit.fitting.fitter import Fitter
from mapfit.fitting.ph.grouping import group
from mapfit.fitting.ph.sources import ph_source
from mapfit.models.ph import PH
from mapfit.pipeline.stages.cells import Subject, advance, fit_cell, model_cell
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import Cell, write_cells
from mapfit.traces.given import as_trace


def ph(
    trace: File,
    order: int,
    *,
    output: File,
    fitter: Fitter | PH,
    method: str = "",
    options: Mapping[str, Any] | None = None,
    source: Mapping[str, Any] | None = None,
) -> None:
    """`fitter` is an entry of the registry, or the PH itself. `source` replaces the gaps."""
    if isinstance(fitter, PH):
        write_cells(output, [advance(__name__, {}, lambda: model_cell(fitter))])
        return
    subject = Subject.read(trace)

    def compute() -> Cell:
        fit = fitter(method, ph_source(**(source or {})) or subject.traffic, order, options or {})
        if subject.trace is None:
            return fit_cell(fit, step="ph")
        gaps = group(as_trace(subject.trace).gaps)
        density = fit.model.pdf(gaps.points * gaps.unit)
        likelihood = gaps.weights @ np.log(density) if density.min() > 0 else None
        return {**fit_cell(fit, step="ph"), "ph_log_likelihood": likelihood}

    write_cells(output, [advance(__name__, subject.start, compute, fitter.path)])
