"""What a sweep looks like in MLflow: a run of its own, and one below it for each line of models.

A line is one trace × order × method, or trace × fitter × order, at one point of the further
axes. Its run holds the figures of its best δ_rate, and the main ones over δ_rate as the step.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from mapfit.base.arrays import Floats
from mapfit.fitting.two_phase.methods import usual_objective
from mapfit.pipeline.config import axes
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.figures import Figures, draw_figures
from mapfit.pipeline.storage.keys import digest
from mapfit.pipeline.storage.leaderboard import leaderboard_csv
from mapfit.pipeline.storage.results import Results, Row, finite_metrics
from mapfit.pipeline.storage.variables import FAILED, FORMAT_VERSION
from mapfit.report.figures.wait_series import WaitPlot

STEPS_PER_DELTA_RATE = 1000
_CURVES = ("queue_error", "theta", "rho1_max")
_FURTHER = (
    "p95_wait",
    "p99_wait",
    "p99_response",
    "wait_probability",
    "loss",
    "abandoned",
    "independent_wait",
)
_SHARED = ("utilizations", "service", "holdout", "seed")
_TWO_PHASE = ("ph", "representation", "d1")


@dataclass(frozen=True)
class Entry:
    """One run. `key` is a hash of its content, by which it is found again.

    `artifacts` makes the files by name, which is slow, and so is left until they are needed.
    """

    key: str
    name: str
    params: Mapping[str, Any]
    metrics: list[tuple[str, float, int]]
    artifacts: Callable[[], Mapping[str, bytes]]
    tags: Mapping[str, str] = field(default_factory=dict)


def sweep_entry(results: Results, figures: Figures | None = None) -> Entry:
    config, best = results.config, results.winners
    errors = results.leaderboard[results.leaderboard["rank"] == 1].queue_error.dropna()
    metrics = [
        ("models", len(results.leaderboard), 0),
        ("failed_cells", (results.cells.status == FAILED).sum(), 0),
    ]
    metrics += [("worst_best_queue_error", errors.max(), 0)] if len(errors) else []
    transfers = [value for row in best if np.isfinite(value := row.get("transfer_error", np.nan))]
    metrics += [("worst_best_transfer_error", max(transfers), 0)] if transfers else []

    def artifacts() -> dict[str, bytes]:
        files = {
            "leaderboard.csv": leaderboard_csv(results).encode(),
            "config.json": json.dumps(config, indent=1).encode(),
        }
        drawn = zip(best, figures or draw_figures(results), strict=True)
        for number, (row, images) in enumerate(drawn, 1):
            folder = (
                f"best/{number}-{'-'.join(layout.slug(row[name]) for name in results.contests)}"
            )
            files[f"{folder}/model.json"] = results.model_file(row).encode()
            files |= {f"{folder}/{name}.png": image for name, image in images.items()}
        return files

    params = {
        "traces": list(config["traces"]),
        **_flat({k: v for k, v in config.items() if k not in ("traces", "queues", "known")}),
        **({"queues": json.dumps(config["queues"])} if "queues" in config else {}),
    }
    tags = {
        "kind": "sweep",
        "code": results.grid.attrs["code_fingerprint"],
        "format_version": str(FORMAT_VERSION),
    }
    return Entry(results.key, f"sweep {results.key[:8]}", params, metrics, artifacts, tags)


def model_entries(results: Results) -> Iterator[Entry]:
    for _, rows in results.ranked_cells.groupby(["trace", *results.axes], sort=False):
        yield from _entries_of_one_trace(results, rows)


def _entries_of_one_trace(results: Results, models: pd.DataFrame) -> Iterator[Entry]:
    labels = ["trace", "fitter", "order", "method", *results.axes]
    lines = [(rows, rows.iloc[0].to_dict()) for _, rows in models.groupby(labels, sort=False)]
    trace, all_waits = (
        results.trace_cell(lines[0][1]),
        np.array([results.cell(best)["mean_wait"] for _, best in lines]),
    )
    plot = cache(
        partial(WaitPlot, results.traces.utilization.values, trace["mean_wait"], all_waits)
    )

    def files(row: Row, waits: Floats) -> dict[str, bytes]:
        return {"model.json": results.model_file(row).encode(), "mean-wait.png": plot()(waits)}

    for (rows, best), waits in zip(lines, all_waits, strict=True):
        metrics = [(name, value, 0) for name, value in finite_metrics(best).items()]
        metrics += [
            (f"mean_wait/{load:g}", wait, 0)
            for load, wait in zip(results.config["utilizations"], waits, strict=True)
        ]
        cell = results.cell(best)
        metrics += [
            (f"{name}/{load:g}", value, 0)
            for name in _FURTHER
            if name in cell
            for load, value in zip(results.config["utilizations"], cell[name], strict=True)
            if np.isfinite(value)
        ]
        params = {name: best[name] for name in labels[:4] if best[name] != ""} | _settings(
            results, best
        )
        if not pd.isna(best["delta_rate"]):
            curve = rows.sort_values("delta_rate")
            params |= {"delta_rate": best["delta_rate"], "delta_rates": curve.delta_rate.tolist()}
            steps = np.rint(STEPS_PER_DELTA_RATE * curve.delta_rate).astype(int)
            for name in _CURVES:
                metrics += [
                    (f"by_delta_rate/{name}", value, step)
                    for value, step in zip(curve[name], steps, strict=True)
                    if np.isfinite(value)
                ]
        tags = {
            "kind": "model",
            "trace_fingerprint": trace["fingerprint"],
            "code": best["code"],
            "format_version": str(FORMAT_VERSION),
        }
        name = " ".join(
            str(best[label])
            for label in labels
            if best[label] not in ("", 0) or label in results.axes
        )
        # A model has a transfer error only while it is the best, and is the same run without.
        lasting = [(n, float(v), int(step)) for n, v, step in metrics if n != "transfer_error"]
        key = digest([params, lasting, tags])
        yield Entry(key, name, params, metrics, partial(files, best, waits), tags)


def _settings(results: Results, row: Row) -> dict[str, Any]:
    """The part of the config that made this row, the same whether or not it came from an axis."""
    config, swept = results.config, results.config["axes"]
    here = {
        key: values[axes.labels(key, values).index(row[axes.dimension(key)])]
        for key, values in swept.items()
    }
    config = axes.with_values(config, here)
    used = {name: config[name] for name in _SHARED + (() if row["direct"] else _TWO_PHASE)}
    if used["service"] is None:
        used["service"] = "own" if results.trace_cell(row).get("service_law") else "deterministic"
    if not row["direct"]:
        used["d1"] = {
            **used["d1"],
            "objective": used["d1"]["objective"] or usual_objective(row["method"]),
        }
    options = config["fitter_options"].get(row["fitter"], {}) if row["direct"] else {}
    if "queue" in row:
        used |= {"queue": row["queue"], "queues": config["queues"][row["queue"]]}
    return _flat({**used, "options": options, "reduction": row.get("reduction", "none")})


def _flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, dict):
            found |= _flat(value, f"{prefix}{name}.")
        elif value is not None and value != []:
            found[f"{prefix}{name}"] = value
    return found
