import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mapfit import (
    Histogram,
    InputError,
    MapfitWarning,
    Mark,
    MarkedMAP,
    Queue,
    evaluate_queue,
    size,
)
from tests.papers import POISSON, TWO_REGIMES
from tests.support import generators, random_map

M = {"service": "exponential"}


def test_the_call_centre_of_the_textbooks():
    # 100 calls in half an hour, of 3 minutes each, need 14 agents to answer 80% within 20 s.
    found = size(POISSON.with_mean(18), "p80_wait<=20s", Queue(**M), service_time="3min")
    assert (found.answer, found.erlang_c_servers) == (14, 14)
    assert [(row["servers"], row["meets"]) for row in found.curve] == [
        (n, n >= 14) for n in range(12, 17)
    ]


def test_the_mm1_queue_has_its_capacity_and_rate_in_closed_form():
    assert size(POISSON, "loss<=0.1%", Queue(**M), utilization=0.5, vary="capacity").answer == 9
    assert (
        size(POISSON, "mean_response<=70ms", Queue(**M), service_time="10ms", vary="rate").answer
        == 85.71
    )


@pytest.mark.filterwarnings("ignore:.*the simulation")
@settings(max_examples=12)
@given(generators, st.sampled_from(["servers", "capacity", "rate"]), st.booleans())
def test_the_answer_meets_the_targets_and_the_next_size_does_not(rng, vary, replayed):
    model = random_map(rng, 2).with_mean(1.0)
    arrivals, fixed = (
        model.sample(5000, rng) if replayed else model,
        {} if vary == "servers" else {"servers": 6},
    )
    limits = {"loss": 0.01} if vary == "capacity" else {"p95_wait": 1.5, "wait_probability": 0.3}
    targets = [f"{name}<={limit}" for name, limit in limits.items()]
    answer = size(
        arrivals,
        targets,
        Queue(**fixed),
        service_time=3.5,
        vary=vary,
        time_limit=0.1,
    ).answer

    def meets(value):
        found = evaluate_queue(
            arrivals, Queue(**fixed, **{vary: value}), service_time=3.5, time_limit=0.1
        )
        return all(getattr(found, name)[0] <= limit for name, limit in limits.items())

    assert meets(answer)
    assert (vary == "capacity" and answer == 6) or not meets(
        answer * 1.0011 if vary == "rate" else answer - 1
    )


def test_bursts_need_more_servers_than_erlang_c_says():
    found = size(
        TWO_REGIMES, "p95_wait<=1s", Queue(service="lognorm(0.5)"), service_time=2, precision=0.1
    )
    assert found.figures["method"] == "simulation"
    assert found.answer > 2 * found.erlang_c_servers


@pytest.mark.parametrize("seed", range(4))
def test_an_early_verdict_gives_way_to_the_longer_run(seed):
    queue = Queue(service="lognorm(2)")  # one server's mean wait is e⁴/4 = 13.6
    with pytest.warns(MapfitWarning, match="time limit"):
        found = size(POISSON, "mean_wait<=10", queue, service_time=0.5, time_limit=0.3, seed=seed)
    assert [row["meets"] for row in found.curve] == [row["mean_wait"] <= 10 for row in found.curve]
    assert found.figures["mean_wait"] <= 10


def test_a_tail_that_no_simulation_reaches_is_pointed_out():
    with pytest.warns(MapfitWarning) as caught:
        evaluate_queue(POISSON, Queue(service="lognorm(3)"), [0.5], time_limit=0.05)
    assert any("too rare to be simulated" in str(remark.message) for remark in caught)


@pytest.mark.parametrize("times", [[0.7], [0.7] * 9 + [2.0]])
def test_a_response_may_be_just_a_single_service_time(times):
    model = MarkedMAP(POISSON, [Mark(1.0, Histogram.of(times))])
    found = size(model, "p80_response<=0.7", precision=0.2)
    assert found.figures["p80_response"] == pytest.approx(0.7, rel=1e-12)


def test_a_simulation_that_cannot_decide_says_so():
    limit = evaluate_queue(POISSON, Queue(2, **M), service_time=1).mean_wait[0]
    with pytest.warns(MapfitWarning, match="cannot tell"):
        size(POISSON, f"mean_wait<={limit}", Queue(**M), service_time=1, method="simulation")


@pytest.mark.parametrize(
    ("targets", "queue", "options", "message"),
    [
        ("p99_response<=2s", M, {}, "only a faster service"),
        ("mean_response<=0.5s", {}, {"vary": "rate"}, "only a faster service"),
        ("loss<=0.1%", {"capacity": 3, **M}, {}, "as many servers as the capacity"),
        ("loss<=1%", {}, {"vary": "capacity"}, "overloaded.*52%"),
        (["loss<=1%", "mean_wait<=1s"], {"servers": 3, **M}, {"vary": "capacity"}, "mean_wait is"),
        ("mean_wait<=1h", {"capacity": 5, **M}, {"vary": "rate"}, "every rate"),
        ("mean_wait<=0", M, {}, "hardly anyone waits"),
        ("p95_wiat<=1", {}, {}, "Did you mean 'p95_wait'"),
        ("p95_wait>=1", {}, {}, "upper limit"),
        ("p95_wait", {}, {}, "in quotes"),
        ("loss<=5", {}, {}, "is a share"),
        ("loss<=5ms", {}, {}, "must be a number"),
        ("loss<=1%", {"servers": 3}, {}, "what the search finds"),
        ("loss<=1%", {}, {"utilization": 0.5}, "given twice"),
        ("loss<=1%", {}, {"service_time": None}, "--service-time"),
    ],
)
def test_what_cannot_be_met_or_meant_says_why(targets, queue, options, message):
    with pytest.raises(InputError, match=message):
        size(TWO_REGIMES, targets, Queue(**queue), **{"service_time": 1} | options)
