import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

import numpy as np
import pytest
from mlflow import MlflowClient

import mapfit
from tests.support import command


def client_of(project):
    return MlflowClient(f"sqlite:///{project.results}/mlflow.db")


def runs(client, kind="model"):
    experiment = client.get_experiment_by_name("mapfit").experiment_id
    return client.search_runs([experiment], f"tags.kind = '{kind}'", order_by=["start_time"])


def content(client):
    return sorted((run.data.tags["key"], run.data.params, run.data.metrics) for run in runs(client))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(arguments, port, folder):
    """Start a server on loopback, wait until it answers, and end it afterwards."""
    env = {**os.environ, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments), "--port", str(port)],
        cwd=folder,
        env=env,
        start_new_session=True,
    )
    try:
        for _ in range(480):
            try:
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                    f"http://127.0.0.1:{port}/health", timeout=5
                ).close()
                break
            except OSError:
                assert server.poll() is None
                time.sleep(0.25)
        yield f"http://127.0.0.1:{port}"
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def test_runs_hold_the_results_stay_comparable_and_can_be_rebuilt(project, tmp_path):
    project.run(tracking={})
    client = client_of(project)
    (run,), (sweep,) = runs(client), runs(client, "sweep")
    results = mapfit.open_results(project.results)
    assert run.data.metrics["queue_error"] == results.best_rows()["a"]["queue_error"]
    assert (run.data.params["method"], run.data.params["d1.objective"]) == ("bk", "joint-moments")
    assert run.data.tags["trace_fingerprint"] == results.traces.fingerprint.item()
    assert run.data.tags["mlflow.parentRunId"] == sweep.info.run_id
    curve = sorted(
        (m.step, m.value) for m in client.get_metric_history(run.info.run_id, "by_delta_rate/theta")
    )
    assert curve == list(zip([400, 900], results.grid.theta.values.ravel(), strict=True))
    assert len(client.list_artifacts(sweep.info.run_id, "best/1-a")) == 3
    assert project.run() == {}

    project.folder = project.folder.rename(tmp_path / "moved 100%?")
    project.run(methods=["bk", "rho-max"], axes={"d1.weight_base": [0.5, 0.25]})
    shutil.copy(project.results / "mlflow.db", tmp_path / "first.db")
    client = MlflowClient(f"sqlite:///{tmp_path}/first.db")
    assert (len(runs(client)), len(runs(client, "sweep"))) == (4, 2), "the unchanged run is shared"
    stored = mapfit.load_model(
        client.download_artifacts(run.info.run_id, "model.json", str(tmp_path))
    )
    assert np.array_equal(stored.D1, results.model(results.best_rows()["a"]).D1)

    os.truncate(project.results / "mlflow.db", 50_000)
    assert project.run() == {"track": 1}
    assert "was damaged" in project.output.stderr
    shutil.copy(project.results / "mlflow.db", tmp_path / "second.db")
    assert content(MlflowClient(f"sqlite:///{tmp_path}/second.db")) == content(client)


def test_an_unreachable_server_costs_no_work_and_the_next_run_mends_it(project, tmp_path):
    port = free_port()
    project.run(status=2, tracking={"uri": f"http://me:secret@127.0.0.1:{port}"})
    assert "cannot be reached" in project.output.stderr
    assert "secret" not in project.output.stderr
    assert (project.results / "report.html").exists()
    server = [
        "mlflow",
        "server",
        "--host",
        "127.0.0.1",
        "--workers",
        1,
        "--backend-store-uri",
        "sqlite:///server.db",
    ]
    with serving(server, port, tmp_path) as uri:
        assert project.run(tracking={"uri": uri}) == {"track": 1}
        command("track", "-d", project.folder, "--uri", uri)
        client = MlflowClient(uri)
        (run,) = runs(client)
        assert {file.path for file in client.list_artifacts(run.info.run_id)} == {
            "model.json",
            "mean-wait.png",
        }


def test_the_ui_builds_a_missing_store_and_serves_the_artifacts(project):
    project.run()
    with serving(
        ["mapfit", "ui", "-d", project.folder], port := free_port(), project.folder
    ) as uri:
        (run,) = runs(MlflowClient(uri))
        with urllib.request.urlopen(
            f"{uri}/get-artifact?run_uuid={run.info.run_id}&path=model.json"
        ) as reply:
            assert json.load(reply)["type"] == "MAP"
        assert "--port" in command("ui", "-d", project.folder, "--port", port, status=2).stderr


@pytest.mark.parametrize("step", ["log_batch", "log_artifacts", "set_terminated"])
def test_a_stop_halfway_doubles_nothing(project, monkeypatch, step):
    from mapfit.pipeline.tracking import runs as tracking

    project.run()
    monkeypatch.chdir(project.folder)
    uri, original = f"sqlite:///{project.results}/mlflow.db", getattr(MlflowClient, step)

    def failing(*arguments, **options):
        original(*arguments, **options)
        raise OSError("stopped")

    with monkeypatch.context() as patch, pytest.raises(mapfit.InputError, match="stopped"):
        patch.setattr(MlflowClient, step, failing)
        tracking.track(uri, "mapfit")
    tracking.track(uri, "mapfit")
    client = client_of(project)
    (run,), (sweep,) = runs(client), runs(client, "sweep")
    assert run.info.status == sweep.info.status == "FINISHED"
    assert len(client.get_metric_history(run.info.run_id, "by_delta_rate/theta")) == 2
