"""The representation `regimes`, the objective `queue`, and the options of θ."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mapfit
from mapfit import PH, InputError, MapfitWarning, Trace, fit_d1, represent
from mapfit.fitting.calibration.objective import Objective
from mapfit.fitting.calibration.weights import FOR_D1
from mapfit.fitting.two_phase.calibrated import QueueGoal
from mapfit.fitting.two_phase.dependence import Dependence
from mapfit.fitting.two_phase.regimes import copies_in
from mapfit.fitting.two_phase.restarts import Frame, Restarts
from mapfit.queues.engines.exact import sensitivity
from tests.papers import BURSTY, EXAMPLE_2, TWO_REGIMES
from tests.support import generators, models, random_ph, random_series, real_trace

pytestmark = pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")


@pytest.fixture(scope="module")
def trace():
    return Trace(TWO_REGIMES.sample(100_000, seed=1))


def random_restarts(frame, rng):
    size = len(frame.entries) * (1 + len(frame.exits))
    return Restarts(frame, rng.normal(0, 2, size))


@given(models(random_series, high=4) | models(random_ph, high=4), st.integers(1, 4), generators)
def test_copies_and_any_restarts_between_them_keep_the_distribution(ph, count, rng):
    form = represent(ph, "regimes", regimes=count).model
    assert copies_in(form) % count == 0
    assert_allclose(form.moments(5), ph.moments(5), rtol=1e-8)
    assert_allclose(random_restarts(Frame(form), rng).model().moments(5), ph.moments(5), rtol=1e-8)


@pytest.mark.parametrize("method", ["regimes", "bk"])
def test_the_jacobian_matches_differences(monkeypatch, trace, method):
    monkeypatch.setattr(sensitivity, "STEPS", 20)
    monkeypatch.setattr("mapfit.queues.engines.exact.passage._NEARBY", 1e-14)
    frame, goal = (
        Frame(represent(EXAMPLE_2, method).model),
        QueueGoal(trace, Dependence.of(trace), [0.3, 0.7]),
    )
    rows = [row._replace(side=0) for row in goal.pairs + goal.queues]
    objective = Objective(rows, goal.waits, FOR_D1, partial(Restarts, frame))

    @settings(max_examples=5)
    @given(generators)
    def check(rng):
        logs = random_restarts(frame, rng).logs
        change = rng.normal(0, 1e-5, len(logs))
        point, up, down = (objective.at(logs + k * change, {}) for k in (0, 1, -1))
        slopes = point.jacobian @ change * point.misses / point.residuals
        assert_allclose(slopes, (up.misses - down.misses) / 2, rtol=1e-3, atol=1e-8)

    check()


def test_regimes_find_the_queue_that_lag_one_misses(trace):
    ph = mapfit.fit_ph(trace, 2).model
    options = {"ph": ph, "representation": "regimes", "regimes": 3}
    fit = mapfit.fit(trace, "two-phase", **options)
    assert fit.model.order == 6
    assert "queue_error" in fit.verdict.in_sample
    assert fit.verdict.queue_error < 1.1
    assert fit.model.rho1 == pytest.approx(TWO_REGIMES.rho1, abs=0.02)
    assert_allclose(fit.model.moments(5), ph.moments(5), rtol=1e-8)


@pytest.mark.parametrize("method", ["bk", "rho-max", "split"])
def test_the_objective_queue_beats_theta_on_the_queue_with_every_representation(method):
    trace = Trace(BURSTY.sample(20_000))
    form = represent(mapfit.fit_ph(trace, 3).model, method, trace=trace).model
    by_theta, by_queue = (fit_d1(form, trace, name) for name in ("joint-moments", "queue"))
    assert mapfit.judge(by_queue, trace).queue_error < mapfit.judge(by_theta, trace).queue_error
    assert_allclose(by_queue.model.pi, form.trimmed().pi, atol=1e-9)


def test_a_ph_with_one_exit_can_only_give_independent_gaps(trace):
    model = fit_d1(EXAMPLE_2.with_mean(trace.mean), trace, "queue").model
    assert model.rho1 == pytest.approx(0, abs=1e-12)


def test_weights_as_a_matrix_mean_the_same_as_their_base(trace):
    form = represent(EXAMPLE_2).model.with_mean(trace.mean)
    by_base = fit_d1(form, trace, joint_moments=2, weight_base=0.25)
    by_matrix = fit_d1(form, trace, joint_weights=[[1, 0.25], [0.25, 0.0625]])
    assert_allclose(by_matrix.model.D1, by_base.model.D1)
    for bad in ([[1, 1]], [[0]], [[1, -1], [1, 1]]):
        with pytest.raises(InputError, match="square matrix"):
            fit_d1(form, trace, joint_weights=bad)


def test_the_slack_bounds_theta_and_shortens_endless_runs_which_draw_a_warning():
    trace = Trace(mapfit.MAP([[-0.1, 0], [0, -10]], [[0.06, 0.04], [1, 9]]).sample(50_000))
    narrow = PH([0.2, 0.8], np.diag([-0.3, -0.6])).with_mean(trace.mean)
    with pytest.warns(MapfitWarning, match="follow each other.*raise the slack"):
        tight = fit_d1(narrow, trace, slack=0)
    with pytest.warns(MapfitWarning, match="slack applies only"):
        fit_d1(narrow, trace, "lag-correlations", slack=0.05)
    loose = fit_d1(narrow, trace, slack=0.05)
    assert tight.objective < loose.objective <= 1.0501 * tight.objective
    assert loose.details["lag_error"] < tight.details["lag_error"]
    assert loose.model.autocorrelation([1000]) < tight.model.autocorrelation([1000]) / 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["bc-paug89.txt.gz", "dec-pkt-1-udp.mat", "azure-llm-code.csv", "azure-llm-conversation.csv"],
)
def test_regimes_predict_real_queues(name):
    fit = mapfit.fit(mapfit.read_trace(real_trace(name)), "two-phase", representation="regimes")
    assert fit.model.order <= 12
    assert fit.verdict.queue_error <= 1.15
