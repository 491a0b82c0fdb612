from functools import partial

import numpy as np
import pytest
import threadpoolctl
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mapfit
from mapfit import PH, InputError, Queue, Trace, fit_multiscale, queue_error, solve_queue
from mapfit.fitting.calibration import scales, terms
from mapfit.fitting.calibration.formulas import Formulas
from mapfit.fitting.calibration.objective import Objective
from mapfit.fitting.calibration.waits import Waits
from mapfit.fitting.calibration.weights import FOR_D1, FOR_GAPS
from mapfit.fitting.multiscale.doubling import with_steadier_gaps, with_steadier_regimes
from mapfit.fitting.multiscale.fit import _every
from mapfit.fitting.multiscale.trains import Trains
from mapfit.fitting.search.rates import Rates
from mapfit.queues.engines.exact import sensitivity
from mapfit.queues.engines.exact.engine import solve
from mapfit.queues.loads import UTILIZATIONS, calibration_loads
from mapfit.queues.service import Shape
from mapfit.queues.station import Station
from mapfit.scoring.verdict import with_work_of
from tests import papers, synthetic
from tests.support import generators, models, random_map, real_trace

GAPS = ("scv", "autocorrelation", "kolmogorov")
pytestmark = pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")


@pytest.mark.parametrize(
    ("name", "head", "distance"),
    [
        ("bc-paug89.txt.gz", None, 0.10),
        ("bc-paug89.txt.gz", 100_000, 0.10),
        ("dec-pkt-1-udp.mat", None, 0.13),
        pytest.param("azure-llm-code.csv", None, 0.10, marks=pytest.mark.slow),
        ("azure-llm-conversation.csv", None, 0.10),
    ],
)
def test_real_traces_are_fitted_in_queue_and_gaps_at_once(name, head, distance):
    trace = mapfit.read_trace(real_trace(name), head=head)
    fit = mapfit.fit(trace, transfer=True)
    model, seen = fit.verdict.model, fit.verdict.trace
    assert model.queue_error <= 1.10
    assert model.transfer_error <= 1.25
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
    [(papers.POISSON, 1), (papers.THESIS_MAP3, 6), (papers.TWO_PHASE_MAP5, 6), (papers.BURSTY, 6)],
)
def test_a_long_sample_gives_back_the_true_queue_at_a_small_order(truth, most_phases):
    model = fit_multiscale(truth.sample(2_000_000, seed=5)).model
    assert queue_error(solve_queue(model), solve_queue(truth)) < 1.07
    assert model.order <= most_phases


def test_without_calibration_the_sums_alone_predict_the_queue():
    verdict = mapfit.fit(papers.BURSTY.sample(500_000), calibrate=False).verdict
    assert verdict.queue_error < 1.25
    assert verdict.in_sample == GAPS


