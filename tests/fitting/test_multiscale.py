import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

import mapfit
from mapfit import PH, InputError, Trace, fit_multiscale, queue_error, solve_queue
from mapfit.fitting.multiscale import scales, transforms
from mapfit.fitting.multiscale.calibration import QueueTargets
from mapfit.fitting.multiscale.gaps import GapTargets
from mapfit.fitting.multiscale.objective import Objective
from mapfit.fitting.search.rates import Rates
from mapfit.queues.figures import UTILIZATIONS, calibration_loads
from tests import papers, synthetic
from tests.support import generators, models, random_map, real_trace

pytestmark = pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")


@pytest.mark.parametrize(
    ("name", "head", "distance"),
    [
        ("bc-paug89.txt.gz", None, 0.10),
        ("bc-paug89.txt.gz", 100_000, 0.10),
        ("dec-pkt-1-udp.mat", None, 0.14),
        pytest.param("azure-llm-code.csv", None, 0.10, marks=pytest.mark.slow),
        ("azure-llm-conversation.csv", None, 0.10),
    ],
)
def test_real_traces_are_fitted_in_queue_and_gaps_at_once(name, head, distance):
    trace = mapfit.read_trace(real_trace(name), head=head)
    fit = mapfit.fit(trace)
    model, seen = fit.verdict.model, fit.verdict.trace
    assert model.queue_error <= 1.10
    assert fit.model.mean == pytest.approx(trace.mean, rel=1e-12)
    assert fit.model.scv == pytest.approx(trace.scv, rel=0.05)
    assert fit.model.rho1 == pytest.approx(trace.rho1, abs=0.03)
    assert model.kolmogorov <= distance
    assert (
        np.abs(np.log(model.p99_in_system / seen.p99_in_system))[[1, 3, 5]] <= np.log(1.5)
    ).all()


def slow_if_bursty(kinds, *bursty):
    return [pytest.param(kind, marks=[pytest.mark.slow] * (kind in bursty)) for kind in kinds]


@pytest.mark.parametrize(
    "kind",
    slow_if_bursty(
        synthetic.KINDS, synthetic.block_io, synthetic.heavy_tailed_sources, synthetic.heartbeat
    ),
)
def test_other_kinds_of_traffic_are_fitted(kind):
    assert mapfit.fit(kind(np.random.default_rng(1))).verdict.queue_error <= 1.25


@pytest.mark.parametrize(
    "kind", [synthetic.regular, pytest.param(synthetic.batch_jobs, marks=pytest.mark.slow)]
)
def test_a_thousand_gaps_are_fitted_with_a_warning(kind):
    verdict = mapfit.fit(kind(np.random.default_rng(2))[:1000]).verdict
    assert verdict.queue_error <= 1.25
    assert any("too short" in remark for remark in verdict.warnings)


@pytest.mark.parametrize(
    ("truth", "most_phases"),
    [(papers.POISSON, 1), (papers.THESIS_MAP3, 4), (papers.TWO_PHASE_MAP5, 6), (papers.BURSTY, 6)],
)
def test_a_long_sample_gives_back_the_true_queue_at_a_small_order(truth, most_phases):
    model = fit_multiscale(truth.sample(2_000_000, seed=5)).model
    assert queue_error(solve_queue(model), solve_queue(truth)) < 1.07
    assert model.order <= most_phases


def test_without_calibration_the_sums_alone_predict_the_queue():
    verdict = mapfit.fit(papers.BURSTY.sample(500_000), calibrate=False).verdict
    assert verdict.queue_error < 1.25
    assert verdict.in_sample == ()


def test_calibration_takes_the_users_service():
    service = PH([0.9, 0.1], np.diag([-3.0, -0.2]))
    fit = mapfit.fit(synthetic.earthquakes(np.random.default_rng(3)), service=service)
    assert fit.verdict.queue_error < 1.1
    assert (fit.details["calibration"]["service"], fit.verdict.in_sample) == (
        "a PH",
        ("queue_error",),
    )


