import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mapfit import Queue, evaluate_queue
from mapfit.queues.engines.exact.engine import Solver
from mapfit.queues.engines.exact.erlang import Erlang
from mapfit.queues.figures import FIGURES
from mapfit.queues.patience import Patience
from mapfit.queues.service import Shape
from mapfit.queues.station import Station
from tests.papers import POISSON
from tests.support import ROOT

EXPONENTIAL = Shape.of("exponential")


@given(st.integers(0, 10**6))
def test_the_integrals_agree_with_the_markov_chain(seed):
    rng = np.random.default_rng(seed)
    servers = int(10 ** rng.uniform(0, 3))
    capacity = servers + int(10 ** rng.uniform(0, 2)) if rng.random() < 0.5 else None
    patience = Patience(10 ** rng.uniform(-1.5, 1.5)) if rng.random() < 0.5 else None
    load = rng.uniform(0.5, 1.3) if capacity or patience else 1 - 10 ** rng.uniform(-3, -0.3)
    station = Station(load * servers, servers, capacity, patience)
    ours, chain = Erlang(EXPONENTIAL).run(station), Solver(POISSON, EXPONENTIAL).run(station)
    for name in FIGURES:
        assert ours.figure(name) == pytest.approx(chain.figure(name), rel=1e-5, abs=1e-11), name
    # The chain's tails are good to about 1e-9 only, so a tiny service level has its own test.
    assert ours.service_level(0.2) == pytest.approx(chain.service_level(0.2), rel=1e-5, abs=1e-8)


def test_a_tiny_service_level_has_the_closed_form_of_a_limited_line():
    offered, servers, capacity = 19.66, 17, 102
    shares = np.cumprod([1, *(offered / np.minimum(np.arange(1, capacity + 1), servers))])
    in_time = stats.gamma.cdf(0.2, np.arange(1, capacity - servers + 1), scale=1 / servers)
    expected = (shares[:servers].sum() + shares[servers:-1] @ in_time) / shares.sum()
    found = Erlang(EXPONENTIAL).run(Station(offered, servers, capacity))
    assert found.service_level(0.2) == pytest.approx(expected, rel=1e-5, abs=1e-11)


def test_a_timeout_at_one_server_has_barrers_closed_form():
    load, timeout = 0.8, 2.0
    decay = np.exp(-(1 - load) * timeout)
    outcome = Erlang(EXPONENTIAL).run(Station(load, patience=Patience(timeout=timeout)))
    assert outcome.abandoned == pytest.approx(load * (1 - load) * decay / (1 - load**2 * decay))


@pytest.mark.parametrize(
    "limits",
    [
        {"patience": stats.weibull_min(0.7, scale=2)},
        {"patience": "uniform(0.5, 1)", "places": 4},
        {"patience": 3, "timeout": 1},
        {"places": 0, "service": "lognorm(1)"},
    ],
    ids="+".join,
)
def test_any_patience_and_any_loss_system_agree_with_a_simulation(limits):
    queue = Queue(5, rate=5.5, **limits)
    exact = evaluate_queue(None, queue, service_time=1, method="exact", within=0.5).summary()
    simulated = evaluate_queue(
        None, queue, service_time=1, method="simulation", precision=0.01, within=0.5
    ).summary()
    for name in (*FIGURES, "service_level"):
        assert exact[name] == pytest.approx(simulated[name], rel=0.03, abs=1e-4), name


def test_a_rate_is_sized_without_numba():
    script = (
        "import sys; from mapfit.cli.app import main\n"
        "try: main()\n"
        "finally: print('numba' in sys.modules)"
    )
    words = ["size", "--rate", "100/30min", "--service-time", "3min"]
    words += ["--target", "service_level(20s)>=80%"]
    done = subprocess.run(
        [sys.executable, "-c", script, *words], capture_output=True, text=True, cwd=ROOT
    )
    assert "14 servers" in done.stdout
    assert done.stdout.endswith("False\n")
