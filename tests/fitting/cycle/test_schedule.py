"""Schedules against closed forms, against the traffic that they were planned for, and as files."""

import csv
import itertools
import json
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mapfit
from mapfit import Queue
from mapfit.models.example import example_weeks
from mapfit.queues.sizing.staffing import held
from mapfit.scoring.backtest import Backtest, Tried, Week
from tests.support import command_in_process
from tests.weeks import MONDAY, arrival_times, log_of, office, timetable

POISSON = mapfit.MAP([[-1.0]], [[1.0]])
TARGET = "p90_wait<=30s"


@pytest.fixture(scope="module")
def day():
    return mapfit.schedule(example_weeks(), TARGET, days=1)


def test_the_sine_with_a_poisson_number_in_system_is_met_within_two_servers():
    edges = np.arange(0, 14, 0.1)
    forecast = timetable(360, np.diff(100 * edges - 20 * np.cos(edges)))
    plan = mapfit.schedule(
        None,
        "wait_probability<=0.1",
        Queue(patience="1h"),
        service_time="1h",
        slot="6min",
        forecast=forecast,
    )
    middles = edges[:-1] + 0.05
    exact = stats.poisson.ppf(0.9, 100 + 10 * (np.sin(middles) - np.cos(middles))) + 1
    assert (exact.min(), exact.max()) == (99, 129)
    assert np.abs(plan.servers - exact)[middles > 4].max() <= 2


@pytest.mark.parametrize(
    ("rate", "time", "target", "options"),
    [
        (0.05, 60, "service_level(20s)>=80%", {}),
        (0.05, 60, "p99_in_system<=9", {}),
        (0.05, 60, "utilization<=0.45", {}),
        (0.1, 60, "loss<=2%", {"places": 0}),
        (300, 0.1, "p95_wait<=10ms", {}),
        (300, 0.1, "mean_response<=105ms", {}),
        (300, 0.1, "mean_in_system<=32", {}),
        (300, 0.1, "p99_in_system<=50", {}),
        (300, 0.1, "abandoned<=1%", {"timeout": "20ms"}),
        (300, 0.1, "loss<=1%", {"capacity": 50}),
    ],
)
def test_a_steady_forecast_gets_the_servers_of_erlangs_formulas(rate, time, target, options):
    forecast = timetable(3600, [rate * 3600] * 8)
    plan = mapfit.schedule(None, target, Queue(**options), service_time=time, forecast=forecast)
    exact = mapfit.size(None, target, Queue(rate=rate, **options), service_time=time).answer
    assert np.abs(plan.servers - exact).max() <= (rate > 1)


def test_fresh_traffic_is_late_as_often_as_the_target_allows(day):
    def late(servers):
        roster = mapfit.Timetable(day.starts, servers)
        slots = mapfit.evaluate_schedule(example_weeks(), roster, within=30, seed=7).slots
        return np.array([1 - slot["service_level"] for slot in slots])[day.arrivals > 50]

    assert late(day.servers).max() < 0.11
    assert late(day.servers - 1).min() > 0.09


def test_the_range_covers_four_fifths_of_what_the_model_draws(day):
    def hourly(seed):
        times = [
            arrival.time for arrival in mapfit.arrivals(example_weeks(), duration="1d", seed=seed)
        ]
        return np.histogram(times, 24, (0, 86400))[0]

    counts = np.array([hourly(seed) for seed in range(100)])[:, day.arrivals > 50]
    low, high = (ends[day.arrivals > 50] for ends in (day.arrivals_low, day.arrivals_high))
    assert ((low <= counts) & (counts <= high)).mean() == pytest.approx(0.81, abs=0.06)


def test_growth_a_least_number_and_a_hold_are_kept(day):
    options = {"growth": "50%", "min_servers": 4, "hold": "4h", "shrinkage": "20%"}
    plan = mapfit.schedule(example_weeks(), TARGET, days=1, **options)
    assert plan.arrivals == pytest.approx(1.5 * day.arrivals)
    assert (plan.servers >= np.maximum(day.servers, 4)).all()
    assert min(len(list(run)) for _, run in itertools.groupby(plan.servers)) >= 4
    assert (plan.people == np.ceil(plan.servers / 0.8)).all()