def test_the_order_asked_for_is_kept_and_the_seed_decides():
    gaps = papers.BURSTY.sample(20_000)
    first, again = (fit_multiscale(gaps, 3, seed=4).model for _ in range(2))
    assert first.order == 3
    assert np.array_equal(first.D1, again.D1)
    assert np.array_equal(fit_multiscale(gaps * 2.0**-30, 3, seed=4).model.D1 * 2.0**-30, first.D1)


@pytest.mark.parametrize(
    "gaps",
    [
        np.tile([1.0, 3.0], 200),
        np.tile([0.0] * 49 + [1.0], 10),
        np.append(np.ones(500), 1e6),
        1 + np.random.default_rng(0).normal(0, 1e-3, 300),
    ],
)
def test_odd_traces_give_a_valid_model(gaps):
    assert mapfit.fit(gaps, order=2).model.mean == pytest.approx(gaps.mean())


@pytest.mark.parametrize("load", [0.3, 0.5, 0.7])
def test_the_tails_check_is_exact_even_for_short_queues(load):
    rates = Rates(np.log([[[1, 0.1], [0.2, 1]], [[3, 0.1], [0.1, 0.5]]]), 1e-9)
    own = solve_queue(rates.model(), [load]).p99_in_system[0]
    for seen in range(2, 3 * own):
        targets = QueueTargets(None, np.array([load]), np.ones(1), np.array([seen]))
        assert targets.tail_is_within(rates, 1.41) == (1 / 1.41 <= own / seen <= 1.41)


def test_calibration_avoids_the_scored_loads():
    for scored in (UTILIZATIONS, [0.175, 0.525, 0.5125]):
        assert not set(calibration_loads(scored)) & set(scored)


@pytest.mark.parametrize(
    ("gaps", "order", "cause"),
    [
        (np.ones(500), None, "constant"),
        (np.arange(50.0), 8, "too short"),
        ([1, 2], None, "too short"),
    ],
)
def test_a_hopeless_trace_gets_a_message_and_no_model(gaps, order, cause):
    with pytest.raises(InputError, match=cause):
        mapfit.fit(gaps, order=order)


@given(generators)
def test_the_targets_are_the_plain_averages_over_the_circle(rng):
    trace = Trace(rng.lognormal(0, 1.5, 300))
    found, laps = scales.measure(trace), np.tile(trace.gaps / trace.mean, 6)
    for doubling, s, value in zip(
        found.doublings[::3], found.s[::3], found.log_value[::3], strict=True
    ):
        sums = np.convolve(laps, np.ones(2**doubling), "valid")[:300]
        assert value == pytest.approx(np.logaddexp.reduce(-s * sums) - np.log(300), rel=2e-3)


@given(models(random_map))
def test_the_transform_is_the_matrix_power(model):
    D0, D1, pi = model.D0.copy(), model.D1.copy(), model.pi.copy()
    value = transforms.log_powers(D0, D1, pi, np.array([0.3]), np.array([4]), True)[0]
    A = np.linalg.solve(0.3 * np.eye(model.order) - D0, D1)
    assert value[0] == pytest.approx(np.log((pi @ np.linalg.matrix_power(A, 16)).sum()))


@pytest.mark.parametrize("service", ["deterministic", papers.THESIS_MAP3])
def test_the_jacobian_matches_differences(service):
    trace = Trace(papers.BURSTY.sample(20_000))
    objective = Objective(
        GapTargets.of(trace, False), QueueTargets.of(trace, np.array([0.3, 0.7]), service), 1e-9
    )

    @settings(max_examples=10)
    @given(generators)
    def check(rng):
        logs, change = rng.normal(-1, 2, (2, 3, 3)), rng.normal(0, 1e-6, (2, 3, 3))
        difference = (
            objective.at(logs + change, {}).residuals - objective.at(logs - change, {}).residuals
        ) / 2
        assert_allclose(
            objective.at(logs, {}).jacobian @ change.ravel(), difference, rtol=1e-3, atol=1e-8
        )

    check()
