"""Write sweeps to a store, so that being stopped at any point doubles nothing."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mapfit.base.errors import InputError
from mapfit.base.progress import track as progress
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.figures import Figures
from mapfit.pipeline.storage.results import open_results
from mapfit.pipeline.tracking.destination import Destination
from mapfit.pipeline.tracking.entries import Entry, model_entries, sweep_entry
from mapfit.pipeline.tracking.store import opened

_METRICS_IN_A_BATCH, _PARAMS_IN_A_BATCH, _LONGEST_PARAM = 900, 100, 6000


def stored_sweeps(results: Path) -> list[Path]:
    """The grids of a results folder, from the oldest on."""
    sweeps = sorted(results.glob(f"{layout.SWEEPS}/*.nc"), key=lambda path: path.stat().st_mtime)
    if not (sweeps := sweeps or list(results.glob(layout.GRID))):
        raise InputError(
            f"there are no results in {results.absolute()}; make them with `mapfit run`"
        )
    return sweeps


def log_sweeps(
    sweeps: Sequence[Path],
    to: Destination,
    results: Path,
    figures: Mapping[Path, Figures] | None = None,
) -> None:
    """Log those that the store lacks. `figures` are the ones that need not be drawn again."""
    try:
        with opened(to, results) as (client, experiment):
            store = _Experiment(client, experiment)
            for path in sweeps:
                store.add_sweep(path, (figures or {}).get(path))
    except InputError as error:
        raise InputError(f"{error}. All results are saved, and the next run logs them") from None


class _Experiment:
    def __init__(self, client: Any, experiment: str) -> None:
        from mlflow.entities import ViewType

        self._client, self._experiment = client, experiment
        self._runs: dict[str, Any] = {}
        self._completed: set[str] = set()
        token = None
        while True:  # deleted runs count too, so that they stay deleted
            page = self._client.search_runs(
                [self._experiment], run_view_type=ViewType.ALL, page_token=token
            )
            self._runs.update({run.data.tags.get("key", ""): run for run in page})
            if not (token := page.token):
                break

    def add_sweep(self, path: Path, figures: Figures | None) -> None:
        if self._is_done(path.stem.rpartition("-")[2]):
            return
        results = open_results(path)
        if self._is_done(results.key):
            return
        sweep = sweep_entry(results, figures)
        parent, member = self._begun(sweep, {}).info.run_id, f"sweep_{results.key[:8]}"
        for entry in progress(list(model_entries(results)), "MLflow runs"):
            run = self._begun(entry, {"mlflow.parentRunId": parent, member: "yes"})
            if member not in run.data.tags and run.info.lifecycle_stage == "active":
                self._client.set_tag(run.info.run_id, member, "yes")
            self._complete(entry)
        self._complete(sweep)

    def _is_done(self, key: str) -> bool:
        info = self._runs[key].info if key in self._runs else None
        return key in self._completed or bool(
            info and (info.status == "FINISHED" or info.lifecycle_stage != "active")
        )

    def _begun(self, entry: Entry, tags: dict[str, str]) -> Any:
        if entry.key not in self._runs:
            self._runs[entry.key] = self._client.create_run(
                self._experiment,
                tags={**entry.tags, **tags, "key": entry.key},
                run_name=entry.name[:250],
            )
        return self._runs[entry.key]

    def _complete(self, entry: Entry) -> None:
        """Each step may be repeated: with the run's own start time, a metric is stored once."""
        from mlflow.entities import Metric, Param

        if self._is_done(entry.key):
            return
        info = self._runs[entry.key].info
        params = [Param(name, str(value)[:_LONGEST_PARAM]) for name, value in entry.params.items()]
        metrics = [
            Metric(name, float(value), info.start_time, int(step))
            for name, value, step in entry.metrics
        ]
        while params or metrics:
            self._client.log_batch(
                info.run_id, metrics[:_METRICS_IN_A_BATCH], params[:_PARAMS_IN_A_BATCH]
            )
            metrics, params = metrics[_METRICS_IN_A_BATCH:], params[_PARAMS_IN_A_BATCH:]
        with tempfile.TemporaryDirectory() as folder:
            for name, content in entry.artifacts().items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(content)
            self._client.log_artifacts(info.run_id, folder)
        self._client.set_terminated(info.run_id)
        self._completed.add(entry.key)
