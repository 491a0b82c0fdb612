"""Exactly which jobs run after each kind of change."""

import os
import shutil

import pytest

from tests.support import ROOT

END = {"merge": 1, "publish": 1, "report": 1}
QUEUE = {"replay": 1, "queue": 1}
CELL = {"representation": 1, "d1": 1, "queue": 1}
EVERYTHING = {"ingest": 1, "ph": 1, "replay": 1, **CELL, **END}


def test_a_config_change_reruns_only_its_own_jobs(project):
    assert project.run() == EVERYTHING
    base = dict(project.settings)
    for change, expected in [
        ({}, {}),
        ({"methods": ["bk", "rho-max"]}, {**CELL, **END}),
        ({"orders": [2, 3]}, {"ph": 1, **CELL, **END}),
        ({"traces": {"a": "a.txt", "b": "b.txt"}}, EVERYTHING),
        ({"utilizations": [0.5]}, {**QUEUE, **END}),
        ({"service": "exponential"}, {**QUEUE, **END}),
        ({"delta_rates": [0.5]}, {**CELL, **END}),
        ({"d1": {"objective": "lag-correlations"}}, {"d1": 1, "queue": 1, **END}),
        ({"representation": {"a_min": 0.01}}, END),  # bk does not use it
        ({"fitters": ["map2"]}, {"fit": 1, "queue": 1, **END}),
        ({"holdout": 0.5}, EVERYTHING),
        ({"seed": 1}, {"ph": 1, **CELL, **END}),
        ({}, {"publish": 1, "report": 1}),  # back to the first config
    ]:
        project.settings = dict(base)
        assert project.run(**change) == expected, change


def test_only_the_content_of_files_counts(project):
    project.run()
    os.utime(project.folder / "a.txt")
    assert project.run() == {}, "touched"
    shutil.rmtree(project.folder / ".snakemake")
    assert project.run() == {}, "without .snakemake"
    project.folder = project.folder.rename(project.folder.with_name("moved {it} 'here'"))
    assert project.run() == {}, "moved"
    project.folder = shutil.copytree(
        project.folder, project.folder.with_name("copy"), copy_function=shutil.copy
    )
    assert project.run() == {}, "copied, with new dates"
    (project.results / "best/a.json").unlink()
    assert project.run() == {"publish": 1}
    shutil.copy2(project.folder / "b.txt", project.folder / "a.txt")
    assert project.run() == EVERYTHING


@pytest.mark.parametrize(
    ("module", "rules"),
    [
        ("queues/deterministic.py", {"queue", "merge", "publish"}),
        ("fitting/two_phase/coupling.py", {"d1", "queue", "merge", "publish"}),
        ("fitting/em/loop.py", set()),
        ("fitting/ph/series.py", {"ph", "representation", "d1", "queue", "merge", "publish"}),
        ("cli/console.py", set()),
    ],
)
def test_a_code_edit_changes_the_keys_of_the_stages_that_use_it(
    project, monkeypatch, module, rules
):
    from mapfit import fingerprint
    from mapfit.pipeline.config.files import load_config
    from mapfit.pipeline.runtime.plan import Plan

    config = load_config(project.configure()[1])
    before, source = Plan(config).jobs, fingerprint._source
    edited = "mapfit." + module.removesuffix(".py").replace("/", ".")
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "_source", lambda name: source(name) + b"#" * (name == edited))
        fingerprint.code_fingerprint.cache_clear()
        after = Plan(config).jobs
    fingerprint.code_fingerprint.cache_clear()
    assert {job.rule for path, job in after.items() if path not in before} - {"report"} == rules


def test_editing_the_queue_code_reruns_the_queue_stage_even_without_snakemakes_records(
    project, tmp_path
):
    home = tmp_path / "checkout"
    for name in ("mapfit", "workflow"):
        shutil.copytree(ROOT / name, home / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", home)
    project.run()
    shutil.rmtree(project.folder / ".snakemake")
    with (home / "mapfit/queues/solve.py").open("a") as source:
        source.write("\nMAX_DETERMINISTIC_ORDER = 1\n")
    project.env = {**os.environ, "PYTHONPATH": str(home)}
    assert project.run() == {"queue": 1, **END}
    assert "limited to order 1" in project.output.stderr
