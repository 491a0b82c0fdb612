"""Read a sweep's NetCDF file back as tables and models."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from mapfit.base.errors import InputError
from mapfit.models.files import model_text
from mapfit.models.map import MAP
from mapfit.pipeline.storage.embedded import restore_model
from mapfit.pipeline.storage.layout import best_model_file
from mapfit.pipeline.storage.netcdf import Cell, opened, trimmed
from mapfit.pipeline.storage.variables import FORMAT_VERSION, OK, TEXT, VARIABLES

Row: TypeAlias = Mapping[str, Any]

TWO_PHASE = "two-phase"
METRICS = [name for name, v in VARIABLES.items() if not v.dims and v.units != TEXT]
_OWN_DIMS = ("trace", "fitter", "fitter_order", "order", "method", "delta_rate")


@dataclass(frozen=True, eq=False)
class Results:
    """Attributes:
    grid: the two-phase sweep, over trace × order × method × delta_rate.
    direct: the other fitters, over trace × fitter × fitter_order.
    traces: each trace's own queue and descriptors.
    """

    grid: xr.Dataset
    direct: xr.Dataset
    traces: xr.Dataset

    @cached_property
    def config(self) -> dict[str, Any]:
        return json.loads(self.grid.attrs["config"])

    @property
    def key(self) -> str:
        """Identifies the sweep: its traces, config and code."""
        return str(self.grid.attrs["key"])

    @property
    def axes(self) -> list[str]:
        """The further dimensions that the config sweeps."""
        return [str(dim) for dim in self.traces.status.dims if dim not in _OWN_DIMS]

    @cached_property
    def cells(self) -> pd.DataFrame:
        """One row for each cell, fitted or not, with its coordinates and scalar variables."""
        frames = []
        for dataset, labels in (
            (self.grid, {"fitter": TWO_PHASE}),
            (self.direct, {"method": "", "delta_rate": np.nan}),
        ):
            if "status" in dataset:
                scalars = [name for name in dataset.data_vars if not VARIABLES[str(name)].dims]
                frame = dataset[scalars].to_dataframe(dim_order=dataset.status.dims).reset_index()
                frame = frame.assign(
                    **labels, direct=dataset is self.direct, cell=np.arange(len(frame))
                )
                frames.append(frame.drop(columns="fitter_order", errors="ignore"))
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def ranked_cells(self) -> pd.DataFrame:
        """Those of `cells` that have a model, in the order of the leaderboard."""
        fitted = self.cells[self.cells.status == OK]
        positions = [
            fitted[name].map({label: i for i, label in enumerate(self.traces[name].values)})
            for name in reversed(self.contests)
        ]
        # Rounding lets the smallest model win among those that differ by noise alone.
        return fitted.iloc[np.lexsort((fitted.phases, fitted.queue_error.round(9), *positions))]

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """The fitted models, by trace and queue, and from the lowest queue error up.

        Cells that differ only in a setting without effect have one row, whose `same_for` names it.
        """
        table = self.ranked_cells
        settings = ["delta_rate", *self.axes]
        figures = [name for name in METRICS if name in table and name != "transfer_error"]
        names = [*self.contests, "fitter", "order", "method"]
        if "reduction" in table:
            names.append("reduction")
        alike = table.groupby([*names, *figures], dropna=False, sort=False).ngroup()
        varies = table[settings].groupby(alike).transform("nunique") > 1
        varies["delta_rate"] |= table.method == "regimes"
        same_for = [" ".join(compress(settings, row)) for row in varies.to_numpy()]
        table = table.assign(same_for=same_for)[~alike.duplicated()]
        return table.assign(rank=table.groupby(self.contests).cumcount() + 1).reset_index(drop=True)

    @property
    def contests(self) -> list[str]:
        """The dimensions within which models are ranked."""
        return ["trace", "queue"] if "queue" in self.axes else ["trace"]

    @property
    def winners(self) -> list[Row]:
        """The best row for each trace at each queue."""
        return self.leaderboard[self.leaderboard["rank"] == 1].to_dict("records")

    def readings(self) -> list[tuple[str, dict[str, Any], int]]:
        """Each trace's name, the record of how it was read, and its number of gaps."""
        first = self.traces.isel(dict.fromkeys(self.axes, 0))
        sources = map(json.loads, first.source.values)
        return [
            (name, source, source["gaps"])
            for name, source in zip(first.trace.values, sources, strict=True)
        ]

    def best_rows(self) -> dict[str, Row]:
        """The first row of the leaderboard for each trace that has a model."""
        best: dict[str, Row] = {}
        for row in self.winners:
            best.setdefault(row["trace"], row)
        return best

    def best_files(self) -> dict[str, Row]:
        """By their names in the results folder. A trace's own file is its first queue's best."""
        rows = [
            *((name, None, row) for name, row in self.best_rows().items()),
            *((row["trace"], row.get("queue"), row) for row in self.winners),
        ]
        return {best_model_file(trace, queue): row for trace, queue, row in rows}

    def cell(self, row: Row) -> Cell:
        """All variables of the cell in a row of `cells` or `leaderboard`."""
        dataset = self.direct if row["direct"] else self.grid
        index = np.unravel_index(row["cell"], dataset.status.shape)
        return trimmed(
            {str(name): dataset.variables[name].values[index] for name in dataset.data_vars}
        )

    def trace_cell(self, row: Row) -> Cell:
        """What that cell was scored against."""
        at = self.traces.sel({dim: row[dim] for dim in ("trace", *self.axes)})
        return trimmed({str(name): at[name].values[()] for name in at.data_vars})

    def warnings(self, row: Row) -> list[str]:
        """On the model, then on its trace."""
        return [*row["warnings"].splitlines(), *self.trace_cell(row)["warnings"].splitlines()]

    def model(self, row: Row) -> MAP:
        """A `MarkedMAP` if the fit gave it service times or classes."""
        return restore_model(self.cell(row))

    def model_file(self, row: Row) -> str:
        """The contents of that model's file, with its provenance."""
        trace = self.trace_cell(row)
        labels = {
            name: row[name] for name in ("fitter", "order", "method", "delta_rate", *self.axes)
        }
        provenance = {
            "trace": {
                "name": row["trace"],
                "fingerprint": trace["fingerprint"],
                **json.loads(trace["source"]),
            },
            **{name: value for name, value in labels.items() if value != "" and not pd.isna(value)},
            "fit": json.loads(row.get("details") or "{}"),
            "verdict": {**finite_metrics(row), "warnings": self.warnings(row)},
            "sweep": self.key,
            "code": row["code"],
        }
        return model_text(self.model(row), provenance)


def finite_metrics(row: Row) -> dict[str, float]:
    return {name: float(row[name]) for name in METRICS if np.isfinite(row.get(name, np.nan))}


def open_results(path: str | os.PathLike[str]) -> Results:
    """Load a grid file, or the grid of a run's folder or of its `results` folder."""
    given = Path(path)
    file = next(
        (p for p in (given, given / "grid.nc", given / "results/grid.nc") if p.is_file()), None
    )
    if file is None:
        raise InputError(f"there are no results at {path}; make them with `mapfit run`")
    try:
        with opened(file) as root:
            version = getattr(root, "format_version", None)
            if version != FORMAT_VERSION:
                raise InputError(
                    f"{file} has the format version {version}, which this mapfit does not know"
                )
            groups = [
                xr.open_dataset(xr.backends.NetCDF4DataStore(root, group)).load()
                for group in (None, "direct", "traces")
            ]
        for group in groups:
            group.set_close(None)
        return Results(*groups)
    except PermissionError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except (OSError, RuntimeError) as error:
        raise InputError(f"{file} is damaged or is not a mapfit grid: {error}") from None
