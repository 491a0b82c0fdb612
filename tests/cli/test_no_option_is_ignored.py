"""Each option of each command changes what comes out, or is refused, or draws a warning."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import typer

import mapfit
from mapfit.cli.app import app
from mapfit.cli.commands import COMMANDS
from tests import papers
from tests.support import command_in_process

SWEEPS = {command.__name__ for command in COMMANDS["Compare many fits in a sweep"]}
TARGET = "--target mean_wait<=0.3s"
# Every way to call a command, with the options that are obeyed but have nothing to act on there:
# no random draw for --seed, no overload for --once, no hour of the day for --timezone, no repeated
# time for --ties, and no rate to move in a mixture of exponentials for --delta-rate.
CALLS = {
    "example -o out.csv": "",
    "describe log.csv": "",
    "describe map.json": "--seed",
    "fit log.csv --method two-phase --order 2 --representation split -o out.json": (
        "--delta-rate --timezone"
    ),
    "fit --moments 1,3,15 --autocorrelations 0.1 -o out.json": "",
    "queue log.csv --service-time 0.7 --servers 2": "--once --timezone",
    "queue log.csv": "--once --timezone",
    "queue counts.csv --service-time 0.7": "--once --ties --timezone",
    "queue map.json --service-time 0.01": "--seed",
    "queue --rate 1 --service-time 0.7": "--seed",
    f"size log.csv --service-time 2 {TARGET}": "--timezone",
    f"size counts.csv --service-time 2 {TARGET}": "--ties --timezone",
    f"size --rate 1 --service-time 2 {TARGET}": "--seed",
    f"schedule --forecast forecast.csv --service-time 0.01 {TARGET}": "--seed",
    "queue log.csv --schedule plan.csv --service-time 0.7": "",
    "sample map.json -n 50 -o out.csv": "",
    "convert map.json -o out.json": "",
    "ph log.csv --order 2 -o out.json": "--timezone",
    "ph --moments 1,3,15 -o out.json": "--seed",
    "represent ph.json --method split -o out.json": "",
    "coxian ph.json": "",
    "reduce map.json -o out.json": "",
}
VALUES = {
    "--servers": 3, "--capacity": 4, "--patience": "0.02s", "--timeout": "0.02s", "--places": 1,
    "--service": "lognorm(1)", "--rate": 0.5, "--sources": 2, "--service-time": 0.3, "--within": 1,
    "--utilization": 0.55, "--shrinkage": "30%", "--precision": 0.2, "--time-limit": 0.1,
    "--target": "p99_wait<=0.01s", "--vary": "rate", "--method": "simulation", "--seed": 5,
    "--order": 3, "--holdout": 0.3, "--set": "nonsense=1", "--output": "other.json",
    "--head": 50, "--start": "2024-01-01T00:02", "--end": "2024-01-01T00:07", "--ties": "merge",
    "--where": "size>1", "--column": "size", "--service-column": "size", "--class-column": "size",
    "--timezone": "Asia/Tokyo", "--unit": "ms", "--kind": "gaps", "--interval": "7s",
    "--max-steps": 2, "--max-order": 2, "--regimes": 2, "--slot": "30min", "--hold": "3h",
    "--from": "2024-01-01T01:00", "--min-servers": 99, "--format": "json", "--workload": "web",
}  # fmt: skip


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    mapfit.save_model(papers.THESIS_MAP3.with_mean(0.02), folder / "map.json")
    mapfit.save_model(papers.A, folder / "ph.json")
    start, rng = np.datetime64("2024-01-01T00:00:00"), np.random.default_rng(0)
    times = start + np.cumsum(papers.THESIS_MAP3.with_mean(1).sample(600)).astype(int)
    rows = (f"{time}Z,{rng.integers(1, 4)}\n" for time in times)
    (folder / "log.csv").write_text("time,size\n" + "".join(rows))
    rows = (f"{start + 10 * k}Z,{rng.poisson(10)}\n" for k in range(60))
    (folder / "counts.csv").write_text("time,count\n" + "".join(rows))
    (folder / "forecast.csv").write_text("start,arrivals\n2024-01-01,9e5\n2024-01-01T02:00,2e5\n")
    (folder / "plan.csv").write_text("start,servers\n2024-01-01T00:00Z,1\n2024-01-01T00:05Z,2\n")
    return folder


def outcome(folder, words):
    done = command_in_process(*words, status=None, cwd=folder)
    written = {}
    for path in set(folder.iterdir()) - {folder / name for name in INPUTS}:
        written[path.name] = without_provenance(path)
        path.unlink()
    return done.returncode, done.stdout, done.stderr, written


INPUTS = ("map.json", "ph.json", "log.csv", "counts.csv", "forecast.csv", "plan.csv")


def without_provenance(path: Path):
    """To be recorded is no effect."""
    if path.suffix != ".json":
        return path.read_bytes()
    return {name: v for name, v in json.loads(path.read_text()).items() if name != "provenance"}


def options_of(name):
    for parameter in typer.main.get_command(app).commands[name].params:
        if parameter.param_type_name == "option" and not parameter.hidden:
            flag = max(parameter.opts, key=len)
            yield [flag] if parameter.is_flag else [flag, VALUES.get(flag, 0.123)]


def test_every_command_is_called():
    called = {call.split()[0] for call in CALLS}
    assert called | SWEEPS == set(typer.main.get_command(app).commands)


@pytest.mark.parametrize("call", CALLS)
def test_no_option_is_silently_ignored(folder, call):
    words = shlex.split(call)
    usual = outcome(folder, words)
    assert usual[0] == 0, usual[2]
    ignored = [o[0] for o in options_of(words[0]) if outcome(folder, words + o) == usual]
    assert " ".join(ignored) == CALLS[call]


def test_a_service_that_is_set_keeps_the_rest_of_the_queue(folder):
    call = "fit log.csv --order 1 --servers 8 --capacity 20 --set service=exponential -o out.json"
    assert "8 servers, capacity 20, exponential service" in outcome(folder, call.split())[1]
