"""Queues of arrivals that bring their own service times and classes."""

import heapq

import numpy as np
import pytest
from hypothesis import given, settings

import mapfit
from mapfit import MAP, Histogram, InputError, Mark, MarkedMAP, Queue, Trace
from mapfit.models.marked import independently
from mapfit.queues.figures import CLASS_FIGURES, FIGURES
from tests.support import WITH_WORK, generators, models, random_map, random_marked, real_trace

POISSON = MAP([[-1.0]], [[1.0]])
REPLAYS = {
    "azure-llm-code.csv": [23.43, 50.54, 80.40, 108.6, 136.9, 171.1, 387.1, 662.1],
    "azure-llm-conversation.csv": [0.2080, 0.3527, 0.5528, 0.8398, 1.319, 2.344, 4.772, 16.79],
    "philly-gpu-jobs.csv.gz": [65.69, 136.3, 243.7, 564.7, 1365, 3456, 5815, 8770],
    "websearch-io.txt.gz": [0.7639, 1.027, 1.284, 1.599, 2.028, 2.695, 6.323, 135.6],
}
SERVERS = {
    "azure-llm-code.csv": (1.246, 1, 28),
    "azure-llm-conversation.csv": (6.565, 1, 48),
    "philly-gpu-jobs.csv.gz": (13_109, 13_109 / 4, 377),
}


@pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")
@pytest.mark.parametrize("name", REPLAYS)
def test_real_traces_replay_to_the_reference_values(name):
    trace = mapfit.read_trace(real_trace(name), **WITH_WORK[name])
    seen = mapfit.evaluate_queue(trace, utilizations=np.arange(2, 10) / 10)
    assert seen.mean_wait / seen.service_time == pytest.approx(REPLAYS[name], rel=0.003)
    if name in SERVERS:
        mean, limit, servers = SERVERS[name]
        sizing = mapfit.size(trace, f"p95_wait<={limit}")
        assert sizing.answer == servers
        assert sizing.figures["service_time"] == pytest.approx(mean, rel=0.001)


@given(generators)
def test_each_arrival_keeps_its_work_and_class_when_others_are_lost(rng):
    servers, count = int(rng.integers(1, 4)), 300
    gaps, work = rng.exponential(1, count), rng.exponential(servers, count + 1)
    labels = rng.choice(["x", "y"], count + 1)
    free, leaving, waits = [0.0] * servers, [], []
    for now, needed in zip(np.append(0, np.cumsum(gaps)), work, strict=True):
        leaving = [time for time in leaving if time > now]
        waits.append(max(free[0] - now, 0) if len(leaving) < servers + 2 else np.nan)
        if waits[-1] >= 0:
            leaving.append(now + waits[-1] + needed)
            heapq.heapreplace(free, leaving[-1])
    seen = mapfit.evaluate_queue(Trace(gaps, None, work, labels), Queue(servers, servers + 2))
    waits, responses = np.array(waits)[1:], (waits + work)[1:]
    assert seen.mean_wait[0] == pytest.approx(np.nanmean(waits))
    for name, figures in seen.classes[0].items():
        own = labels[1:] == name
        assert figures["share"] == pytest.approx(own.mean())
        assert figures["loss"] == pytest.approx(np.isnan(waits[own]).mean())
        assert figures["p95_response"] == pytest.approx(np.nanquantile(responses[own], 0.95))
    assert list(seen.classes[0]) == ["x", "y"]


def test_copies_of_a_trace_keep_each_job_with_its_arrival():
    # Each long job is followed by a gap in which it ends, so one server for each copy is enough.
    trace = Trace(np.tile([1.0, 10.0], 500), None, np.tile([9.9, 0.9], 500))
    seen = mapfit.evaluate_queue(trace, Queue(servers=3, sources=3))
    assert seen.wait_probability[0] == 0
    assert seen.mean_response[0] == pytest.approx(5.4)


@given(generators)
def test_poisson_arrivals_follow_pollaczek_and_khinchine(rng):
    work, load = rng.lognormal(0, 2, 500) * (rng.random(500) < 0.9), rng.uniform(0.01, 0.99)
    wait = mapfit.mean_waits(independently(POISSON, Histogram.of(work)), [load])[0]
    assert wait == pytest.approx(load**2 * np.mean(work**2) / work.mean() ** 2 / 2 / (1 - load))


