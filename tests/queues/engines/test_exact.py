"""The exact solvers against published values, closed forms and dense chains."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mapfit import MAP, InputError, Queue, evaluate_queue, superpose
from mapfit.queues.figures import FIGURES
from tests.papers import POISSON, TWO_REGIMES
from tests.queues import chains
from tests.support import generators, random_map, random_ph


def exact(model, load, **queue):
    result = evaluate_queue(model, Queue(**queue), [load], method="exact").summary()
    return {
        name: values[0] for name, values in result.items() if name in (*FIGURES, "service_time")
    }


M = {"service": "exponential"}


@pytest.mark.parametrize(
    ("queue", "precise", "simulated"),
    [
        (
            {**M, "capacity": 10},
            {"mean_wait": 1.534741, "wait_probability": 0.672143, "loss": 0.498465},
            {},
        ),
        (
            {**M, "servers": 4, "capacity": 20},
            {"mean_wait": 2.548635, "wait_probability": 0.628626, "loss": 0.443714},
            {},
        ),
        (
            {**M, "servers": 10, "capacity": 10},
            {"mean_wait": 0, "wait_probability": 0, "loss": 0.524283},
            {},
        ),
        (
            {**M, "servers": 4},
            {"mean_wait": 50.04983, "wait_probability": 0.898498},
            {"p95_wait": 162, "p99_wait": 249},
        ),
        (
            {**M, "servers": 10, "patience": 5},
            {"wait_probability": 0.750318, "abandoned": 0.432985},
            {"mean_wait": 2.17, "p95_wait": 6.61, "p99_wait": 7.90},
        ),
        (
            {"servers": 4},
            {},
            {"mean_wait": 50.0, "p95_wait": 160, "p99_wait": 246, "wait_probability": 0.9015},
        ),
        (
            {"capacity": 10},
            {},
            {"mean_wait": 1.526, "p99_wait": 3.02, "wait_probability": 0.676, "loss": 0.4985},
        ),
    ],
)
def test_the_reference_table(queue, precise, simulated):
    found = exact(TWO_REGIMES, 0.7, **queue)
    assert {name: found[name] for name in precise} == pytest.approx(precise, rel=2e-6)
    assert {name: found[name] for name in simulated} == pytest.approx(simulated, rel=0.012)


def erlang_b(offered, servers):
    return math.exp(stats.poisson.logpmf(servers, offered) - stats.poisson.logcdf(servers, offered))


@pytest.mark.parametrize(
    ("servers", "load"), [(1, 0.5), (7, 0.8), (300, 0.95), (5000, 0.99), (5000, 0.9)]
)
def test_erlang_b_and_c(servers, load):
    b = erlang_b(load * servers, servers)
    assert exact(POISSON, load, servers=servers, capacity=servers, **M)["loss"] == pytest.approx(
        b, rel=1e-8
    )
    c, found = b / (1 - load * (1 - b)), exact(POISSON, load, servers=servers, **M)
    drain = 1 / load - 1  # per second, with a mean gap of 1
    assert found["wait_probability"] == pytest.approx(c, rel=1e-8)
    assert found["mean_wait"] == pytest.approx(c / drain, rel=1e-8)
    assert found["p99_wait"] == pytest.approx(max(math.log(c / 0.01), 0) / drain, rel=1e-6)


@pytest.mark.parametrize(
    ("servers", "load", "patience"),
    [(3, 0.7, 2), (50, 1.5, 300), (5000, 1.0, 5000), (5000, 1.2, 100)],
)
def test_erlang_a(servers, load, patience):
    x, y = patience / load, patience  # the rates of service and arrival, per patience
    a = float(x * mpmath.exp(y) / mpmath.power(y, x) * mpmath.gammainc(x, 0, y))
    b = erlang_b(load * servers, servers)
    waiting = a * b / (1 + (a - 1) * b)
    found = exact(POISSON, load, servers=servers, patience=patience, **M)
    assert found["wait_probability"] == pytest.approx(waiting, rel=1e-7)
    assert found["abandoned"] == pytest.approx(waiting * (1 / (load * a) + 1 - 1 / load), rel=1e-7)


@pytest.mark.parametrize(
    ("order", "servers", "load"), [(1, 2, 0.5), (1, 5000, 0.99), (2, 9, 0.9), (2, 60, 0.95)]
)
def test_md_c_has_pollaczeks_series(order, servers, load):
    model = POISSON if order == 1 else MAP([[-2, 1], [3, -4]], np.eye(2))  # Poisson too
    k = np.arange(1.0, 20_000)
    arrivals, places = k * load * servers, k * servers
    beyond, full = stats.poisson.sf(places, arrivals), stats.poisson.sf(places - 1, arrivals)
    found = exact(model, load, servers=servers)
    assert found["mean_wait"] == pytest.approx(
        ((arrivals * full - places * beyond) / k).sum(), rel=1e-6
    )
    assert found["wait_probability"] == pytest.approx(1 - math.exp(-(full / k).sum()), rel=1e-6)


def test_the_md1_wait_has_erlangs_distribution():
    t = exact(POISSON, 0.8)["p95_wait"] / 0.8
    terms = (
        math.exp(0.8 * (t - k)) * (0.8 * (k - t)) ** k / math.factorial(k)
        for k in range(int(t) + 1)
    )
    assert 0.2 * sum(terms) == pytest.approx(0.95, abs=1e-7)


@settings(max_examples=25)
@given(generators, st.integers(1, 3), st.integers(1, 3), st.integers(0, 9), st.booleans())
def test_markovian_queues_agree_with_the_whole_chain(rng, phases, servers, places, impatient):
    model, load = random_map(rng, rng.integers(1, 4)), rng.uniform(0.2, 2)
    service = random_ph(rng, 1 if impatient else phases).with_mean(load * servers * model.mean)
    patience = service.mean * 10 ** rng.uniform(-1, 1) if impatient else None
    found = exact(
        model, load, servers=servers, capacity=servers + places, patience=patience, service=service
    )
    whole = chains.markovian_queue(
        model, service, servers, servers + places, 1 / (patience or math.inf)
    )
    assert {name: found[name] for name in whole} == pytest.approx(whole, rel=1e-6, abs=1e-12)
    if not impatient:
        throughput = (1 - found["loss"]) / model.mean
        assert found["mean_in_system"] == pytest.approx(throughput * found["mean_response"])


@settings(max_examples=12)
@given(generators, st.integers(1, 3), st.integers(1, 4), st.booleans())
def test_room_for_all_is_the_limit_of_a_large_capacity(rng, phases, servers, constant):
    model, service = random_map(rng, 3), "deterministic" if constant else random_ph(rng, phases)
    queue = {"servers": 1 if constant else servers, "service": service}
    endless, large = exact(model, 0.5, **queue), exact(model, 0.5, capacity=600, **queue)
    assert large == pytest.approx(endless, rel=2e-5, abs=1e-9)


@settings(max_examples=12)
@given(generators, st.integers(1, 12))
def test_constant_service_agrees_with_the_whole_chain(rng, size):
    model = random_map(rng, rng.integers(2, 4), spread=1)
    found = exact(model, 0.6, servers=size)
    shares = chains.constant_queue(model, found["service_time"], size, 120)
    assert found["mean_in_system"] == pytest.approx(shares @ np.arange(121), rel=1e-6)
    assert found["p99_in_system"] == np.searchsorted(np.cumsum(shares), 0.99)
    found = exact(model, load := rng.uniform(0.5, 2), capacity=size)
    loss = chains.constant_limited_loss(model, load * model.mean, size)
    assert found["loss"] == pytest.approx(loss, rel=1e-7, abs=1e-12)
    assert found["mean_in_system"] == pytest.approx(
        (1 - loss) / model.mean * found["mean_response"]
    )


def test_sources_are_a_superposition_and_the_rate_is_each_ones():
    twice = superpose(TWO_REGIMES, superpose(TWO_REGIMES, TWO_REGIMES)).with_mean(1 / 30)
    queue = {"servers": 3, "patience": "200ms", **M}
    assert exact(TWO_REGIMES, 0.9, sources=3, rate=10, **queue) == pytest.approx(
        exact(twice, 0.9, **queue)
    )


def test_a_long_overloaded_line_is_nearly_always_full():
    found = exact(POISSON, 2.0, servers=100, capacity=20_000, **M)
    assert found["loss"] == pytest.approx(0.5)
    # Those let in find a geometric number of free places, too few to matter.
    assert found["p95_wait"] == pytest.approx(stats.gamma.ppf(0.95, 19_899, scale=2), rel=1e-5)


@pytest.mark.parametrize(
    ("queue", "options", "message"),
    [
        ({"servers": 4, "capacity": 3}, {}, "capacity 3 is below the 4 servers"),
        ({"servers": 2}, {"service_time": "1.2s"}, "unstable.*at least 3 servers"),
        ({}, {"utilizations": [1.5]}, "capacity or a patience"),
        ({}, {"utilizations": [0.5], "service_time": 1}, "given twice"),
        ({}, {"service_time": "3 parsecs"}, "250ms"),
        ({}, {"service_time": 0}, "above zero"),
        ({"patience": -1}, {}, "must be a time"),
        ({"service": "norm(5, 1)"}, {}, "can be negative"),
        ({"service": "lomax(0.9)"}, {}, "no finite mean"),
        ({"service": "__import__('os')"}, {}, "SciPy name with numbers"),
        ({"service": "lognorm(1)"}, {"method": "exact"}, "--method simulation"),
        ({"servers": 900}, {"method": "exact"}, "--method simulation"),
        (
            {"capacity": 10**9, **M},
            {"method": "exact", "utilizations": [2]},
            "levels.*--method simulation",
        ),
    ],
)
def test_an_impossible_question_names_its_remedy(queue, options, message):
    with pytest.raises(InputError, match=message):
        evaluate_queue(TWO_REGIMES, Queue(**queue), **options)
