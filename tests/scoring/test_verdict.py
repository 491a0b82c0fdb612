import json

import numpy as np
import pytest
from scipy import stats

import mapfit
from mapfit import InputError, MapfitWarning, judge, queue_error, replay_queue
from mapfit.queues.engines.circular import circular_means
from mapfit.queues.engines.exact.engine import solve
from mapfit.queues.service import Shape
from mapfit.queues.station import Station
from tests.papers import BURSTY, POISSON, THESIS_MAP3


def remarks(verdict):
    return " ".join(verdict.warnings)


def test_the_true_model_of_a_long_trace_gets_no_warning():
    gaps = THESIS_MAP3.sample(500_000)
    verdict = judge(THESIS_MAP3, gaps)
    assert max(verdict.queue_error, verdict.model.p99_error, verdict.model.exponential_error) < 1.1
    assert verdict.warnings == []


def test_a_wrong_model_is_called_poor_with_the_exact_distance():
    gaps = BURSTY.sample(20_000)
    wrong = POISSON.with_mean(gaps.mean())
    verdict = judge(wrong, gaps)
    assert "the fit is poor" in remarks(verdict)
    assert verdict.model.kolmogorov == pytest.approx(
        stats.kstest(gaps, wrong.cdf).statistic, abs=1e-3
    )
    assert (
        json.loads(json.dumps(verdict.summary(), allow_nan=False))["trace"]["autocorrelation"][-1]
        is None
    )


def test_drift_is_named():
    gaps = POISSON.sample(50_000) * np.linspace(0.6, 1.4, 50_000)
    assert "drifts" in remarks(judge(POISSON, gaps))
    assert "single busy period" in remarks(judge(POISSON, gaps))


def test_gaps_too_regular_for_a_small_model_are_named_with_the_order_they_need():
    assert "too regular" not in remarks(judge(POISSON, np.tile([0.71, 1.29], 50)))
    assert "at least 83 phases" in remarks(judge(POISSON, np.tile([0.89, 1.11], 50)))


def test_loads_without_waiting_are_left_out_and_named():
    rng = np.random.default_rng(0)
    assert "utilization 0.2, 0.3, 0.4, so" in remarks(judge(POISSON, rng.uniform(0.45, 1.55, 9000)))
    assert judge(POISSON, rng.uniform(0.95, 1.05, 9000)).queue_error is None


def test_a_holdout_is_not_seen_by_the_fit_and_is_scored_beside_the_traces_own_difference():
    gaps = THESIS_MAP3.sample(30_000)
    gaps[21_000:] = 2 * POISSON.sample(9000)
    with pytest.warns(MapfitWarning, match="poor"):
        fit = mapfit.fit(gaps, order=2, holdout=0.3)
    assert np.array_equal(fit.model.D1, mapfit.fit_multiscale(gaps[:21_000], 2).model.D1)
    first, rest = gaps[:21_000], gaps[21_000:]
    own = queue_error(replay_queue(first / first.mean()), replay_queue(rest / rest.mean()))
    assert fit.verdict.trace.parts_error == pytest.approx(own)
    assert fit.verdict.queue_error == pytest.approx(own, rel=0.2)
    assert fit.verdict.in_sample == ()


@pytest.mark.parametrize("holdout", [-0.1, 1, 1e-6])
def test_an_impossible_holdout_is_refused(holdout):
    with pytest.raises(InputError, match="holdout"):
        mapfit.fit(POISSON.sample(500), holdout=holdout)


def test_the_transfer_error_is_small_for_the_true_model_and_only_computed_on_request():
    gaps = THESIS_MAP3.sample(400_000)
    assert judge(THESIS_MAP3, gaps).transfer_error is None
    assert judge(THESIS_MAP3, gaps, transfer=True).transfer_error < 1.07
    assert mapfit.transfer_error(POISSON.with_mean(gaps.mean()), gaps) > 2


def test_queues_read_as_a_circle_have_the_exact_figures():
    stations = [Station(0.8, 1, 8), Station(3.2, 4, 50), Station(2.0, 4, 4), Station(0.06, 1, 2)]
    seen = circular_means(mapfit.Trace(THESIS_MAP3.sample(1_500_000)), stations, 600_000)
    exact = [solve(THESIS_MAP3, Shape.of("exponential"), station) for station in stations]
    expected = [[queue.loss, queue.mean_wait, queue.wait_probability] for queue in exact]
    np.testing.assert_allclose(seen.T, expected, rtol=0.06, atol=1e-3)
