"""Models and results in a notebook, and times from pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mapfit
from tests.papers import EXAMPLE_2, POISSON, TWO_REGIMES
from tests.report.pages import NAME

pytestmark = pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")
GAPS = np.ceil(TWO_REGIMES.sample(3000) * 1e6) / 1e6
SECONDS = np.cumsum(np.append(0, GAPS)).round(6)
TIMES = pd.Series(pd.Timestamp("2024-05-01") + pd.to_timedelta(np.rint(SECONDS * 1e6), "us"))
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


FROM_PANDAS = {
    "date-times": TIMES,
    "with a zone": TIMES.dt.tz_localize("Asia/Tokyo"),
    "newest first": TIMES[::-1],
    "an index": pd.DatetimeIndex(TIMES),
    "text": TIMES.astype(str),
    "objects": TIMES.astype(object),
    "seconds": pd.Series(SECONDS),
    "milliseconds by name": pd.Series((SECONDS * 1e3).round(3), name="time_ms"),
    "since the start": TIMES - TIMES[0],
    "gaps": pd.Series(GAPS),
    "differences": TIMES.diff(),
    "a series by time": pd.Series(SECONDS % 7, pd.DatetimeIndex(TIMES)),
    "a frame": pd.DataFrame({"size": SECONDS % 7, "at": TIMES}),
    "its index": pd.DataFrame({"size": SECONDS % 7}, index=pd.DatetimeIndex(TIMES)),
}


@pytest.mark.parametrize("name", FROM_PANDAS)
def test_a_fit_takes_times_or_gaps_from_pandas(name):
    assert_allclose(
        mapfit.fit_map2(FROM_PANDAS[name]).model.D1, mapfit.fit_map2(GAPS).model.D1, 1e-5
    )


def test_a_frame_takes_the_readers_options():
    frame = pd.DataFrame({"start": TIMES, "took": pd.to_timedelta(SECONDS % 7, "s")})
    trace = mapfit.read_trace(frame, service_column="took", head=10)
    assert_allclose(trace.service, SECONDS[:11] % 7, atol=1e-8)


def test_a_resampled_series_is_never_taken_for_gaps():
    counts = TIMES.to_frame("at").resample("10s", on="at").size()
    with pytest.raises(mapfit.InputError, match="evenly spaced"):
        mapfit.describe(counts)
    assert mapfit.describe(counts.rename("requests"))["count"] == len(GAPS)


def test_an_array_of_times_draws_a_warning():
    with pytest.warns(mapfit.MapfitWarning, match="pass their differences"):
        mapfit.describe(SECONDS)


def test_a_missing_time_is_refused_with_its_row():
    with pytest.raises(mapfit.InputError, match="row 3"):
        mapfit.fit(TIMES.mask(TIMES.index == 2))
