import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import entropy

from mapfit import PH, InputError, represent, rho1_bounds
from mapfit.fitting.two_phase.methods import GOALS, PAPER_METHODS
from tests.papers import EXAMPLE_1, EXAMPLE_3, A, B
from tests.reference import linprog_bounds, plain_search
from tests.support import models, random_ph, random_series

LOWEST = [-0.00868, -0.0063, -0.0229, -0.0984, -0.0975, -0.100, -0.0986, -0.118]
HIGHEST = [0.0150, 0.0073, 0.0322, 0.112, 0.112, 0.107, 0.114, 0.121]
# Section 4.1 of Mészáros's thesis: π, and the entries above the diagonal of D0 by rows.
PRINTED = [
    (
        A,
        0.4,
        [0.517, 0.278, 0.12, 0.053, 0.032],
        [4.41, 1.04, 0.804, 0.521, 6.31, 0.619, 0.643, 9.76, 0.3, 12.65],
    ),
    (
        A,
        0.9,
        [0.92, 0.075, 0.00474, 0.000242, 0.0000184],
        [3.61, 1.77, 0.858, 0.0949, 5.97, 0.884, 0.104, 7.49, 0.281, 7.26],
    ),
    (
        B,
        0.4,
        [0.477, 0.178, 0.202, 0.0643, 0.0774],
        [5.16, 1.63, 0.732, 0.178, 20.8, 4.25, 1.4, 43.66, 7.19, 134.35],
    ),
    (
        B,
        0.9,
        [0.652, 0.159, 0.176, 0.0052, 0.00763],
        [1.24, 0.405, 0.459, 0.228, 2.21, 1.86, 1.22, 14.9, 0.326, 120],
    ),
]


def bounds(ph, method, delta_rate):
    return rho1_bounds(represent(ph, method, delta_rate).model)


@pytest.mark.parametrize(
    ("method", "low", "high"), list(zip(PAPER_METHODS, LOWEST, HIGHEST, strict=True))
)
def test_every_method_reaches_the_thesis_table(method, low, high):
    assert_allclose(bounds(A, method, 0.9), [low, high], rtol=0.007)


@pytest.mark.parametrize(("ph", "delta_rate", "pi", "upper"), PRINTED)
def test_bk_gives_the_printed_matrices(ph, delta_rate, pi, upper):
    result = represent(ph, "bk", delta_rate).model
    assert_allclose(result.pi, pi, rtol=0.012)
    assert_allclose(result.D0[np.triu_indices(5, 1)], upper, rtol=0.012)


def test_bk_gives_the_printed_bounds():
    assert bounds(B, "bk", 0.9)[1] == pytest.approx(0.0972, abs=1e-4)
    assert bounds(B, "bk", 0.999)[1] == pytest.approx(0.153, abs=1e-3)
    assert bounds(B, "bk", 0.85)[0] == pytest.approx(-0.0883, abs=1e-4)
    assert bounds(EXAMPLE_3, "bk", 0.99)[1] == pytest.approx(0.025, abs=1e-3)


def test_bk_drains_example_1_into_its_first_phase():
    assert_allclose(
        represent(EXAMPLE_1, "bk", 0.9).model.pi, [0.943, 0.021, 0.025, 0.007, 0.004], atol=1e-3
    )
    highest = [bounds(EXAMPLE_1, "bk", k / 100)[1] for k in range(1, 100)]
    assert highest[89] == pytest.approx(0.02, abs=5e-3)
    assert (np.argmax(highest) + 1, round(max(highest), 4)) == (61, 0.0955)


@given(models(random_series, high=7), st.sampled_from([0.01, 0.5, 0.9, 0.999, 1.0]))
def test_a_new_representation_is_markovian_and_keeps_the_moments(ph, delta_rate):
    for method in PAPER_METHODS:
        result = represent(ph, method, delta_rate).model
        assert result.pi.min() >= 0 <= (result.D0 - np.diag(np.diag(result.D0))).min()
        assert (result.D0.sum(axis=1) <= 1e-14 * -np.diag(result.D0)).all()
        assert_allclose(result.moments(6), ph.moments(6), rtol=1e-8)


@given(models(random_ph, low=2), st.sampled_from(GOALS))
def test_a_cyclic_ph_enters_method_2_as_it_is(ph, goal):
    assert_allclose(represent(ph, goal).model.moments(5), ph.moments(5), rtol=1e-8)
    with pytest.raises(InputError, match="cycle"):
        represent(ph, "bk")


@given(models(random_ph, high=8))
def test_the_bounds_equal_a_general_solvers(ph):
    assert_allclose(rho1_bounds(ph), linprog_bounds(ph.pi, ph.D0), atol=1e-8)


def test_the_compiled_search_takes_the_plain_searchs_steps():
    start = represent(A, "bk").model
    value, steps = plain_search(start.pi, start.D0, lambda p, D: linprog_bounds(p, D)[1], 1e-2, 8)
    result = represent(A, "rho-max", a_min=1e-2, max_steps=8)
    assert (result.objective, result.iterations, result.stop) == (
        pytest.approx(value),
        steps,
        "step limit",
    )


def test_a_goal_of_ones_own_climbs_like_the_built_in_one():
    own = represent(A, lambda ph: entropy(ph.pi) + entropy(ph.pi_out), a_min=0.01)
    assert_allclose(own.model.D0, represent(A, "entropy-sum", a_min=0.01).model.D0, atol=1e-9)
    with pytest.raises(InputError, match="nan"):
        represent(A, lambda ph: np.nan)


def test_the_time_unit_does_not_matter():
    assert_allclose(
        bounds(PH(A.pi, A.D0 * 1e9), "rho-range", 0.9), bounds(A, "rho-range", 0.9), rtol=1e-6
    )


@pytest.mark.parametrize(
    "options", [{"delta_rate": 0}, {"delta_rate": 1.1}, {"a_min": 0}, {"method": "rho-mx"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        represent(A, **options)