@settings(max_examples=10)
@given(models(random_map, spread=4))
def test_marks_with_one_service_time_give_the_queue_of_constant_service(model):
    marked = independently(model, Histogram.of(3.0))
    ours, known = (
        mapfit.evaluate_queue(x, None, [0.3, 0.95], method="exact") for x in (marked, model)
    )
    for name in FIGURES:
        tolerance = 0.005 if name.startswith("p9") else 1e-6
        assert getattr(ours, name) == pytest.approx(getattr(known, name), rel=tolerance), name


@pytest.mark.parametrize(("seed", "sources"), [(0, 1), (1, 1), (2, 1), (3, 2)])
def test_the_exact_solver_agrees_with_simulation(seed, sources):
    model, queue = random_marked(np.random.default_rng(seed), 2 + seed % 3), Queue(sources=sources)
    exact = mapfit.evaluate_queue(model, queue, [0.6], method="exact")
    simulated = mapfit.evaluate_queue(model, queue, [0.6], method="simulation", precision=0.015)
    for name in FIGURES:
        close = pytest.approx(getattr(simulated, name), rel=0.03, abs=name == "p99_in_system")
        assert getattr(exact, name) == close, name
    for label in "ab":
        for name in ("service_time", *CLASS_FIGURES):
            close = pytest.approx(simulated.classes[0][label][name], rel=0.04)
            assert exact.classes[0][label][name] == close, (label, name)


def test_a_simulated_pool_with_limits_agrees_with_a_replayed_sample():
    model = random_marked(np.random.default_rng(5), 3)
    queue = Queue(4, capacity=8, patience=5 * model.mean)
    gaps, service, classes = model.sample_marked(400_000)
    ours, seen = (
        mapfit.evaluate_queue(x, queue, [0.9]) for x in (model, Trace(gaps, None, service, classes))
    )
    assert ours.method == ("simulation",)
    for name in ("mean_wait", "p95_response", "loss", "abandoned"):
        assert getattr(ours, name) == pytest.approx(getattr(seen, name), rel=0.08), name
        assert ours.classes[0]["b"][name] == pytest.approx(seen.classes[0]["1"][name], rel=0.1)


@pytest.mark.parametrize(("service", "method"), [(None, "exact"), ("exponential", "simulation")])
def test_classes_without_service_times_have_their_own_waits(service, method):
    arrivals = MAP([[-2.1, 0.1], [0.1, -0.3]], [[2, 0], [0, 0.2]])
    model = MarkedMAP(arrivals, [Mark([1, 0], label="burst"), Mark([0, 1], label="calm")])
    result = mapfit.evaluate_queue(model, Queue(service=service), [0.5])
    burst, calm = result.classes[0].values()
    assert (result.method, burst["method"]) == (("exact",), method)
    assert burst["mean_wait"] > 2 * calm["mean_wait"]
    overall = burst["share"] * burst["mean_wait"] + calm["share"] * calm["mean_wait"]
    assert overall == pytest.approx(mapfit.mean_waits(arrivals, [0.5], service)[0], rel=0.04)


def test_own_service_times_are_taken_as_they_are_unless_they_swamp_the_default_server():
    trace = Trace(np.ones(100), None, np.full(100, 2.5))
    assert mapfit.evaluate_queue(trace, Queue(3)).service_time == pytest.approx([2.5])
    assert mapfit.evaluate_queue(trace, Queue(rate=0.2)).utilization == pytest.approx([0.5])
    with pytest.raises(InputError, match="at least 3 servers"):
        mapfit.evaluate_queue(trace, Queue(2))
    with pytest.warns(mapfit.MapfitWarning, match="keep 2.5 servers busy") as caught:
        assert len(mapfit.evaluate_queue(trace).utilization) == 8
    assert caught[0].filename == __file__
    with pytest.raises(InputError, match="--service-column"):
        mapfit.evaluate_queue(trace.unmarked(), Queue(service="own"))


def test_a_named_shape_replaces_the_own_service_times_but_keeps_their_mean():
    model = independently(POISSON, Histogram.of([0.1, 0.1, 1.3]))
    result = mapfit.evaluate_queue(model, Queue(service="exponential"))
    assert result.mean_response == pytest.approx([1.0])
