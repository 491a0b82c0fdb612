"""The public functions take times, gaps and counts from pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mapfit
from tests.papers import TWO_REGIMES

pytestmark = pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")
GAPS = np.ceil(TWO_REGIMES.sample(3000) * 1e6) / 1e6
SECONDS = np.cumsum(np.append(0, GAPS)).round(6)
TIMES = pd.Series(pd.Timestamp("2024-05-01") + pd.to_timedelta(np.rint(SECONDS * 1e6), "us"))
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
