"""A whole project folder as a release left it, which must open and carry on wherever it is put.

`v1/results.tar.xz` holds two sweeps of one trace: `bk` at order 2, and then `map2` beside it.
One of its MLflow runs has a note, which no rebuild from the grids could bring back.
"""

import tarfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import yaml

import mapfit
from tests.forks import forked

ARCHIVE = Path(__file__).parent / "v1/results.tar.xz"
NOTE = "Used for the capacity plan."


def unpacked(folder):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder / "project"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A copy that no command is run in."""
    return unpacked(tmp_path_factory.mktemp("stored"))


@pytest.fixture
def project(tmp_path):
    return unpacked(tmp_path / "another place")


def sweeps(folder):
    found = map(mapfit.open_results, (folder / "results/sweeps").glob("*.nc"))
    return {results.key: results for results in found}


def models(results):
    return [results.model(row) for row in results.leaderboard.to_dict("records")]


def client(folder):
    from mlflow import MlflowClient

    return MlflowClient(f"sqlite:///{folder}/results/mlflow.db")


def runs(folder):
    store = client(folder)
    experiments = [experiment.experiment_id for experiment in store.search_experiments()]
    return {run.info.run_id: run for run in store.search_runs(experiments)}


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def assert_the_runs_are_kept_once(stored, project):
    store, before, after = client(project), runs(stored), runs(project)
    for run_id, old in before.items():
        new = after[run_id]
        assert (new.info.status, new.data.params) == ("FINISHED", old.data.params)
        assert old.data.tags.items() <= new.data.tags.items()
        for name in old.data.metrics:
            history = client(stored).get_metric_history(run_id, name)
            assert store.get_metric_history(run_id, name) == history
        copy = project.parent / "downloads" / run_id
        copy.mkdir(parents=True)
        store.download_artifacts(run_id, "", str(copy))
        written = files(stored / "results/artifacts" / run_id / "artifacts")
        assert written
        assert [path for path, content in written.items() if files(copy).get(path) != content] == []
    assert max(Counter(run.info.run_name for run in after.values()).values()) == 1


def test_every_stored_sweep_opens_with_its_models(stored):
    found = sweeps(stored)
    assert sorted(len(results.leaderboard) for results in found.values()) == [1, 2]
    for results in found.values():
        rho1 = [model.rho1 for model in models(results)]
        assert rho1 == pytest.approx(results.leaderboard.rho1.tolist())
    latest = mapfit.open_results(stored)
    assert len(found[latest.key].leaderboard) == 2
    best = mapfit.load_model(stored / "results/best/lab.json")
    assert np.array_equal(best.D1, models(latest)[0].D1)


def test_the_stored_runs_have_their_metrics_their_models_and_the_note(stored):
    found = {run.info.run_name: run for run in runs(stored).values()}
    assert len(found) == 4
    totals = [run.data.metrics["models"] for name, run in found.items() if "sweep" in name]
    assert sorted(totals) == [1, 2]
    noted = found["lab two-phase 2 bk"]
    assert noted.data.tags["mlflow.note.content"] == NOTE
    model = stored / "results/artifacts" / noted.info.run_id / "artifacts/model.json"
    assert mapfit.load_model(model).rho1 == pytest.approx(noted.data.metrics["rho1"])


def test_tracking_the_moved_folder_serves_its_artifacts_and_adds_no_run(stored, project):
    # MLflow stores absolute paths, which only a mapfit command can point at the new place.
    forked("track", cwd=project, workers=0)
    assert_the_runs_are_kept_once(stored, project)
    assert runs(project).keys() == runs(stored).keys()


def test_a_new_sweep_keeps_all_that_was_stored_and_doubles_nothing(stored, project):
    config = project / "config.yaml"
    changed = yaml.safe_load(config.read_text()) | {"orders": [3], "fitters": []}
    config.write_text(yaml.safe_dump(changed))
    forked("run", "--cores", 1, cwd=project, workers=1)

    before, after, latest = sweeps(stored), sweeps(project), mapfit.open_results(project)
    assert latest.key not in before
    assert after.keys() == {*before, latest.key}
    for key, old in before.items():
        assert after[key].leaderboard.equals(old.leaderboard)
        for kept, model in zip(models(after[key]), models(old), strict=True):
            assert np.array_equal([kept.D0, kept.D1], [model.D0, model.D1])
    assert mapfit.load_model(project / "results/best/lab.json").order == 3
    assert_the_runs_are_kept_once(stored, project)
    assert len(runs(project)) == len(runs(stored)) + 2  # the sweep, and its one line of models
