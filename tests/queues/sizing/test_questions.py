"""The questions that planners ask, and the answers that would mislead them."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import mapfit
from mapfit import Counts, InputError, MapfitWarning, Queue, Trace, evaluate_queue, size
from tests.papers import POISSON, TWO_REGIMES

LEVEL = "service_level(20s)>=80%"


def test_a_service_level_needs_only_a_rate():
    found = size(None, LEVEL, Queue(rate="100/30min"), service_time="3min", shrinkage="30%")
    assert (found.answer, found.erlang_c_servers, found.people) == (14, 14, 20)
    assert found.summary()["service_level"] == pytest.approx(0.888, abs=5e-4)
    assert "20 people" in found.notes[0]


def test_a_service_level_counts_those_who_give_up():
    found = size(None, LEVEL, Queue(rate=1, patience="30s"), service_time=100)
    assert (found.answer, found.erlang_a_servers) == (82, 82)
    assert "Erlang A" in found.comparison


def test_a_wait_that_is_met_by_shedding_is_pointed_out():
    with pytest.warns(MapfitWarning, match=r"only by shedding.*39\.\d+% give up"):
        found = size(None, "p80_wait<=20s", Queue(rate=1, patience="30s"), service_time=100)
    assert found.answer == 61
    assert "abandoned" in found.columns


@pytest.mark.parametrize("target", ["mean_wait<=1s", "wait_probability<=5%", "p90_response<=9s"])
def test_so_is_one_that_is_met_by_losing_most(target):
    with pytest.warns(MapfitWarning, match="only by shedding.*are lost"):
        size(None, target, Queue(rate=1, places=0), service_time=2.5)


def test_the_places_follow_the_servers_as_in_erlangs_loss_system():
    found = size(None, "loss<=1%", Queue(rate=1, places=0), service_time=2.5)
    assert (found.answer, found.queue.capacity) == (7, 7)
    erlang_b = stats.poisson.pmf(7, 2.5) / stats.poisson.cdf(7, 2.5)
    assert found.figures["loss"] == pytest.approx(erlang_b)


@pytest.mark.filterwarnings("ignore:.*the simulation")
def test_a_timeout_needs_fewer_servers_than_a_patience_of_that_mean():
    queue = Queue(rate=190, timeout="500ms")
    found = size(None, "abandoned<=0.1%", queue, service_time="100ms", time_limit=0.5)
    assert (found.answer, found.erlang_a_servers) == (20, 28)


def test_a_patience_may_be_a_distribution_in_seconds():
    asked = {"service_time": 2, "within": 1, "precision": 0.01}
    exact = evaluate_queue(TWO_REGIMES, Queue(4, patience=3, service="exponential"), **asked)
    for law in ("gamma(1, scale=3)", stats.expon(scale=3)):
        found = evaluate_queue(
            TWO_REGIMES.sample(300_000), Queue(4, patience=law, service="exponential"), **asked
        )
        assert found.abandoned == pytest.approx(exact.abandoned, rel=0.05)
        assert found.service_level == pytest.approx(exact.service_level, rel=0.03)


def test_one_who_has_waited_just_the_timeout_gives_up():
    pairs = Trace(np.tile([0.0, 10.0], 50))
    assert evaluate_queue(pairs, Queue(timeout=2), service_time=2).abandoned[0] == 0.5
    patient = evaluate_queue(pairs, Queue(timeout=2.01), service_time=2, within=2)
    assert (patient.abandoned[0], patient.service_level[0]) == (0, 1)


def test_a_simulated_service_level_lies_in_its_interval():
    asked = {"service_time": 1, "within": 0.5}
    queue = Queue(3, 8, patience=4, service="exponential")
    exact = evaluate_queue(TWO_REGIMES, queue, **asked).service_level[0]
    found = evaluate_queue(TWO_REGIMES, queue, method="simulation", precision=0.05, **asked)
    low, high = found.intervals[0]["service_level"]
    assert low < exact < high < low + 0.05


def test_a_service_level_has_a_least_capacity():
    queue = Queue(4, rate=3.5)
    found = size(None, "service_level(2s)>=90%", queue, service_time=1, vary="capacity")
    levels = [
        evaluate_queue(None, Queue(4, k, rate=3.5), service_time=1, within=2).service_level[0]
        for k in range(4, 20)
    ]
    assert found.answer == 4 + np.argmax(np.array(levels) >= 0.9)
    with pytest.raises(InputError, match="no capacity meets"):
        size(None, "service_level(2s)>=99%", queue, service_time=1, vary="capacity")


def test_the_highest_rate_needs_no_input():
    found = size(None, "mean_response<=70ms", service_time="10ms", vary="rate")
    assert found.answer == 85.71


@pytest.mark.parametrize("service", ["exponential", "deterministic"])
def test_infinitely_many_servers_hold_a_poisson_number(service):
    found = evaluate_queue(None, Queue("inf", rate=3, service=service), service_time=2)
    assert found.mean_in_system[0] == pytest.approx(6)
    assert (found.p99_in_system[0], found.mean_wait[0]) == (stats.poisson.ppf(0.99, 6), 0)


def test_infinitely_many_servers_take_a_whole_burst():
    bursts = Trace(np.tile([1000.0, *[0.0] * 499], 20))
    found = evaluate_queue(bursts, Queue(math.inf), service_time=30)
    assert (found.p99_in_system[0], found.wait_probability[0]) == (500, 0)


def batch_of_jobs():
    rng = np.random.default_rng(0)
    return Trace(rng.exponential(3.6, 999), service=rng.exponential(120, 1000))


def test_keeping_up_is_told_from_the_target():
    jobs = batch_of_jobs()
    once = size(jobs, "p95_wait<=1h", once=True)
    with pytest.warns(MapfitWarning, match=f"keeping up.* {once.answer} would do; give --once"):
        found = size(jobs, "p95_wait<=1h")
    assert found.answer == math.ceil(jobs.mean_service / jobs.mean) > 1.5 * once.answer
    assert "keeping up" in found.headline
    waits = [evaluate_queue(jobs, Queue(once.answer - k), once=True).p95_wait[0] for k in (0, 1)]
    assert waits[0] <= 3600 < waits[1]
    with pytest.warns(MapfitWarning, match="keeping up.*--once"):
        size(jobs, "p95_wait<=1h", Queue(10), vary="rate")


def test_one_server_that_was_asked_for_gets_the_service_times_as_they_are():
    with pytest.raises(InputError, match=r"unstable.*--once"):
        evaluate_queue(batch_of_jobs(), Queue(servers=1))


def test_a_load_of_exactly_one_is_stable_only_without_waits():
    hourly = Trace(np.full(23, 3600.0), service=np.full(24, 3600.0))
    assert size(hourly, "mean_wait<=0").answer == 1
    assert evaluate_queue(hourly, Queue(1)).utilization.tolist() == [1]
    with pytest.raises(InputError, match="unstable"):
        evaluate_queue(Trace(np.tile([1.0, 3.0], 12)), Queue(1), service_time=2)


@pytest.mark.filterwarnings("ignore:.*gaps are zero")
def test_an_answer_that_depends_on_the_ties_gives_both_numbers(tmp_path):
    hours = np.repeat(np.arange(100), 20)
    log = tmp_path / "cron.csv"
    log.write_text("at\n" + "".join(f"{np.datetime64('2024-03-01T00') + h}:00:00\n" for h in hours))
    trace = pickle.loads(pickle.dumps(mapfit.read_trace(log)))
    with pytest.warns(MapfitWarning, match="2 if they are spread.* 19 if.*--ties"):
        found = size(trace, "p94_wait<=30s", service_time=60)
    assert (found.answer, found.summary()["with_ties_kept"]) == (2, 19)
    with pytest.warns(MapfitWarning, match="really came together.*--ties"):
        evaluate_queue(trace, Queue(2), service_time=60)
    for ties, servers in [("keep", 19), ("spread", 2)]:
        found = size(mapfit.read_trace(log, ties=ties), "p94_wait<=30s", service_time=60)
        assert (found.answer, found.warnings) == (servers, ())


@pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")
def test_an_infinite_mean_meets_no_target():
    heavy = {"rate": 1, "service": "pareto(1.8)"}
    found = size(None, "mean_wait<=60s", Queue(**heavy), service_time=0.5, time_limit=0.05)
    assert found.answer == 2
    assert found.curve[0]["mean_wait"] == math.inf
    assert json.loads(json.dumps(found.summary(), allow_nan=False))["curve"][0]["mean_wait"] is None


@pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")
@pytest.mark.parametrize(
    ("queue", "time", "is_infinite"),
    [
        ({"service": "pareto(2)"}, 0.1, True),
        ({"service": "pareto(2.1)"}, 0.1, False),
        ({"service": "lognorm(3)"}, 0.1, False),
        ({"service": "lomax(1.4)", "servers": 2}, 0.5, True),
        ({"service": "lomax(1.6)", "servers": 2}, 0.5, False),
        ({"service": "lomax(1.6)", "servers": 2}, 1.5, True),
        ({"service": "pareto(1.8)", "capacity": 9}, 0.5, False),
    ],
)
def test_the_mean_wait_is_infinite_just_where_theory_says(queue, time, is_infinite):
    found = evaluate_queue(POISSON, Queue(**queue), service_time=time, time_limit=0.01)
    assert math.isinf(found.mean_wait[0]) == math.isinf(found.mean_in_system[0]) == is_infinite
    assert any("is infinite" in remark for remark in found.warnings[0]) == is_infinite
    assert math.isfinite(found.p99_wait[0])


@pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")
@pytest.mark.parametrize("seed", range(6))
def test_a_simulated_rate_meets_its_target_by_the_figure_beside_it(seed):
    queue = Queue(2, service="lognorm(1)")
    found = size(
        POISSON, "mean_wait<=1", queue, service_time=1, vary="rate", time_limit=0.05, seed=seed
    )
    assert found.figures["mean_wait"] <= 1
    assert all(row["meets"] == (row["mean_wait"] <= 1) for row in found.curve)


@pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")
@pytest.mark.parametrize("counted", [False, True])
def test_each_quarter_of_a_log_is_sized_on_its_own(counted):
    rates, rng = [10, 20, 30, 40], np.random.default_rng(0)
    times = np.concatenate([np.sort(rng.random(2000 * r) + k) for k, r in enumerate(rates)]) * 2000
    log = Counts(np.histogram(times, 400)[0], 20) if counted else Trace(np.diff(times))
    found = size(log, "wait_probability<=20%", service_time=1, queue=Queue(service="exponential"))
    erlang = [size(None, "wait_probability<=20%", Queue(rate=r), service_time=1) for r in rates]
    assert found.stretches == pytest.approx([one.answer for one in erlang], abs=1)
    low, high = found.summary()["stretch_range"]
    assert f"four quarters need {low} to {high}" in found.notes[0]


@pytest.mark.parametrize(
    ("targets", "queue", "options", "message"),
    [
        (LEVEL, {"rate": None}, {}, "--rate"),
        (LEVEL, {"rate": "100/0min"}, {}, "100/30min"),
        (LEVEL, {}, {"once": True}, "needs a trace"),
        (LEVEL, {}, {"shrinkage": "100%"}, "below 1"),
        (LEVEL, {"places": 2, "capacity": 9}, {}, "only one of them"),
        (LEVEL, {"places": 2}, {"vary": "capacity"}, "--places is what"),
        (LEVEL, {"timeout": 0}, {}, "--places 0"),
        (LEVEL, {"patience": "norm(30, 5)"}, {}, "can be negative"),
        (LEVEL, {"patience": "lomax(0.5)"}, {}, "no finite mean"),
        (LEVEL, {"servers": "inf", "timeout": 1}, {}, "nobody waits"),
        (LEVEL, {"servers": "inf", "rate": None}, {"vary": "rate"}, "nothing to size"),
        ("service_level(20s)<=80%", {}, {}, "lower limit"),
        ("service_level(20s)>=80", {}, {}, "80% or 0.8"),
        ("service_level(20s)>=100%", {}, {}, "leave some room"),
        ("service_level>=80%", {}, {}, r"service_level\(20s\)"),
    ],
)
def test_a_question_without_a_meaning_is_refused(targets, queue, options, message):
    with pytest.raises(InputError, match=message):
        size(None, targets, Queue(**{"rate": 1} | queue), service_time=1, **options)


@pytest.mark.parametrize("arrivals", [None, TWO_REGIMES])
def test_a_load_that_rounds_to_just_below_a_whole_number_needs_one_server_more(arrivals):
    rate, time = 100, 0.29
    assert rate * time < 29
    queue = Queue(rate=rate, service="exponential")
    assert size(arrivals, "mean_wait<=1e6", queue, service_time=time).answer == 30
    with pytest.raises(InputError, match=r"unstable.* at least 30 servers"):
        evaluate_queue(arrivals, queue.changed(servers=29), service_time=time)
