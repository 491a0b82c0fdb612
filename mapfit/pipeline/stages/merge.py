"""Gather the cells of a sweep into one NetCDF file."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mapfit.base.errors import FitError
from mapfit.base.fingerprint import code_fingerprint
from mapfit.pipeline.config.axes import dimension
from mapfit.pipeline.storage.contenders import contenders
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import VERSIONS, corner, read_columns, writing
from mapfit.pipeline.storage.results import Results
from mapfit.pipeline.storage.times import STEPS, save_times
from mapfit.pipeline.storage.variables import (
    BY_LOAD,
    COORDINATES,
    FAILED,
    OK,
    SKIPPED,
    TEXT,
    UNASKED,
    VARIABLES,
)
from mapfit.reading.options import without_addresses
from mapfit.scoring.reference import LAGS, LEVELS, RARE_SHARES
from mapfit.scoring.transfer import error_against

# These stand in the grid even when no cell got far enough to have them.
_ALWAYS = (
    "status",
    "reason",
    "warnings",
    "phases",
    "pi",
    "D0",
    "D1",
    "theta",
    "rho1",
    "queue_error",
    "transfer_error",
    "seconds",
)
_GROUPS = {"/": (*_ALWAYS, "rho1_min", "rho1_max"), "direct": _ALWAYS, "traces": ()}
# A dimension of the root group must have the same size in every group below it.
_DIRECT_DIMS = {"phase": "state", "to_phase": "to_state"}


class _Place(NamedTuple):
    file: File
    at: Mapping[str, Any]
    metrics: Mapping[str, File]


def merge(
    references: Sequence[File],
    scores: Sequence[File],
    metrics: Sequence[File] = (),
    *,
    output: File,
    key: str,
    config: Mapping[str, Any],
    places: Sequence[Mapping[str, Any]],
    times: File | None = None,
    stage_keys: Sequence[str] = (),
    sampled: Sequence[Mapping[str, float]] = (),
    code: Mapping[str, str] | None = None,
) -> None:
    """`places` are the coordinates of each of the `references`, and then of the `scores`.

    `metrics` has a file for each of the `scores`, one metric after the other. `sampled` has the
    values of each point.
    """
    attributes = {
        **VERSIONS,
        "Conventions": "CF-1.8",
        "stage": "merge",
        "key": key,
        "stage_keys": " ".join(stage_keys),
        "code_fingerprint": code_fingerprint(__name__),
        "code": json.dumps(code or {}),
        "config": json.dumps(_discreet(config)),
    }
    groups: dict[str, list[_Place]] = {group: [] for group in _GROUPS}
    names = [name.partition(":")[2] for name in config.get("metrics", ())]
    own = [dict(zip(names, metrics[i :: len(scores)], strict=True)) for i in range(len(scores))]
    own = [{}] * len(references) + own
    for file, at, figures in zip([*references, *scores], places, own, strict=True):
        group = "direct" if "fitter" in at else "/" if "method" in at else "traces"
        groups[group].append(_Place(file, at, figures))
    shared = _coordinates(groups["traces"])
    datasets = {
        name: _dataset(places, _GROUPS[name], shared, len(config["utilizations"]))
        if places
        else xr.Dataset()
        for name, places in groups.items()
    }
    for name, dataset in datasets.items():
        if groups[name]:
            dataset.coords.update({"utilization": config["utilizations"], "lag": LAGS})
            for option in sampled[0] if sampled else ():
                dataset.coords[dimension(option)] = "point", [point[option] for point in sampled]
    seconds = {
        name.replace("/", "grid"): x.seconds.values for name, x in datasets.items() if groups[name]
    }
    if times:
        save_times(seconds, times)
    datasets = {name: x.drop_vars("seconds", errors="ignore") for name, x in datasets.items()}
    datasets["traces"].coords.update({"level": LEVELS, "rare_share": RARE_SHARES})
    if groups["direct"]:
        orders = datasets["direct"].fitter_order.variable.to_base_variable()
        datasets["direct"] = (
            datasets["direct"].rename_dims(_DIRECT_DIMS).assign_coords(order=orders)
        )
    _add_transfer_errors(
        Results(*(dataset.assign_attrs(attributes) for dataset in datasets.values()))
    )
    _write({group: dataset.assign_attrs(attributes) for group, dataset in datasets.items()}, output)


def _write(datasets: Mapping[str, xr.Dataset], output: File) -> None:
    with writing(output) as scratch:
        for group, dataset in datasets.items():
            for name, labels in dataset.coords.items():
                meaning = COORDINATES.get(str(name), f"the option {name}")
                is_number = labels.dtype.kind in "if"
                labels.attrs.update({"long_name": meaning} | ({"units": "1"} if is_number else {}))
            dataset.to_netcdf(
                scratch,
                mode="w" if group == "/" else "a",
                group=group,
                engine="netcdf4",
                encoding={name: _encoding(values) for name, values in dataset.variables.items()},
            )


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    encoding: dict[str, Any] = {"zlib": True, "complevel": 1}
    # Text is stored as characters. With variable-length strings, the NetCDF library
    # crashes a process that opens the same file twice (netcdf4-python, issue 1444).
    if variable.dtype.kind in "OU":
        encoding["dtype"] = "S1"
    return encoding


def _add_transfer_errors(results: Results) -> None:
    """Of the best of each approach only, since each takes as long as scoring dozens of cells."""
    for winner in results.winners:
        figures = results.trace_cell(winner).get("transfer_figures", np.zeros(1))
        rows = {row["rank"]: row for row in (winner, *contenders(results, winner).values())}
        for row in rows.values():
            dataset = results.direct if row["direct"] else results.grid
            with suppress(FitError):  # it stays unknown
                error = error_against(results.model(row), figures)
                dataset["transfer_error"].values.flat[row["cell"]] = error or np.nan


def _discreet(value: Any) -> Any:
    """Settings as they may be stored: without the addresses in row filters."""
    if not isinstance(value, dict):
        return value
    return {
        k: without_addresses(v) if k == "where" and isinstance(v, list) else _discreet(v)
        for k, v in value.items()
    }


def _dataset(
    places: Sequence[_Place], always: Sequence[str], shared: Mapping[str, list[Any]], loads: int
) -> xr.Dataset:
    coordinates = {dim: shared.get(dim, values) for dim, values in _coordinates(places).items()}
    shape = tuple(len(values) for values in coordinates.values())
    positions = {
        dim: {value: i for i, value in enumerate(values)} for dim, values in coordinates.items()
    }
    paths = dict.fromkeys(place.file for place in places)
    files = {path: _at_every_load(read_columns(path), loads) for path in paths}
    arrays = _blank_arrays(shape, files.values(), always)
    own = {name: np.full(shape, np.nan) for name in places[0].metrics}
    read_metric = cache(read_columns)
    for place in places:
        index = tuple(
            np.array([positions[dim][v] for v in _listed(at)]) for dim, at in place.at.items()
        )
        for name, values in files[place.file].items():
            arrays[name][(*index, *corner(values.shape[1:]))] = values
        for name, file in place.metrics.items():
            _add_metric(arrays, own[name], index, read_metric(str(file)))
    variables = {
        name: ((*coordinates, *VARIABLES[name].dims), values, _attributes(name))
        for name, values in arrays.items()
    }
    variables |= {name: ((*coordinates,), x, _attributes("metric")) for name, x in own.items()}
    labels = {
        dim: np.array(values, dtype=object if isinstance(values[0], str) else None)
        for dim, values in coordinates.items()
    }
    return xr.Dataset(variables, labels)


def _add_metric(
    arrays: Mapping[str, NDArray[Any]], values: NDArray[Any], index: Any, columns: Mapping[str, Any]
) -> None:
    """A metric that failed fails its cell."""
    values[index] = columns.get("metric", np.nan)
    fails = (arrays["status"][index] == OK) & (columns["status"] == FAILED)
    for name in ("status", "reason"):
        arrays[name][index] = np.where(fails, columns[name], arrays[name][index])


def _at_every_load(columns: dict[str, NDArray[Any]], loads: int) -> dict[str, NDArray[Any]]:
    """Service times that are not scaled give the same figures for every utilization."""
    if "true_utilization" not in columns:
        return columns
    return columns | {name: columns[name].repeat(loads, 1) for name in BY_LOAD if name in columns}


def _blank_arrays(
    shape: tuple[int, ...], files: Iterable[Mapping[str, NDArray[Any]]], always: Sequence[str]
) -> dict[str, NDArray[Any]]:
    """Room for the largest value of each variable, in cells that nobody has asked for."""
    present = set(always)
    sizes = {"phase": 1, "to_phase": 1, "step": len(STEPS)}
    for columns in files:
        present.update(columns)
        for name, values in columns.items():
            for dim, size in zip(VARIABLES[name].dims, values.shape[1:], strict=True):
                sizes[dim] = max(sizes.get(dim, 0), size)
    arrays: dict[str, NDArray[Any]] = {}
    for name, variable in VARIABLES.items():
        if name in present:
            full = shape + tuple(sizes[dim] for dim in variable.dims)
            is_text = variable.units == TEXT
            arrays[name] = np.full(full, "", dtype=object) if is_text else np.full(full, np.nan)
    arrays["status"][...] = SKIPPED
    arrays["reason"][...] = UNASKED
    return arrays


def _coordinates(places: Sequence[_Place]) -> dict[str, list[Any]]:
    """Numbers ascend; names keep the config's order."""
    coordinates = {}
    for dim in places[0].at:
        values = list(dict.fromkeys(v for place in places for v in _listed(place.at[dim])))
        coordinates[dim] = values if isinstance(values[0], str) else sorted(values)
    return coordinates


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _attributes(name: str) -> dict[str, str]:
    variable = VARIABLES[name]
    return {"long_name": variable.meaning} | (
        {} if variable.units == TEXT else {"units": variable.units}
    )
