"""Read a sweep's NetCDF file back as tables and models."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeAlias

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mapfit.base.errors import InputError
from mapfit.models import clock_records
from mapfit.models.files import model_text
from mapfit.models.map import MAP
from mapfit.pipeline.storage import ranking
from mapfit.pipeline.storage.embedded import restore_law, restore_model, with_law
from mapfit.pipeline.storage.layout import best_model_file
from mapfit.pipeline.storage.netcdf import Cell, opened, trimmed
from mapfit.pipeline.storage.variables import (
    FAILED,
    FORMAT_VERSION,
    OK,
    TEXT,
    VARIABLES,
    metric_names,
)

Row: TypeAlias = Mapping[str, Any]

TWO_PHASE = "two-phase"
FEW_CONTESTS = 8  # with more, the report and the terminal sum them up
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
    def name(self) -> str | None:
        """The one that its config gives it."""
        return self.config.get("name")

    @cached_property
    def axes(self) -> list[str]:
        """The further dimensions that the config sweeps."""
        return [str(dim) for dim in self.traces.status.dims if dim not in _OWN_DIMS]

    @property
    def contests(self) -> list[str]:
        """The dimensions within which models are ranked, since each asks another question."""
        return ["trace", *(name for name in ranking.QUESTIONS if name in self.axes)]

    @property
    def repeats(self) -> list[str]:
        """The dimensions over which a method's figures are averaged."""
        return [name for name in ranking.REPEATS if name in self.axes]

    @property
    def varied(self) -> list[str]:
        """The further dimensions within a contest."""
        return [name for name in self.axes if name not in self.contests]

    @property
    def settings(self) -> list[str]:
        """The further dimensions that tell methods apart."""
        return [name for name in self.varied if name not in self.repeats]

    @property
    def sampled(self) -> list[str]:
        """The options that the dimension `point` has a value of."""
        coordinates = self.traces.coords.items()
        return [str(name) for name, x in coordinates if x.dims == ("point",) and name != "point"]

    @property
    def metrics(self) -> list[str]:
        """The variables with one number for each cell, the user's own included."""
        return [*METRICS, *metric_names(self.config.get("metrics", ()))]

    @cached_property
    def cells(self) -> pd.DataFrame:
        """One row for each cell, fitted or not, with its coordinates and scalar variables."""
        frames = []
        for dataset, labels in (
            (self.grid, {"fitter": TWO_PHASE}),
            (self.direct, {"method": "", "delta_rate": np.nan}),
        ):
            if "status" in dataset:
                scalars = [name for name, x in dataset.items() if x.dims == dataset.status.dims]
                frame = dataset[scalars].to_dataframe(dim_order=dataset.status.dims).reset_index()
                frame = frame.assign(
                    **labels, direct=dataset is self.direct, cell=np.arange(len(frame))
                )
                frames.append(frame.drop(columns="fitter_order", errors="ignore"))
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def ranked_cells(self) -> pd.DataFrame:
        """Those of `cells` that have a model, in the order of the leaderboard."""
        labels = {name: self.traces[name].values.tolist() for name in self.contests}
        if "holdout" in labels:  # a trace's best model is one that was scored on unseen data
            labels["holdout"].sort(key=lambda share: not share)
        return ranking.ranked(self.cells[self.cells.status == OK], labels, self.settings)

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """The fitted models of each contest, from the best model of the best method on.

        Cells that differ only in a setting without effect have one row, whose `same_for` names it.
        """
        settings = ["delta_rate", *self.varied]
        return ranking.folded(self.ranked_cells, self.contests, settings, self._figures)

    @cached_property
    def methods(self) -> pd.DataFrame:
        """The `summary` with a row for every setting, whether that has an effect or not."""
        labels = [*self.settings, *self.sampled]
        return ranking.summarised(self.ranked_cells, self.contests, labels, self._figures)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The methods of each contest, from the best on, with seeds and windows folded.

        Each figure is the mean of `n` cells, and has its standard deviation under its name and
        `_sd`. `tied_with_best` says whether a paired t-test cannot tell it from the first row.
        """
        return ranking.folded(
            self.methods, self.contests, ["delta_rate", *self.settings], self._figures
        )

    @property
    def _figures(self) -> list[str]:
        """Those that every model gets, with the queue error first."""
        names = dict.fromkeys(["queue_error", *self.metrics])
        return [name for name in names if name in self.cells and name != "transfer_error"]

    def in_contest(self, table: pd.DataFrame, row: Row) -> pd.DataFrame:
        """The rows of a table that answer the same question on the same trace as this one."""
        return table[(table[self.contests] == [row[name] for name in self.contests]).all(axis=1)]

    def by_contest(self, rows: Iterable[Row]) -> list[list[Row]]:
        """For each of the `winners`, those of the rows that are in its contest."""
        contest = itemgetter(*self.contests)
        found: dict[Any, list[Row]] = {contest(winner): [] for winner in self.winners}
        for row in rows:
            found[contest(row)].append(row)
        return list(found.values())

    @cached_property
    def winners(self) -> list[Row]:
        """The best row of each contest."""
        return self.leaderboard[self.leaderboard["rank"] == 1].to_dict("records")

    def readings(self) -> list[tuple[str, dict[str, Any], int]]:
        """Each trace's name, the record of how it was read, and its number of gaps."""
        first = self.traces.isel(dict.fromkeys(self.axes, 0))
        sources = map(json.loads, first.source.values)
        return [
            (name, source, source["gaps"])
            for name, source in zip(first.trace.values, sources, strict=True)
        ]

    @property
    def fingerprints(self) -> dict[str, str]:
        """By trace, a hash of its content. A trace that could not be read has none."""
        first = self.traces.isel(dict.fromkeys(self.axes, 0))
        hashes = first.fingerprint.values if "fingerprint" in first else ()
        return {name: x for name, x in zip(first.trace.values, hashes, strict=False) if x}

    @cached_property
    def unread(self) -> pd.DataFrame:
        """The coordinates and the `reason` wherever no trace reached the fits."""
        table = (
            self.traces[["status"]]
            .assign(reason=self.traces.get("reason", ""))
            .to_dataframe()
            .reset_index()
        )
        return table[(table.status == FAILED) & table.reason.str.match("(ingest|window|cycle): ")]

    @property
    def failed_traces(self) -> dict[str, str]:
        """Why a trace, or one of its windows, could not be read or prepared."""
        return {
            row["trace"]: row["reason"]
            .replace("window:", f"window {row.get('window')}:", 1)
            .removeprefix("ingest: ")
            for row in self.unread.drop_duplicates("trace").to_dict("records")
        }

    def remarks(self) -> Iterator[tuple[str, str]]:
        """Each with its trace: why cells failed, and the warnings on the best models."""
        failed = self.cells[
            (self.cells.status == FAILED) & ~self.cells.reason.isin(self.unread.reason)
        ]
        for (trace, reason), count in (
            failed.groupby(["trace", "reason"], sort=False).size().items()
        ):
            yield trace, f"{count} of the cells failed in {reason}"
        for row in self.winners:
            for remark in self.warnings(row):
                yield ", ".join(filter(None, (row["trace"], self.question(row)))), remark

    def question(self, row: Row) -> str:
        """What tells its contest from the trace's others, as in "pool, holdout 0.5"."""
        return ", ".join(row[n] if n == "queue" else f"{n} {row[n]}" for n in self.contests[1:])

    def best_rows(self) -> dict[str, Row]:
        """The first row of the leaderboard for each trace that has a model."""
        best: dict[str, Row] = {}
        for row in self.winners:
            best.setdefault(row["trace"], row)
        return best

    def best_files(self) -> dict[str, Row]:
        """By their names in the results folder. A trace's own file is that of its first contest."""
        rows = [
            *((name, None, row) for name, row in self.best_rows().items()),
            *((row["trace"], self.question(row), row) for row in self.winners),
        ]
        return {best_model_file(trace, queue): row for trace, queue, row in rows}

    def cell(self, row: Row) -> Cell:
        """All variables of the cell in a row of `cells` or `leaderboard`."""
        dataset = self.direct if row["direct"] else self.grid
        return _cell(dataset, np.unravel_index(row["cell"], dataset.variables["status"].shape))

    def trace_cell(self, row: Row) -> Cell:
        """What that cell was scored against."""
        labels, dims = self.traces.indexes, self.traces.variables["status"].dims
        return _cell(self.traces, tuple(labels[dim].get_loc(row[str(dim)]) for dim in dims))

    def warnings(self, row: Row) -> list[str]:
        """On the model, then on its trace."""
        return [*row["warnings"].splitlines(), *self.trace_cell(row)["warnings"].splitlines()]

    def model(self, row: Row) -> MAP:
        """A `MarkedMAP` if the fit gave it service times or classes."""
        return restore_model(self.cell(row))

    def model_file(self, row: Row) -> str:
        """The contents of that model's file, with its provenance and any clock."""
        trace = self.trace_cell(row)
        labels = {name: row[name] for name in (*ranking.METHOD, *self.axes, *self.sampled)}
        provenance = {
            "trace": {
                "name": row["trace"],
                "fingerprint": trace["fingerprint"],
                **json.loads(trace["source"]),
            },
            **{name: value for name, value in labels.items() if value != "" and not pd.isna(value)},
            "fit": json.loads(row.get("details") or "{}"),
            "verdict": {**self.finite_metrics(row), "warnings": self.warnings(row)},
            "sweep": self.key,
            "code": row["code"],
        }
        model = self.model(row)
        if not trace.get("clock"):
            return model_text(model, provenance)
        bursts = with_law(model, restore_law(trace))
        return model_text(clock_records.read(json.loads(trace["clock"]), bursts), provenance)

    def finite_metrics(self, row: Row) -> dict[str, float]:
        return {
            name: float(row[name]) for name in self.metrics if np.isfinite(row.get(name, np.nan))
        }


