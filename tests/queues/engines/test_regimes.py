"""Models whose regimes last too long to be simulated."""

import numpy as np
import pytest

import mapfit
from mapfit import MAP, Counts, InputError, MapfitWarning, Queue
from mapfit.queues.engines.interface import Effort, Question
from mapfit.queues.engines.regimes import SlowRegimes
from mapfit.queues.engines.simulation import Simulator
from mapfit.queues.patience import Patience
from mapfit.queues.service import Shape
from mapfit.queues.station import Station


def regimes(arrivals):
    """Three quarters of the time at 2/3 of the mean rate of 1, and the rest at twice that mean."""
    return MAP.from_rates(np.array([[0, 1], [3, 0]]) / arrivals, np.diag([2 / 3, 2]))


def test_regimes_without_overload_are_a_mixture_of_pollaczek_and_khinchines_queues():
    loads, shares = 0.4 * np.array([2 / 3, 2]), np.array([0.5, 0.5])
    waits = 0.4 * loads / (1 - loads) * np.e / 2
    with (
        pytest.warns(MapfitWarning, match="stopped short"),
        pytest.warns(MapfitWarning, match="regimes last too long"),
    ):
        found = mapfit.evaluate_queue(regimes(1e9), Queue(service="lognorm(1)"), [0.4])
    assert found.method == ("simulation",)
    assert found.mean_wait[0] == pytest.approx(shares @ waits, rel=0.08)


@pytest.mark.parametrize(
    ("service", "station"),
    [
        ("lognorm(1.2)", Station(3.2, 8)),
        ("lognorm(1.2)", Station(5.0, 8)),
        ("deterministic", Station(5.0, 8, capacity=30)),
        ("uniform(0, 1)", Station(5.0, 8, patience=Patience(timeout=2.0))),
    ],
)
def test_the_figures_are_those_of_a_long_simulation(service, station):
    names = ["mean_wait", "p95_wait", "p99_response", "wait_probability", "loss", "abandoned"]
    model, shape, question = regimes(3e4), Shape.of(service), Question(names)
    long = Simulator(model, shape, 1, Effort(0.03, 2.0), 0).run(station, question)
    joined = SlowRegimes(Simulator(model, shape, 1, Effort(0.03, 0.3), 0)).run(station, question)
    for name in names:
        assert joined.figure(name) == pytest.approx(long.figure(name), rel=0.2), name


def test_no_servers_make_a_response_shorter_than_its_service():
    with pytest.raises(InputError, match=r"p99_response is 0\.10[5-7]"):
        mapfit.size(
            regimes(1e9).with_mean(0.002),
            "p99_response<=60ms",
            Queue(service="lognorm(1.5)"),
            service_time="10ms",
        )


def test_a_model_of_counts_keeps_their_interval_and_warns_of_shorter_waits(tmp_path):
    counts = Counts(np.random.default_rng(0).poisson(20, 100), "10s")
    mapfit.save_model(mapfit.fit_multiscale(counts, 1).model, tmp_path / "model.json")
    model = mapfit.load_model(tmp_path / "model.json")
    assert (model.interval, model.with_mean(2 * model.mean).interval) == (10, pytest.approx(20))
    with pytest.warns(MapfitWarning, match="only the waits above their interval of 10 s"):
        mapfit.size(model, "mean_wait<=1s", service_time=2)