def test_calibration_takes_the_users_service():
    service = PH([0.9, 0.1], np.diag([-3.0, -0.2]))
    fit = mapfit.fit(synthetic.earthquakes(np.random.default_rng(3)), service=service)
    assert fit.verdict.queue_error < 1.1
    assert (fit.details["calibration"]["service"], fit.verdict.in_sample) == (
        "a PH",
        ("queue_error", "p99_error", *GAPS),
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


def test_calibration_takes_the_users_queue():
    gaps, queue = synthetic.earthquakes(np.random.default_rng(3)), Queue(4, 12, patience=2)
    own, usual = (fit_multiscale(gaps, 6, queue=wanted) for wanted in (queue, None))
    ours, other = (mapfit.judge(fit, gaps, queue=queue) for fit in (own, usual))
    assert ours.queue_error - 1 < min(0.05, (other.queue_error - 1) / 2)
    assert (ours.in_sample, other.in_sample) == (("queue_error", *GAPS), GAPS)


@pytest.mark.parametrize("scv", [0.05, pytest.param(0.005, marks=pytest.mark.slow)])
def test_regular_gaps_get_a_structured_model(scv):
    trace = Trace(synthetic.frames(np.random.default_rng(0), scv))
    fit = fit_multiscale(trace)
    assert fit.model.scv == pytest.approx(trace.scv, rel=0.1)
    seen = mapfit.replay_queue(trace, service="exponential")
    assert queue_error(solve_queue(fit.model, service="exponential"), seen) <= 1.10


@pytest.mark.slow
def test_trains_of_frames_get_a_model_that_predicts_buffers_and_pools():
    fit = mapfit.fit(synthetic.trains(np.random.default_rng(0)), transfer=True)
    assert fit.verdict.transfer_error <= 1.5


@pytest.mark.parametrize("size", [8, pytest.param(20, marks=pytest.mark.slow)])
def test_bursts_of_a_fixed_size_need_about_the_servers_of_their_replay(size):
    gaps, service = synthetic.shards(np.random.default_rng(size), size)
    trace = Trace(gaps, service=service)
    model = with_work_of(trace, fit_multiscale(gaps, max_order=12 if size == 8 else 24).model)
    ours, seen = (mapfit.size(x, "p95_wait<=2min").answer for x in (model, trace))
    assert ours == pytest.approx(seen, rel=0.12)


def test_only_bursts_of_a_steadier_size_than_by_chance_are_trains():
    rng = np.random.default_rng(0)
    assert Trains.of(rng.exponential(1, 5000)) is Trains.of(papers.BURSTY.sample(5000)) is None
    assert Trains.of(synthetic.shards(rng, 16)[0]).size == 15


@given(models(random_map, high=4))
def test_a_staged_model_starts_as_the_smaller_one_where_no_phase_is_quick(model):
    model = model.with_mean(model.mean * -model.D0.min())
    logs = np.log(np.maximum([model.D0, model.D1], 1e-30))
    rates = np.exp(with_steadier_gaps(logs))
    staged = mapfit.MAP.from_rates(*rates)
    assert staged.moments(3) == pytest.approx(model.moments(3), rel=0.03)


def test_regimes_in_two_halves_keep_their_length_and_halve_its_variance():
    """Over a long time, the excess variance of the counts goes by that of the regimes' lengths."""
    model = mapfit.MAP.from_rates(np.array([[0, 1e-3], [2e-3, 0]]), np.diag([0.5, 2.0]))
    logs = np.log(np.maximum([model.D0, model.D1], 1e-30))
    steadier = mapfit.MAP.from_rates(*np.exp(with_steadier_regimes(logs)))
    assert steadier.moments(3) == pytest.approx(model.moments(3), rel=0.01)
    lags = np.arange(1, 5000)
    total = steadier.autocorrelation(lags).sum() / model.autocorrelation(lags).sum()
    assert total == pytest.approx(0.5, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_no_bursts_are_invented_that_only_a_lightly_loaded_pool_would_feel(seed):
    trace = mapfit.read_trace(real_trace("azure-llm-code.csv"))
    model = fit_multiscale(trace, seed=seed).model
    for time in (0.5 * trace.mean, 2 * trace.mean):
        asked = f"p95_wait<={time / 4}", Queue(service="exponential")
        ours, seen = (mapfit.size(x, *asked, service_time=time).answer for x in (model, trace))
        assert ours == pytest.approx(seen, rel=0.25)


def test_a_search_that_ends_short_of_its_targets_says_so():
    verdict = mapfit.fit(papers.BURSTY.sample(5000), order=1).verdict
    assert any("short of its own target for the waits" in remark for remark in verdict.warnings)


def test_the_library_holds_blas_to_one_thread_and_lets_go(monkeypatch):
    def threads():
        return {
            x["num_threads"] for x in threadpoolctl.threadpool_info() if x["user_api"] == "blas"
        }

    seen, measure = [], scales.measure
    monkeypatch.setattr(
        "mapfit.fitting.multiscale.fit.measure", lambda *x: seen.append(threads()) or measure(*x)
    )
    fit_multiscale(papers.BURSTY.sample(100), 1)  # loads every BLAS
    with threadpoolctl.threadpool_limits(2):
        fit_multiscale(papers.BURSTY.sample(100), 1)
        assert (seen[-1], threads()) == ({1}, {2})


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


def computed(formulas, figures, model):
    return np.exp(formulas.tape.program(figures)(model.D0, model.D1, model.alpha))


@given(models(random_map, high=4), st.sampled_from([1, 2, 7]))
def test_the_formulas_give_the_models_descriptors(clock, ticks):
    clock, formulas = clock.with_mean(1.0), Formulas(ticks)
    model = _every(ticks, clock).with_mean(1.0)
    A = np.linalg.solve(0.3 * np.eye(model.order) - model.D0, model.D1)
    sums = (model.pi @ np.linalg.matrix_power(A, 16)).sum()
    found = computed(formulas, [formulas.scv(), formulas.sums(0.3, 4)], clock)
    assert found == pytest.approx([model.scv, sums])
    plain = Formulas()
    found = computed(plain, [plain.autocorrelation(4) + 1, plain.survival(0.7, 20)], clock)
    assert found == pytest.approx([clock.autocorrelation([4])[0] + 1, 1 - clock.cdf(0.7)], rel=1e-4)


@given(models(random_map, high=4), st.integers(1, 5), st.integers(0, 6))
def test_the_formulas_give_the_solvers_queues(model, servers, doublings):
    model, formulas, shape = model.with_mean(1.0), Formulas(), Shape.of("exponential")
    station = Station(0.7 * servers, servers, servers - 1 + 2**doublings)
    figures = [figure + 1e-3 for figure in (*formulas.queue(station), formulas.tail(0.7, 9))]
    limited, endless = solve(model, shape, station), solve(model, shape, Station(0.7))
    expected = [limited.loss, limited.mean_wait, endless.tail("in_system", 9)]
    assert computed(formulas, figures, model) == pytest.approx(np.add(expected, 1e-3), rel=1e-3)


@pytest.mark.parametrize("lapse", [1.0, 30.0])
def test_the_jacobian_matches_differences(monkeypatch, lapse):
    monkeypatch.setattr(sensitivity, "STEPS", 20)
    trace, formulas = Trace(papers.BURSTY.sample(20_000)), Formulas()
    rows = [
        *scales.sum_rows(formulas, trace, scales.measure(trace), False),
        *terms.correlation_rows(formulas, trace),
        *(row._replace(side=0) for row in terms.distribution_rows(formulas, trace)),
    ]
    rows += [row._replace(side=0) for row in terms.queue_rows(formulas, trace)]
    objective = Objective(
        rows, Waits({0.3: 0.5, 0.7: 9.0}, lapse), FOR_GAPS | FOR_D1, partial(Rates, slowest=1e-9)
    )

    @settings(max_examples=10)
    @given(generators)
    def check(rng):
        logs, change = rng.normal(-1, 2, (2, 3, 3)), rng.normal(0, 1e-5, (2, 3, 3))
        point, up, down = (objective.at(logs + k * change, {}) for k in (0, 1, -1))
        slopes = point.jacobian @ change.ravel() * point.misses / point.residuals
        assert_allclose(slopes, (up.misses - down.misses) / 2, rtol=1e-3, atol=1e-8)

    check()
