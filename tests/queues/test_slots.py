"""A given schedule, judged slot by slot."""

import json
from datetime import timedelta

import numpy as np
import pytest

import mapfit
from mapfit import Queue
from mapfit.queues.slots import courses
from tests.support import command_in_process
from tests.weeks import MONDAY, arrival_times, log_of, office, timetable


def by_hand(times, service, servers, length):
    """Each job starts at the first moment at which fewer are busy than the schedule allows."""
    ends, start, waits = [], 0.0, []
    for time, work in zip(times, service, strict=True):
        start = max(start, time)
        for moment in sorted({start, *ends, *length * np.arange(len(servers))}):
            allowed = servers[min(int(moment // length), len(servers) - 1)]
            if moment >= start and sum(end > moment for end in ends) < allowed:
                start = moment
                break
        ends.append(start + work)
        waits.append(start - time)
    return np.array(waits), np.array(ends)


@pytest.mark.filterwarnings("ignore:only the arrivals")
@pytest.mark.parametrize("seed", range(8))
def test_a_replay_is_the_one_worked_out_by_hand(seed):
    rng = np.random.default_rng(seed)
    times = np.append(0, np.sort(rng.integers(0, 600, 80))).astype(float)
    service, servers = rng.integers(1, 90, 81), np.append(rng.integers(0, 9, 9), 2)
    result = mapfit.evaluate_schedule(log_of(times, service=service), timetable(60, servers))
    waits, ends = by_hand(times, service, servers, 60)
    assert result.mean_wait[0] == pytest.approx(waits.mean())
    for i, slot in enumerate(result.slots):
        own = waits[times // 60 == i]
        present = [((times <= t) & (ends > t)).sum() for t in np.arange(60) + 60 * i + 0.5]
        assert slot["arrivals"] == len(own)
        assert slot["p95_wait"] == pytest.approx(np.quantile(own, 0.95))
        assert slot["mean_in_system"] == pytest.approx(np.mean(present))


def test_places_follow_the_servers_of_the_moment():
    log = log_of(np.array([0.0, 1, 2, 60, 61, 62, 63]), service=np.full(7, 30.0))
    result = mapfit.evaluate_schedule(log, timetable(60, [1, 3]), Queue(places=0))
    assert [slot["loss"] for slot in result.slots] == pytest.approx([2 / 3, 1 / 4])


@pytest.mark.parametrize("options", [{}, {"patience": "30s"}, {"timeout": "40s"}, {"places": 20}])
def test_a_flow_agrees_with_single_arrivals_in_calm_and_in_overload(options, monkeypatch):
    counts = mapfit.Counts(np.repeat([1500, 2100, 1000], 12), "5min", start=MONDAY)
    question = counts, timetable(3600, [56, 60, 50]), Queue(service="exponential", **options)
    single = mapfit.evaluate_schedule(*question, service_time=10, within=2)
    monkeypatch.setattr(courses, "_MOST_ARRIVALS", 10)
    flowing = mapfit.evaluate_schedule(*question, service_time=10, within=2)
    for ours, theirs in zip(flowing.slots, single.slots, strict=True):
        for name in ("service_level", "loss", "abandoned"):
            assert ours[name] == pytest.approx(theirs[name], abs=0.05)
        assert ours["mean_in_system"] == pytest.approx(theirs["mean_in_system"], rel=0.12)


def test_the_command_has_the_usual_lists_the_classes_and_the_slots(tmp_path):
    times = arrival_times(office, 1)
    rows = (f"{MONDAY + timedelta(seconds=t)},{'ab'[i % 2]}\n" for i, t in enumerate(times))
    (tmp_path / "log.csv").write_text("time,kind\n" + "".join(rows))
    (tmp_path / "plan.csv").write_text(
        "start;servers;note;\n2027-01-04 00:00;1;x;\n2027-01-04 08:00;3;y;\n2027-01-04 17:00;2;z;\n"
    )
    words = (
        "queue",
        "log.csv",
        "--schedule",
        "plan.csv",
        "--service-time",
        60,
        "--class-column",
        "kind",
    )
    facts = json.loads(command_in_process(*words, "--json", cwd=tmp_path).stdout)
    assert len(facts["mean_wait"]) == 1
    assert list(facts["classes"][0]) == ["a", "b"]
    assert [slot["servers"] for slot in facts["slots"]] == [1, 3, 2]
    assert sum(slot["arrivals"] for slot in facts["slots"]) == len(times)
    assert "2027-01-04T08:00:00  3" in command_in_process(*words, cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("start,servers\n2027-01-04T00:00,1\n2027-01-04T12:00,0", "give its last slot a server"),
        ("start,servers\n2027-01-04T00:00,1.5", "whole servers"),
        ("start,servers\n2027-01-04T00:00,-1", "negative"),
        ("start,servers\n2027-01-04T00:00,1\n2027-01-04T01:00,", "has no servers"),
        ("start,servers\n2027-01-04T02:00,1\n2027-01-04T01:00,1", "must rise"),
        ("start,servers\n2028-01-04T00:00,1\n2028-01-04T01:00,1", "does not overlap"),
        ("start,servers\n2027-01-04T00:00Z,1", "--timezone"),
        ("start,servers\n01/04/2027 00:00,1", "must be a date-time"),
        ("start,arrivals\n2027-01-04T00:00,1", "columns start and servers"),
        ("start,servers\n", "plan.csv"),
    ],
)
@pytest.mark.filterwarnings("ignore:only the arrivals")
def test_a_schedule_that_cannot_be_judged_is_refused(text, words, tmp_path):
    (tmp_path / "plan.csv").write_text(text + "\n")
    with pytest.raises(mapfit.InputError, match=words):
        mapfit.evaluate_schedule(
            log_of(arrival_times(office, 1)), tmp_path / "plan.csv", service_time=9
        )
