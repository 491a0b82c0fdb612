import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mapfit import InputError, fit_d1, represent
from tests.papers import EXAMPLE_3, POISSON
from tests.support import models, random_ph, random_series


@pytest.mark.parametrize("delta_rate", [0.1, 0.9])
def test_splitting_frees_example_3(bc100k, delta_rate):
    result = represent(EXAMPLE_3, "split", delta_rate, trace=bc100k, max_order=16)
    assert result.model.order <= 9
    assert result.details["rho1_max"] >= 0.40
    assert fit_d1(result.model, bc100k).objective <= 0.22
    assert_allclose(result.model.moments(8), EXAMPLE_3.moments(8), rtol=1e-10)


def test_a_larger_budget_reaches_further_and_no_need_adds_no_phase():
    nine, fifteen = (represent(EXAMPLE_3, "split", 1e-9, max_order=n) for n in (9, 15))
    assert nine.objective == pytest.approx(0.434, abs=1e-3)
    assert 0.47 < fifteen.objective <= 0.489
    assert represent(EXAMPLE_3, "split", trace=POISSON.sample(100_000)).model.order == 5


@given(st.one_of(models(random_series), models(random_ph, high=4)), st.integers(0, 9))
def test_a_split_keeps_the_distribution_and_the_budget(ph, extra):
    result = represent(ph, "split", max_order=ph.order + extra).model
    assert result.order <= ph.order + extra
    assert_allclose(result.moments(6), ph.moments(6), rtol=1e-8)


def test_a_budget_below_the_order_is_refused():
    with pytest.raises(InputError, match="max_order"):
        represent(EXAMPLE_3, "split", max_order=4)
