import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mapfit import PH, InputError, Observations, fit_ph
from mapfit.door import read_ph_source

TRUTH = PH.from_series([0.3, 0.7, 0.0], [0.5, 4, 4])
T = np.array([0.1, 0.5, 2, 6])
GRID = np.linspace(0, 40, 2001)
GAPS = TRUTH.sample(40_000)
EDGES = np.array([0, 0.1, 0.2, 0.4, 0.8, 1.5, 3, 6, np.inf])
LIMITS = np.random.default_rng(1).exponential(4, len(GAPS))
SOURCES = {
    "density": lambda: Observations.from_pdf(lambda t: 7 * TRUTH.pdf(t)),
    "distribution function": lambda: Observations.from_cdf(TRUTH.cdf),
    "table of a density": lambda: Observations.from_table({"x": GRID, "PDF": TRUTH.pdf(GRID)}),
    "table of a distribution function": lambda: Observations.from_table(
        {"t": GRID, "cdf": TRUTH.cdf(GRID)}
    ),
    "weighted": lambda: Observations(GRID[1:], weights=TRUTH.pdf(GRID[1:])),
    "grouped": lambda: Observations(EDGES[:-1], EDGES[1:], np.histogram(GAPS, EDGES)[0]),
    "censored": lambda: Observations.from_table(
        {"value": np.minimum(GAPS, LIMITS), "censored": GAPS > LIMITS}
    ),
}


@pytest.mark.parametrize("name", SOURCES)
def test_every_source_leads_back_to_the_distribution(name):
    assert_allclose(fit_ph(SOURCES[name](), 3).model.sf(T), TRUTH.sf(T), atol=0.007)


def test_the_censored_exponential_has_its_closed_form():
    fit = fit_ph(Observations([1, 2, 3, 4], [1, 2, np.inf, np.inf], [2, 1, 1, 1]), 1)
    assert fit.model.mean == pytest.approx(11 / 3, rel=1e-5)
    assert fit.objective == pytest.approx((3 * np.log(3 / 11) - 3) / 5)
    assert fit_ph(
        Observations.from_pdf(lambda t: math.exp(-t / 1e-6)), 1
    ).model.mean == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("lomax(1.5, scale=2)", stats.lomax(1.5, scale=2)),
        ("weibull(0.4)", stats.weibull_min(0.4)),
        ("pareto(2)", stats.pareto(2)),
    ],
)
def test_a_heavy_tail_is_fitted_with_the_body(name, law):
    shares = np.array([0.8, 0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
    assert_allclose(
        fit_ph(Observations.from_distribution(name), 10).model.sf(law.isf(shares)), shares, rtol=0.3
    )


def test_a_light_tail_is_left_to_the_likelihood():
    assert fit_ph(Observations.from_distribution("uniform(0, 2)"), 4).model.mean == pytest.approx(
        1, rel=1e-3
    )


def test_bic_finds_the_order():
    fit = fit_ph(GAPS)
    assert fit.model.order == 3
    assert min(fit.details["bic"], key=fit.details["bic"].get) == "3"
    assert fit_ph(np.random.default_rng(0).exponential(size=5000), 6, "bic").model.order == 1


def test_a_table_is_read_as_a_spreadsheet_saves_it(tmp_path):
    (tmp_path / "t.csv").write_bytes(
        "Lower;Upper;Count\r\n0;0,5;10\r\n0,5;2;7\r\n2;;3\r\n".encode("utf-16")
    )
    table = read_ph_source(table=tmp_path / "t.csv")
    assert (table.upper.tolist(), table.count) == ([0.5, 2, np.inf], 20)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Observations.from_distribution("norm(0, 1)"), "below zero"),
        (lambda: Observations.from_distribution("lomx(1)"), "lomax"),
        (lambda: Observations.from_distribution("lomax(print(1))"), "name with numbers"),
        (lambda: Observations.from_distribution("lomax"), "takes the arguments"),
        (lambda: Observations.from_distribution("lognorm(30)"), "lie outside"),
        (lambda: Observations.from_distribution("pareto(0.001)"), "lie outside"),
        (lambda: Observations.from_cdf(np.cos), "must rise"),
        (lambda: Observations.from_pdf(np.ones_like), "finite mass"),
        (lambda: Observations([2], [1]), "ends before"),
        (lambda: Observations([2], [np.inf]), "censored"),
        (lambda: fit_ph(Observations.from_distribution("expon")), "give an order"),
        (lambda: fit_ph(Observations([1, 2]), 2, "me"), "use ml"),
    ],
)
def test_a_bad_source_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