@given(st.lists(st.integers(0, 3), min_size=1, max_size=6), st.integers(1, 4))
def test_a_hold_costs_as_little_as_it_can(needed, slots):
    def is_held(servers):
        runs = [len(list(run)) for _, run in itertools.groupby(servers)]
        return len(runs) == 1 or min(runs) >= slots

    found = held(np.array(needed), slots)
    assert is_held(found)
    assert (found >= needed).all()
    assert found.sum() == min(
        map(sum, filter(is_held, itertools.product(*(range(n, 4) for n in needed))))
    )


def test_a_quiet_slot_does_not_pay_for_the_trials_of_a_busy_one():
    forecast = timetable(7200, [9e5, 2e5])
    plan = mapfit.schedule(None, "mean_wait<=0.3s", service_time=0.01, forecast=forecast)
    assert plan.servers.tolist() == [2, 2, 1, 1]


@pytest.mark.slow
def test_under_great_doubt_no_slot_is_left_far_above_its_target():
    doubt = mapfit.Doubt(day_spread=0.6, hour_correlation=0.5)
    model = mapfit.ClockedMAP(POISSON, [[0.04]], MONDAY.date(), doubt=doubt, hour_spread=1.0)
    plan = mapfit.schedule(model, "service_level(7min)>=90%", service_time="30min", days=1)
    assert 0.9 <= plan.figures["service_level"].min() <= plan.figures["service_level"].max() < 0.92


def test_jobs_that_may_wait_for_hours_get_servers_after_they_arrive():
    forecast = timetable(3600, [0, 60, 0, 0, 0, 0, 0, 0])
    plan = mapfit.schedule(None, "p90_wait<=3h", service_time="30min", forecast=forecast)
    assert plan.figures["p90_wait"].max() <= 3 * 3600
    assert plan.servers[0] == 0
    assert plan.servers[2] > 0
    assert plan.server_hours < 1.1 * 30  # the work


def test_a_forecast_without_its_closed_hours_has_no_servers_then():
    starts = [MONDAY + timedelta(hours=hour) for hour in (8, 9, 10, 32, 33, 34)]
    forecast = pd.Series(50.0, starts)
    plan = mapfit.schedule(None, TARGET, service_time=60, forecast=forecast)
    assert np.flatnonzero(plan.servers).tolist() == [0, 1, 2, 24, 25, 26]
    assert plan.arrivals.sum() == pytest.approx(300)


@pytest.mark.parametrize(("sunday", "hours"), [(date(2027, 3, 28), 23), (date(2027, 10, 31), 25)])
def test_summer_time_cuts_or_lengthens_a_day(sunday, hours, tmp_path):
    model = mapfit.ClockedMAP(POISSON, [[500.0]], sunday, "Europe/Berlin")
    options = {"service_time": 0.01, "days": 1}
    plan = mapfit.schedule(model, "p90_wait<=1ms", **options)
    assert len(plan.starts) == len(set(plan.starts)) == hours
    mapfit.write_schedule(plan, tmp_path / "plan.csv")
    judged = mapfit.evaluate_schedule(model, tmp_path / "plan.csv", service_time=0.01)
    assert [slot["start"] for slot in judged.slots] == [start.isoformat() for start in plan.starts]
    shifts = mapfit.schedule(model, "p90_wait<=1ms", slot="8h", **options)
    assert [start.hour for start in shifts.starts] == [0, 8, 16]
    assert shifts.arrivals.sum() == pytest.approx(500 * 3600 * hours)


def test_no_later_row_changes_an_earlier_weeks_plan():
    times = arrival_times(lambda h: office(h) / 8, 21)
    later = times > 14 * 86400
    changed = np.sort(np.concatenate([times, times[later] + 1, times[later] + 2]))
    weeks = []
    for moments in (times, changed):
        service = np.where(moments > 14 * 86400, len(moments) / 10, 300.0)
        plan = mapfit.schedule(log_of(moments, service=service), TARGET, method="map2", slot="6h")
        weeks += plan.backtest.weeks
    first, second = weeks
    assert first.start == second.start == datetime(2027, 1, 18)
    for name in ("mapfit", "erlang_c", "constant"):
        assert first.plans[name].servers.tolist() == second.plans[name].servers.tolist()
        assert first.plans[name].late < second.plans[name].late


@pytest.mark.parametrize(
    ("met", "hours", "is_worse"), [(True, 90, True), (True, 110, False), (False, 50, False)]
)
def test_the_backtest_says_so_when_another_plan_did_better(met, hours, is_worse):
    def tried(met, hours):
        return Tried(np.ones(1), hours, met, {}, None)

    week = Week(MONDAY, {"mapfit": tried(True, 100), "constant": tried(met, hours)})
    assert ("did worse than a constant pool" in Backtest((week,)).verdict) == is_worse


