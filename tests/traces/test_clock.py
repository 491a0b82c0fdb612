"""A trace and counts know when they start and end, and can be cut by time."""

import pickle
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from mapfit import Counts, InputError, Trace, describe
from mapfit.pipeline.storage.ingested import FITTED, HELD_OUT, parts_cell, take_part
from mapfit.pipeline.storage.netcdf import read_cells, write_cells

BERLIN = "Europe/Berlin"
SPRING = {"start": "2024-03-30T12:00", "timezone": BERLIN}  # the clocks go forward that night
HOURLY = [3600.0] * 24


def both(**clock):
    return Trace(HOURLY, **clock), Counts([5] * 24, "1h", **clock)


def clock_of(traffic):
    facts = describe(traffic)
    return facts["start"], facts["end"], facts["timezone"]


@pytest.mark.parametrize(
    ("start", "zone", "expected"),
    [
        (None, None, (None, None, None)),
        (None, BERLIN, (None, None, None)),
        ("2024-03-30T12:00", None, ("2024-03-30T12:00:00", "2024-03-31T12:00:00", None)),
        (date(2024, 1, 1), None, ("2024-01-01T00:00:00", "2024-01-02T00:00:00", None)),
        (
            np.datetime64("2024-01-01"),
            "utc",
            ("2024-01-01T00:00:00+00:00", "2024-01-02T00:00:00+00:00", "UTC"),
        ),
        (
            "2024-01-01T00:00Z",
            "-0330",
            ("2023-12-31T20:30:00-03:30", "2024-01-01T20:30:00-03:30", "-03:30"),
        ),
        (
            "2024-01-01T00:00+02:00",
            None,
            ("2024-01-01T00:00:00+02:00", "2024-01-02T00:00:00+02:00", "+02:00"),
        ),
        (
            "2024-10-26T12:00",
            BERLIN,
            ("2024-10-26T12:00:00+02:00", "2024-10-27T11:00:00+01:00", BERLIN),
        ),
    ],
)
def test_the_end_follows_from_the_start(start, zone, expected):
    for traffic in both(start=start, timezone=zone):
        assert clock_of(traffic) == expected


@pytest.mark.parametrize(
    "clock",
    [
        SPRING,
        {"start": datetime(2024, 3, 30, 11, tzinfo=UTC), "timezone": BERLIN},
        {"start": datetime(2024, 3, 30, 12, tzinfo=ZoneInfo(BERLIN))},
        {"start": pd.Timestamp("2024-03-30 12:00", tz=BERLIN)},
    ],
)
def test_a_day_across_summer_time_lasts_24_hours(clock):
    for traffic in both(**clock):
        assert clock_of(traffic) == (
            "2024-03-30T12:00:00+01:00",
            "2024-03-31T13:00:00+02:00",
            BERLIN,
        )
        assert traffic.end - traffic.start == timedelta(hours=24)


@pytest.mark.parametrize(
    ("clock", "message"),
    [
        ({"start": "yesterday"}, "must be a date-time"),
        ({"start": 1700000000}, "must be a date-time"),
        ({"start": pd.NaT}, "must be a date-time"),
        ({"start": np.datetime64("NaT")}, "must be a date-time"),
        ({"timezone": "berlin"}, "Did you mean 'Europe/Berlin'"),
        ({"timezone": "IST"}, "unknown time zone"),
        ({"timezone": "Europe"}, "unknown time zone"),
        ({"timezone": "+25:00"}, "unknown time zone"),
        ({"start": "2024-03-31T02:30", "timezone": BERLIN}, "skipped"),
    ],
)
def test_a_bad_clock_is_refused(clock, message):
    with pytest.raises(InputError, match=message):
        Trace(HOURLY, **clock)


@pytest.mark.parametrize("traffic", both(**SPRING))
def test_splitting_and_pickling_keep_the_clock_and_rescaling_drops_it(traffic):
    early, late = traffic.split(0.5)
    assert (early.start, early.end, late.end) == (traffic.start, late.start, traffic.end)
    assert early.timezone == late.timezone == BERLIN
    assert clock_of(pickle.loads(pickle.dumps(traffic))) == clock_of(traffic)
    assert clock_of(traffic.with_mean(1.0)) == (None, None, None)


def test_dropping_the_marks_keeps_the_clock():
    marked = Trace(HOURLY, service=HOURLY, **SPRING)
    assert clock_of(marked.unmarked()) == clock_of(marked)


@pytest.mark.parametrize("traffic", [*both(**SPRING), Counts([np.nan, 3] * 24, 60, **SPRING)])
def test_an_ingest_file_keeps_the_clock(traffic, tmp_path):
    write_cells(tmp_path / "t.nc", [{"status": "ok", **parts_cell(*traffic.split(0.5), {})}])
    (cell,) = read_cells(tmp_path / "t.nc")
    for name, part in zip((FITTED, HELD_OUT), traffic.split(0.5), strict=True):
        assert clock_of(take_part(cell, name)) == clock_of(part)


def test_a_window_holds_the_arrivals_from_its_start_to_before_its_end():
    trace = Trace([1, 2, 3, 4, 5], service=[9, 1, 2, 3, 4, 5], classes=list("bcdef"), **SPRING)
    window = trace.window(3, "2024-03-30T12:00:15")
    assert window.gaps.tolist() == [3, 4]
    assert window.service.tolist() == [2, 3, 4]
    assert window.classes.names == ("c", "d", "e")
    assert window.start.isoformat() == "2024-03-30T12:00:03+01:00"
    opening = trace.window(end=timedelta(seconds=4))
    assert (opening.service.tolist(), opening.classes.names) == ([9, 1, 2], ("b", "c"))


def test_a_window_is_cut_on_the_local_clock():
    trace, counts = (x.window("2024-03-31", "2024-03-31T06:00") for x in both(**SPRING))
    assert trace.count + 1 == len(counts.series) == 5
    assert trace.start == counts.start == datetime(2024, 3, 30, 23, tzinfo=UTC)


def test_rounding_moves_no_arrival_across_an_edge():
    trace = Trace(np.full(300_000, 0.1))
    assert {trace.window(t, t + 300).count for t in range(0, 30_000, 300)} == {2999}


@pytest.mark.parametrize(
    ("clock", "edges", "message"),
    [
        ({}, ("2024-01-01",), "has no dates"),
        ({"start": "2024-01-01"}, ("2024-01-01T03:00Z",), "zone is unknown"),
        (SPRING, ("2025-01-01",), "runs from 2024-03-30T12:00:00"),
        (SPRING, (None, "2020-01-01"), "fewer than two arrivals"),
        (SPRING, ("2h", "1h"), "must end after it starts"),
    ],
)
def test_a_bad_window_is_refused(clock, edges, message):
    for traffic in both(**clock):
        with pytest.raises(InputError, match=message):
            traffic.window(*edges)
