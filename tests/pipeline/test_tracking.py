import pytest
from mlflow import MlflowClient

import mapfit


def runs(project):
    client = MlflowClient(f"sqlite:///{project.results}/mlflow.db")
    return client.search_runs([client.get_experiment_by_name("mapfit").experiment_id])


def test_runs_hold_the_results_and_are_never_doubled(project):
    project.run(tracking={})
    (run,) = runs(project)
    best = mapfit.open_results(project.results).best_rows()["a"]
    assert run.data.metrics["queue_error"] == pytest.approx(best["queue_error"])
    assert project.run() == {}
    project.run(methods=["bk", "rho-max"])
    assert len(runs(project)) == 2
