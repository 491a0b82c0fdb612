"""Models and results in a notebook."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mapfit
from tests.papers import EXAMPLE_2, POISSON, TWO_REGIMES
from tests.report.pages import NAME

pytestmark = pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")
GAPS = np.ceil(TWO_REGIMES.sample(3000) * 1e6) / 1e6
SUBJECTS = {
    "MAP": lambda: TWO_REGIMES,
    "Poisson": lambda: POISSON,
    "marked MAP": lambda: mapfit.MarkedMAP(POISSON, [mapfit.Mark(1, label=NAME)]),
    "PH": lambda: EXAMPLE_2,
    "trace": lambda: mapfit.Trace(GAPS, service=GAPS, classes=[NAME] * len(GAPS)),
    "counts": lambda: mapfit.Counts([30, 50, 20], 60),
    "fit": lambda: mapfit.fit_map2(GAPS),
    "judged fit": lambda: mapfit.fit(GAPS, "map2"),
    "verdict": lambda: mapfit.judge(TWO_REGIMES, GAPS),
    "one server": lambda: mapfit.solve_queue(POISSON),
    "queue": lambda: mapfit.evaluate_queue(GAPS, mapfit.Queue(2, 2), [0.5]),
    "sizing": lambda: mapfit.size(POISSON, "mean_wait<=1", service_time=3),
}


@pytest.mark.parametrize("name", SUBJECTS)
def test_each_shows_its_table_as_text_and_html_and_draws_a_picture(name):
    subject = SUBJECTS[name]()
    table, page = subject.to_pandas(), subject._repr_html_()
    assert table.index.name in str(subject)
    assert f"<th>{table.columns[0]}</th>" in page
    assert NAME not in page  # a label stays text
    figure = subject.plot()
    assert all(axes.lines for axes in figure.axes)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_tables_hold_the_figures():
    queue = mapfit.evaluate_queue(POISSON, utilizations=[0.5, 0.8]).to_pandas()
    assert queue.mean_wait.to_dict() == pytest.approx({0.5: 0.25, 0.8: 1.6})
    phases = TWO_REGIMES.to_pandas()
    assert_allclose(phases[["share of time", "mean stay (s)"]], [[1 / 6, 10], [5 / 6, 50]])
    assert_allclose(phases.filter(like="D0"), TWO_REGIMES.D0)
    fit = mapfit.fit(GAPS, "map2")
    assert_allclose(fit.to_pandas().trace_mean_wait, mapfit.replay_queue(GAPS).mean_wait)


def test_counts_show_their_clock_and_keep_an_unknown_interval_in_place():
    counts = mapfit.Counts([60, np.nan, 120], 60, start="2024-05-01T08:00+02:00")
    assert_allclose(counts.to_pandas()["count"], [60, np.nan, 120])
    assert "end: 2024-05-01 08:03:00+02:00" in str(counts)
    (axes,) = counts.plot().axes
    assert_allclose(axes.lines[0].get_xydata(), [[0, 1], [60, np.nan], [120, 2]])
    assert axes.get_xlabel() == "time (s) since 2024-05-01 08:00:00+02:00"
