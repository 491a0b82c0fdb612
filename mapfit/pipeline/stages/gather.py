"""Gather the cells of one trace, and add the transfer errors of its best models."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mapfit.base.errors import FitError
from mapfit.pipeline.storage.blocks import Arrays, Block, Blocks, Labels, blank, save_blocks
from mapfit.pipeline.storage.contenders import contenders
from mapfit.pipeline.storage.grid import as_results
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import read_columns
from mapfit.pipeline.storage.results import Results
from mapfit.pipeline.storage.variables import BY_LOAD, FAILED, OK, metric_names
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
_GROUPS = {"traces": (), "grid": (*_ALWAYS, "rho1_min", "rho1_max"), "direct": _ALWAYS}


class _Piece(NamedTuple):
    at: Labels
    arrays: Arrays


def gather(
    references: Sequence[File],
    scores: Sequence[File],
    metrics: Sequence[File] = (),
    *,
    output: File,
    places: Sequence[Mapping[str, Any]],
    config: Mapping[str, Any],
    sampled: Mapping[str, Sequence[float]] | None = None,
) -> None:
    """`places` are the coordinates of each of the `references`, and then of the `scores`.

    `metrics` has a file for each of the `scores`, one metric after the other. Of the `config`,
    only `utilizations` and `metrics` count. `sampled` has each option's values along `point`.
    """
    read, loads = cache(read_columns), len(config["utilizations"])
    found = [_at_every_load(read(str(file)), loads) for file in (*references, *scores)]
    names = metric_names(config.get("metrics", ()))
    for number, file in enumerate(metrics):
        metric, score = divmod(number, len(scores))
        _add_metric(found[len(references) + score], names[metric], read(str(file)))
    pieces: dict[str, list[_Piece]] = {group: [] for group in _GROUPS}
    for at, columns in zip(places, found, strict=True):
        group = "direct" if "fitter" in at else "grid" if "method" in at else "traces"
        pieces[group].append(_piece(at, columns))
    blocks: Blocks = {}
    for group in filter(pieces.get, _GROUPS):
        shared = blocks["traces"].labels if blocks else {}
        blocks[group] = _block(pieces[group], shared, _GROUPS[group])
    _add_transfer_errors(as_results(blocks, config, sampled or {}))
    save_blocks(blocks, {"config": config, "sampled": sampled or {}}, output)


def _at_every_load(columns: Arrays, loads: int) -> Arrays:
    """Service times that are not scaled give the same figures for every utilization."""
    repeated = BY_LOAD if "true_utilization" in columns else ()
    return columns | {name: columns[name].repeat(loads, 1) for name in repeated if name in columns}


def _add_metric(columns: Arrays, name: str, measured: Arrays) -> None:
    """A metric that failed fails its cell."""
    fails = (columns["status"] == OK) & (measured["status"] == FAILED)
    columns[name] = measured.get("metric", np.full(len(fails), np.nan))
    for text in ("status", "reason"):
        columns[text] = np.where(fails, measured[text], columns[text])


def _piece(place: Mapping[str, Any], columns: Arrays) -> _Piece:
    """A file's cells lie along the one coordinate that is a list."""
    at = {dim: value if isinstance(value, list) else [value] for dim, value in place.items()}
    shape = tuple(map(len, at.values()))
    return _Piece(at, {name: x.reshape(shape + x.shape[1:]) for name, x in columns.items()})


def _block(pieces: Sequence[_Piece], shared: Labels, always: Sequence[str]) -> Block:
    block = blank([piece.at for piece in pieces], (x.arrays for x in pieces), shared, always)
    for piece in pieces:
        block.put(*piece)
    return block


def _add_transfer_errors(results: Results) -> None:
    """Of the best of each approach only, since each takes as long as scoring dozens of cells."""
    for winner, rivals in zip(results.winners, contenders(results), strict=True):
        figures = results.trace_cell(winner).get("transfer_figures", np.zeros(1))
        rows = {row["rank"]: row for row in (winner, *rivals.values())}
        for row in rows.values():
            dataset = results.direct if row["direct"] else results.grid
            with suppress(FitError):  # it stays unknown
                error = error_against(results.model(row), figures)
                dataset["transfer_error"].values.flat[row["cell"]] = error or np.nan
