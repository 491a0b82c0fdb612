"""Simulation and replay, against the exact solvers and a plain loop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mapfit
from mapfit import MAP, MapfitWarning, Queue, evaluate_queue
from mapfit.queues.engines.interface import Effort
from mapfit.queues.fed_queue import FedQueue
from mapfit.queues.figures import FIGURES
from tests.papers import POISSON, TWO_REGIMES
from tests.queues.chains import plain_replay
from tests.support import generators, random_map, random_ph, real_trace

KINDS = {
    "constant": lambda rng: Queue(servers=int(rng.integers(1, 9))),
    "constant, limited": lambda rng: Queue(capacity=int(rng.integers(1, 12))),
    "impatient": lambda rng: Queue(3, 9, patience=0.5, service="exponential", rate=4, sources=2),
    "PH": lambda rng: Queue(servers=3, service=random_ph(rng, 2)),
    "MAP": lambda rng: Queue(capacity=7, service=random_map(rng, 2, spread=0.5)),
}


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=2)
@given(rng=generators)
def test_each_exact_solver_agrees_with_simulation(kind, rng):
    model, queue = random_map(rng, 3), KINDS[kind](rng)
    exact, seen = (
        evaluate_queue(model, queue, [0.7], method=how) for how in ("exact", "simulation")
    )
    assert (exact.method, seen.method) == (("exact",), ("simulation",))
    for name in FIGURES:
        steps = name == "p99_in_system"
        assert getattr(seen, name) == pytest.approx(
            getattr(exact, name), rel=0.04, abs=steps or 1e-4
        ), name


SLOW = MAP.from_rates(np.array([[0, 2e-4], [6e-4, 0]]), np.diag([0.6, 2.2]))


@pytest.mark.parametrize(
    ("model", "queue", "effort"),
    [
        (TWO_REGIMES, Queue(4, service="exponential"), Effort(0.2)),
        (SLOW, Queue(2, 30, service="exponential"), Effort(0.3, 0.03)),
    ],
    ids=["bursts", "regimes of thousands of arrivals"],
)
def test_the_intervals_cover_the_exact_values(model, queue, effort):
    names, exact = (
        ["mean_wait", "p95_wait", "wait_probability", "loss"],
        FedQueue(model, queue).at(0.7),
    )
    covered = np.zeros(len(names))
    for seed in range(100):
        seen = FedQueue(model, queue, "simulation", effort, seed).at(0.7, ["mean_wait"])
        covered += [seen.interval(n)[0] <= exact[n] <= seen.interval(n)[1] for n in names]
    assert covered.min() >= 90, covered


def test_lognormal_service_obeys_pollaczek_khinchine_however_it_is_named():
    named, frozen = (
        evaluate_queue(POISSON, Queue(service=law), [0.5])
        for law in ("lognorm(0.8)", stats.lognorm(0.8))
    )
    assert named.summary() == frozen.summary()
    assert named.method == ("simulation",)
    assert named.mean_wait[0] == pytest.approx(0.25 * np.exp(0.64), rel=0.03)
    low, high = named.intervals[0]["mean_wait"]
    assert high - low < 0.0401 * named.mean_wait[0]


def test_a_run_that_stops_short_says_so_and_is_repeatable():
    rare = MAP.from_rates(np.array([[0, 1e-8], [1e-5, 0]]), np.diag([1.0, 3.0]))
    with pytest.warns(MapfitWarning, match="stopped short.*slowest regimes"):
        runs = [
            evaluate_queue(rare, Queue(2, service="gamma(0.5)"), [0.5], time_limit=0.1)
            for _ in "ab"
        ]
    assert runs[0].summary() == runs[1].summary()


@given(generators, st.integers(1, 5), st.integers(0, 6))
def test_a_replay_agrees_with_a_plain_loop(rng, servers, places):
    gaps = rng.integers(0, 4, 200) / 4  # arrivals and departures often coincide
    found = evaluate_queue(gaps, Queue(servers, servers + places), service_time=servers / 2)
    _, *waits = plain_replay(np.append(0, np.cumsum(gaps)), servers / 2, servers, servers + places)
    assert found.loss[0] == pytest.approx(1 - len(waits) / 200)
    assert found.mean_wait[0] == pytest.approx(np.mean(waits), abs=1e-9)
    assert found.wait_probability[0] == pytest.approx(np.count_nonzero(waits) / len(waits))
    assert found.p95_wait[0] == pytest.approx(np.quantile(waits, 0.95), abs=1e-9)


def test_a_long_sample_replays_to_its_models_queue():
    model = random_map(np.random.default_rng(1), 3)
    queue = Queue(5, 12, patience="30ms", service="exponential", rate=50, sources=3)
    exact, seen = (evaluate_queue(x, queue, [1.1]) for x in (model, model.sample(200_000)))
    for name in (*FIGURES, "service_time"):
        assert getattr(seen, name) == pytest.approx(getattr(exact, name), rel=0.04), name


def test_too_many_copies_of_a_trace_are_refused():
    with pytest.raises(mapfit.InputError, match="too many for memory; use --head 500"):
        evaluate_queue(np.ones(10_000), Queue(sources=100_000))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "bc-paug89.txt.gz",
            [
                (1.524, 10.28, 0.8358, 0),
                (1.520, 10.28, 0.7588, 0),
                (0.02924, 0.07779, 0.829, 0.08574),
                (0.09657, 0.3114, 0.7933, 0.04856),
            ],
        ),
        (
            "dec-pkt-1-udp.mat",
            [
                (0.09365, 1.854, 0.7467, 0),
                (0.08936, 1.850, 0.5658, 0),
                (0.02627, 0.1059, 0.8649, 0.01559),
                (0.04626, 0.389, 0.7442, 0.00171),
            ],
        ),
    ],
)
def test_the_real_traces_replay_to_the_reference_values(name, expected):
    trace = mapfit.read_trace(real_trace(name))
    for size, row in zip([(4,), (16,), (1, 32), (4, 128)], expected, strict=True):
        found = evaluate_queue(trace, Queue(*size), [0.8])
        figures = np.ravel([found.mean_wait, found.p99_wait, found.wait_probability, found.loss])
        assert figures == pytest.approx(row, rel=3e-3)