def _cell(dataset: xr.Dataset, index: tuple[Any, ...]) -> Cell:
    return trimmed({str(name): dataset.variables[name].values[index] for name in dataset.data_vars})


def _loaded(root: netCDF4.Dataset, group: str | None) -> xr.Dataset:
    """Left to xarray and to HDF5's caches, this would take three times the grid's memory."""
    stored = (root.groups.get(group, root) if group else root).variables
    for variable in stored.values():
        variable.set_var_chunk_cache(size=0)
    dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(root, group))
    for name in map(str, dataset.data_vars):
        if stored[name].dtype == "S1":
            dataset.variables[name].values = _texts(stored[name])
    return dataset.load()


def _texts(variable: "netCDF4.Variable[Any]") -> NDArray[np.object_]:
    """Cells with the same text share one string."""
    variable.set_auto_chartostring(False)
    variable.set_auto_mask(False)
    *shape, width = variable.shape
    places, distinct = pd.factorize(variable[:].view(f"S{width}").ravel().astype(object))
    return np.array([text.decode() for text in distinct], dtype=object)[places].reshape(shape)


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
            groups = [_loaded(root, group) for group in (None, "direct", "traces")]
        for group in groups:
            group.set_close(None)
        return Results(*groups)
    except PermissionError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except (OSError, RuntimeError) as error:
        raise InputError(f"{file} is damaged or is not a mapfit grid: {error}") from None
