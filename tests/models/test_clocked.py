"""A model with a clock: its file, its samples, and its queue over whole cycles."""

import json
from datetime import date, datetime

import numpy as np
import pytest

import mapfit
from mapfit.base.wall_clock import Clock
from mapfit.models.example import example_weeks
from mapfit.models.outlook import Outlook
from tests.support import command_in_process

POISSON = mapfit.MAP([[-1.0]], [[1.0]])
MORNINGS = mapfit.ClockedMAP(POISSON, [[0, 0.05, 0, 0]], date(2027, 3, 26), "Europe/Berlin")


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz"])
def test_a_file_gives_the_same_model_back(suffix, tmp_path):
    mapfit.save_model(example_weeks(), path := tmp_path / f"model{suffix}")
    assert mapfit.describe(path) == mapfit.describe(example_weeks())
    assert list(mapfit.arrivals(mapfit.load_model(path), 50)) == list(
        mapfit.arrivals(example_weeks(), 50)
    )


def test_the_file_cannot_pass_for_a_plain_map(tmp_path):
    mapfit.save_model(MORNINGS, tmp_path / "model.json")
    fields = json.loads((tmp_path / "model.json").read_text())
    assert fields["format_version"] == 3
    assert not {"D0", "D1"} & set(fields)
    assert (
        "ClockedMAP"
        in command_in_process("reduce", "model.json", "-o", "x.json", cwd=tmp_path, status=2).stderr
    )


@pytest.mark.parametrize(
    "damage",
    [
        {"profile": [[1], [1]]},
        {"profile": [[-1]]},
        {"first_day": "soon"},
        {"doubt": {"x": 1}},
        {"trend": "a"},
        {"timezone": "Mars"},
        {"hour_spread": [1, 2]},
    ],
)
def test_a_damaged_clock_is_refused(damage, tmp_path):
    mapfit.save_model(MORNINGS, path := tmp_path / "model.json")
    fields = json.loads(path.read_text())
    path.write_text(json.dumps(fields | {"clock": fields["clock"] | damage}))
    with pytest.raises(mapfit.InputError, match=r"model\.json"):
        mapfit.load_model(path)


@pytest.mark.parametrize("suffix", [".csv", ".jsonl", ".txt", ".npz", ".npy"])
def test_a_sample_keeps_to_the_clock_through_summer_time_and_reads_back(suffix, tmp_path):
    path = tmp_path / f"sample{suffix}"
    written = mapfit.write_sample(MORNINGS, path, duration="3d", times=True, start="2027-03-27")
    read = mapfit.read_trace(path, timezone="UTC")
    trace = mapfit.Trace(read.gaps, start=read.start, timezone="Europe/Berlin")
    assert trace.count + 1 == written == pytest.approx(3 * 6 * 180, rel=0.06)
    assert {trace.time_at(time).hour for time in trace.times[::5]} == set(range(6, 12))


def test_the_gaps_of_a_sample_start_at_its_date_and_a_longer_one_begins_alike():
    first = list(mapfit.arrivals(MORNINGS, 100, start="2027-04-01T05:00"))
    assert 3600 < first[0].gap == first[0].time < 3900
    assert list(mapfit.arrivals(MORNINGS, duration="70d", start="2027-04-01T05:00"))[:100] == first


def test_the_dispersion_is_that_of_a_switched_poisson_process():
    bursts = mapfit.MAP.from_rates(np.array([[0, 1e-3], [1e-3, 0]]), np.diag([0.5, 1.5]))
    model = mapfit.ClockedMAP(bursts, [[1.0]], date(2027, 1, 1))
    windows, dispersion = Outlook.of(model, Clock(datetime(2027, 1, 1), None), 0, 60)._dispersion
    decay = 2e-3 * windows
    assert dispersion == pytest.approx(1 + 250 * (1 + np.expm1(-decay) / decay), rel=1e-4)


def test_over_whole_cycles_the_busy_hours_set_the_size():
    queue, target = mapfit.Queue(service="exponential"), "p90_wait<=10s"
    found = mapfit.size(MORNINGS, target, queue, service_time=60)
    assert (
        found.answer == mapfit.size(None, target, mapfit.Queue(rate=0.05), service_time=60).answer
    )
    assert found.figures["method"] == "simulation"
