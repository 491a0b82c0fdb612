"""Show a folder's sweeps in MLflow. NetCDF is the record; this view can always be rebuilt."""

import json
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from mapfit.pipeline import layout
from mapfit.pipeline.job import digest
from mapfit.pipeline.results import Results, finite_metrics, open_results
from mapfit.pipeline.variables import FORMAT_VERSION

os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")


def track(folder: Path, uri: str | None, experiment: str) -> None:
    from mlflow import MlflowClient

    client = MlflowClient(uri or f"sqlite:///{(folder / layout.DATABASE).absolute()}")
    found = client.get_experiment_by_name(experiment)
    artifacts = None if uri else (folder / layout.ARTIFACTS).absolute().as_uri()
    experiment_id = (
        found.experiment_id if found else client.create_experiment(experiment, artifacts)
    )
    known = {
        run.data.tags.get("mapfit.key")
        for run in client.search_runs([experiment_id], max_results=50_000)
    }
    for path in sorted((folder / layout.SWEEPS).glob("*.nc")):
        _log_sweep(client, experiment_id, open_results(path), known)


def _log_sweep(client: Any, experiment_id: str, results: Results, known: set[str | None]) -> None:
    from mlflow.entities import Metric, Param

    labels = ["trace", "fitter", "order", "method"]
    for values, rows in results.leaderboard.groupby(labels, sort=False):
        key = digest(
            [
                list(map(str, values)),
                sorted(map(json.dumps, map(finite_metrics, rows.to_dict("records")))),
            ]
        )
        if key in known:
            continue
        known.add(key)
        best = rows.iloc[0]
        tags = {"mapfit.key": key, "mapfit.format_version": str(FORMAT_VERSION)}
        run = client.create_run(experiment_id, tags=tags, run_name=" ".join(map(str, values)))
        now = int(time.time() * 1000)
        metrics = [Metric(name, value, now, 0) for name, value in finite_metrics(best).items()]
        params = [Param(name, str(best[name])) for name in labels]
        if np.isfinite(best["delta_rate"]):
            params.append(Param("delta_rate", str(best["delta_rate"])))
        client.log_batch(run.info.run_id, metrics, params)
        client.set_terminated(run.info.run_id)
