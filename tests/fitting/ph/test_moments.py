import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mapfit import InputError, MapfitWarning, Moments, fit_map_to_moments, fit_moments, n3_bounds
from tests.papers import BC_MOMENTS, BURSTY, THESIS_MAP3, TWO_PHASE_MAP5
from tests.support import models, random_ph, random_series


@pytest.mark.parametrize(
    ("scv", "order"), [(1, 1), (50, 2), (0.5, 2), (0.49, 3), (0.25, 4), (0.011, 91)]
)
def test_two_moments_need_the_order_of_aldous_and_shepp(scv, order):
    ph = fit_moments(Moments([2e-6, 4e-12 * (1 + scv)])).model
    assert (ph.order, ph.mean, ph.scv) == (order, pytest.approx(2e-6), pytest.approx(scv))


@given(models(random_series, high=7))
def test_three_moments_are_matched_at_no_more_than_their_own_order(ph):
    fit = fit_moments(Moments(ph.moments(3))).model
    assert fit.order <= ph.order
    assert_allclose(fit.moments(3), ph.moments(3), rtol=1e-8)


@given(st.floats(1.51, 6), st.floats(1.15, 3))
def test_order_two_is_chosen_exactly_within_its_bounds(n2, ratio):
    low, high = n3_bounds(n2)
    if min(abs(n2 * ratio - low), abs(n2 * ratio - high), abs(n2 - 2)) > 1e-4:
        assert (fit_moments(Moments([1, n2, n2 * n2 * ratio])).model.order == 2) == (
            low < n2 * ratio < high
        )


@given(models(random_ph, high=4, acyclic=True))
def test_least_squares_finds_an_acyclic_ph_that_exists(ph):
    moments = ph.moments(2 * ph.order - 1)
    assert_allclose(
        fit_moments(Moments(moments), ph.order).model.moments(len(moments)), moments, rtol=1e-6
    )


def test_too_low_an_order_keeps_the_mean_and_says_how_far_it_misses():
    with pytest.warns(MapfitWarning, match="largest relative error"):
        fit = fit_moments(Moments(BC_MOMENTS), 3)
    assert fit.model.mean == pytest.approx(1)
    assert np.abs(fit.model.moments(15) / BC_MOMENTS - 1).max() == pytest.approx(fit.objective)


@pytest.mark.parametrize(
    ("moments", "broken"),
    [
        ([1, 0.5], r"E\[X\^2\] ≥ E\[X\]\^2"),
        ([1, 2, 3], r"E\[X\] E\[X\^3\] ≥ E\[X\^2\]\^2"),
        ([1, 2, 6, 19], "Hankel"),
        ([-1], r"E\[X\] > 0"),
    ],
)
def test_impossible_moments_name_the_broken_inequality(moments, broken):
    with pytest.raises(InputError, match=broken):
        Moments(moments)


@pytest.mark.parametrize("truth", [THESIS_MAP3, BURSTY, TWO_PHASE_MAP5])
def test_a_whole_map_comes_from_moments_alone(truth):
    joint = fit_map_to_moments(truth.moments(5), joint_moments=truth.joint_moments(2)).model
    assert_allclose(joint.joint_moments(2), truth.joint_moments(2), rtol=1e-4)
    lagged = fit_map_to_moments(
        truth.moments(3), autocorrelations=truth.autocorrelation([1, 2, 9]), lags=[1, 2, 9]
    ).model
    assert_allclose(lagged.autocorrelation([1, 2, 9]), truth.autocorrelation([1, 2, 9]), atol=1e-4)
    assert_allclose(
        [*joint.moments(5), *lagged.moments(3)], [*truth.moments(5), *truth.moments(3)], rtol=1e-4
    )


def test_unreachable_correlation_is_reported():
    with pytest.warns(MapfitWarning, match="largest error"):
        fit_map_to_moments([1, 3], 2, autocorrelations=[0.6], starts=1)
    with pytest.raises(InputError, match="is broken"):
        fit_map_to_moments([1, 3], joint_moments=[[4]])
