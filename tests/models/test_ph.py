import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import linalg, stats

from mapfit import PH, InputError, canonical_form
from tests.support import models, random_ph


def test_an_erlang_matches_the_gamma_distribution_far_into_its_tail():
    erlang, gamma = PH.from_series([1, 0, 0], [4, 4, 4]), stats.gamma(3, scale=0.25)
    t = np.array([-1, 0, 1e-9, 0.3, 2, 100])
    assert_allclose(erlang.pdf(t), gamma.pdf(t), rtol=1e-10)
    assert_allclose(erlang.sf(t), gamma.sf(t), rtol=1e-10)
    assert_allclose(erlang.moments(4), [gamma.moment(k) for k in (1, 2, 3, 4)])
    assert erlang.cdf(np.inf) == 1
    assert erlang.scv == pytest.approx(1 / 3)


def test_rates_twelve_decades_apart_lose_no_digits():
    ph = PH([0.5, 0.5], np.diag([-1e9, -1e-3]))
    assert ph.sf(2000.0) == pytest.approx(0.5 * np.exp(-2), rel=1e-10)


@given(models(random_ph))
def test_the_density_is_the_matrix_exponential(ph):
    t = ph.mean * np.array([0.01, 1, 7])
    assert_allclose(
        ph.pdf(t), [ph.pi @ linalg.expm(ph.D0 * x) @ ph.exit_rates for x in t], rtol=1e-9
    )
    assert_allclose(ph.M, np.linalg.inv(-ph.D0), rtol=1e-9)


@given(models(random_ph, high=9, acyclic=True))
def test_the_canonical_form_keeps_the_distribution(ph):
    series = canonical_form(ph)
    assert_allclose(series.moments(6), ph.moments(6), rtol=1e-11)
    assert (np.diff(np.diag(series.D0)) <= 0).all()
    assert np.count_nonzero(series.exit_rates) == 1


def test_samples_follow_the_distribution_and_the_seed():
    ph = random_ph(np.random.default_rng(1), 4)
    assert stats.kstest(ph.sample(20_000, seed=3), ph.cdf).pvalue > 0.01
    assert np.array_equal(ph.sample(9, seed=3), ph.sample(9, seed=3))


@pytest.mark.parametrize(
    ("pi", "D0", "cause"),
    [
        ([0.5, 0.4], [[-1, 0], [0, -1]], "sum to 1"),
        ([1.5, -0.5], [[-1, 0], [0, -1]], "negative"),
        ([1, 0], [[-1, 2], [0, -1]], "row 1"),
        ([1, 0], [[-1, -1], [0, -1]], "negative rate"),
        ([1, 0], [[-1, 1], [1, -1]], "singular"),
        ([1], [[np.nan]], "finite"),
        ([1, 0], [[-1, 0], [0]], "equal length"),
        ([1], [[-1, 0], [0, -1]], "1 phases"),
    ],
)
def test_an_invalid_ph_is_refused(pi, D0, cause):
    with pytest.raises(InputError, match=cause):
        PH(pi, D0)