@pytest.mark.parametrize("days", [1, 7, 8])
def test_kedas_triggers_give_each_slot_its_servers(days, tmp_path):
    model = mapfit.ClockedMAP(POISSON, [[0.0, 60, 200, 100]], date(2027, 1, 30), "Asia/Tokyo")
    plan = mapfit.schedule(model, "p90_wait<=1ms", service_time=0.01, days=days, slot="3h")
    mapfit.write_schedule(plan, tmp_path / "plan.yaml", workload="web")
    spec = yaml.safe_load((tmp_path / "plan.yaml").read_text())["spec"]

    def last_fired(cron, moment):
        while moment >= plan.starts[0]:
            face = moment.minute, moment.hour, moment.day, moment.month, moment.isoweekday() % 7
            if all(x in ("*", str(n)) for x, n in zip(cron.split(), face, strict=True)):
                return moment
            moment -= timedelta(hours=3)
        return moment

    for start, servers in zip(plan.starts, plan.servers, strict=True):
        crons = [trigger["metadata"] for trigger in spec["triggers"]]
        active = [c for c in crons if last_fired(c["start"], start) > last_fired(c["end"], start)]
        assert (
            max([spec["minReplicaCount"], *(int(c["desiredReplicas"]) for c in active)]) == servers
        )
    assert {cron["timezone"] for cron in crons} == {"Asia/Tokyo"}
    assert spec["scaleTargetRef"] == {"name": "web"}


@pytest.mark.parametrize(
    ("arrivals", "target", "options", "words"),
    [
        (None, TARGET, {}, "--forecast"),
        (POISSON, TARGET, {"service_time": 1}, "no clock"),
        (mapfit.Trace([1, 2, 3]), TARGET, {"service_time": 1}, "no dates"),
        (log_of(arrival_times(office, 2)), TARGET, {"service_time": 1}, "4 days would show"),
        (log_of(arrival_times(office, 5)), TARGET, {}, "--service-time"),
        (example_weeks(), "p90_response<=1s", {"days": 1}, "no number of servers"),
        (example_weeks(), "loss<=0", {}, "no schedule can promise"),
        (example_weeks(), TARGET, {"queue": Queue(servers=3)}, "leave --servers out"),
        (
            example_weeks(),
            "loss<=1%",
            {"queue": Queue(capacity=3), "days": 1},
            "no number of servers",
        ),
        (example_weeks(), TARGET, {"growth": "20"}, "such as 20%"),
        (example_weeks(), TARGET, {"slot": "1s"}, "longer --slot"),
        (example_weeks(), TARGET, {"backtest": 2}, "needs a log"),
        (example_weeks(), TARGET, {"forecast": timetable(3600, [1, 2]), "days": 2}, "covers only"),
        (example_weeks(), TARGET, {"forecast": timetable(3600, [0, 0])}, "nobody is expected"),
    ],
)
def test_what_cannot_be_planned_is_refused(arrivals, target, options, words):
    with pytest.raises(mapfit.InputError, match=words):
        mapfit.schedule(arrivals, target, **options)


def test_the_command_writes_a_table_and_a_page_that_keeps_a_name_as_text(tmp_path):
    mapfit.save_model(example_weeks(), tmp_path / "<b>.json")
    words = "schedule", "<b>.json", "--target", TARGET, "--days", 1, "-o", "plan.csv", "--json"
    facts = json.loads(command_in_process(*words, "--report", cwd=tmp_path).stdout)
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert list(rows[0])[:6] == [
        "start",
        "servers",
        "arrivals",
        "arrivals_low",
        "arrivals_high",
        "p90_wait",
    ]
    assert [int(row["servers"]) for row in rows] == [slot["servers"] for slot in facts["slots"]]
    assert "&lt;b&gt;" in (tmp_path / "schedule.html").read_text()


def test_a_notebook_shows_a_schedule_its_model_and_its_figures(day):
    for shown in (day, day.model, mapfit.evaluate_schedule(day.model, day)):
        assert len(shown.to_pandas()) == 24
        assert "<table" in shown._repr_html_()
        assert shown.plot()._repr_png_().startswith(b"\x89PNG")
