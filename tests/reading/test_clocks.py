"""Dates and clock times that are apart, alone, or written as numbers."""

import itertools
import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mapfit import InputError
from tests.reading.arrivals import (
    GAPS,
    MILLIS,
    MOMENTS,
    START,
    WHOLE_GAPS,
    lines,
    spelled,
    workbook,
)

# More than a day may pass between these, so their clock times alone tell nothing.
SPARSE_GAPS = np.random.default_rng(2).integers(1, 200_000, 150)
SPARSE = [START + timedelta(seconds=int(s)) for s in np.cumsum([0, *SPARSE_GAPS])]
ONE_DAY = [START + timedelta(seconds=int(s)) for s in np.cumsum([0, *SPARSE_GAPS // 700 + 1])]


@pytest.mark.parametrize(
    ("header", "pattern", "column"),
    [
        ("date,kind,entry,left", "%y%m%d,a,%H:%M:%S,23:59:59", "date+entry"),
        ("date,kind,entry,left", "%y%m%d,a,%H:%M:%S,23:59:59", "entry"),
        ("date,kind,entry", "%d%m%y,a,%H:%M:%S", "entry+date"),
        ("call_date,unit,sent_time,x_time", "%Y-%m-%d,u,%H:%M:%S,23:59:59", "sent_time"),
        ("TIME,WHO,DATE", "%I:%M:%S %p,u,%m/%d/%Y", None),
        ("Datum;Ort;Uhrzeit", "%d.%m.%Y;u;%H:%M:%S", None),
        ("date,who,time", "%d-%b-%Y,u,%H:%M:%S", None),
        ("date,who,time", "%Y%m%d,u,%H%M%S", None),
        ("date,time", "%Y-%m-%d,%-H%M%S", None),
        ("date,time", "%Y-%m-%dT00:00:00.000,%H:%M:%S", None),
        ("date,time", "%m/%d/%Y 12:00:00 AM,1899-12-30 %H:%M:%S", None),
        ("year,month,day,time", "%Y,%-m,%-d,%H:%M:%S", None),
        ("date,hour,minute,second", "%Y-%m-%d,%-H,%-M,%-S", None),
        ("Year,Mo,Dy,Hr,Mn,Sec", "%Y,%-m,%-d,%-H,%-M,%-S", None),
        ("YYYY,MM,DD,HH,MM,SS", "%Y,%m,%d,%H,%M,%S", None),
        ("in_month,in_day,in_year,in_hour,in_min,in_sec", "%-m,%-d,%Y,%-H,%-M,%-S", None),
        (None, "%Y %m %d %H %M %S 33.8", None),
        ("date,time,size", "%Y-%m-%d,%H:%M:%S,200", None),
        ("tag,ort,um", "%Y-%m-%d,u,%H:%M:%S", "um"),
        ("a+b,c", "%Y-%m-%d %H:%M:%S,u", "a+b"),
        (None, "%Y-%m-%d,u,%H:%M:%S", None),
        (None, "%y%m%d,u,%H:%M:%S", "1+3"),
        (None, "%y%m%d %H%M%S 7 INFO", None),
    ],
)
def test_a_clock_time_is_joined_to_its_date(read, header, pattern, column):
    assert_array_equal(
        read(lines(spelled(pattern, SPARSE), header), column=column).gaps, SPARSE_GAPS
    )


@pytest.mark.parametrize(
    ("header", "pattern", "option", "value"),
    [
        ("YEAR,MONTH,DAY,DEPARTURE", "%Y,%-m,%-d,%H%M%S", "column", "YEAR+MONTH+DAY+DEPARTURE"),
        ("VDATE,ARR", "%Y-%m-%d,%-H%M%S", "column", "VDATE+ARR"),
        (None, "host [%d:%H:%M:%S] GET", "date_format", "%d:%H:%M:%S"),
    ],
)
def test_a_part_of_the_time_is_not_taken_for_the_whole(read, header, pattern, option, value):
    month = [t.replace(month=3, year=2023) for t in SPARSE if t.day <= 28]
    content = lines(spelled(pattern, times := sorted(month)), header)
    with pytest.raises(InputError, match=re.escape(value)):
        read(content)
    gaps = [(b - a).total_seconds() for a, b in itertools.pairwise(times)]
    assert read(content, ties="keep", **{option: value}).gaps.tolist() == gaps


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_typed_dates_and_clock_times_are_joined(read, suffix):
    def write(path):
        if suffix == "parquet":
            return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(path)
        return workbook(rows)(path)

    rows = [["day", "who", "at"], *([t.date(), "u", t.time()] for t in SPARSE)]
    assert_array_equal(read(write, f"t.{suffix}").gaps, SPARSE_GAPS)


@pytest.mark.parametrize(
    ("header", "pattern", "options", "message"),
    [
        ("time", "%H:%M:%S", {}, "steps back.*--column DATE\\+CLOCK"),
        ("time", "%H%M%S", {}, "steps back.*--column DATE\\+CLOCK"),
        ("born,paid,x,at", "1990-01-01,%Y-%m-%d,u,%H:%M:%S", {"column": "at"}, "'paid\\+at'"),
        ("day,x,time", "%j,u,%H:%M:%S", {}, "lose the days.*'day\\+time'"),
        ("date,a,b", "%Y-%m-%d,%H:%M:%S,%H:%M:%S", {"column": "a+b"}, "a date and a clock"),
        ("day,time", "%d,%H:%M:%S", {"column": "day+time"}, "start over"),
    ],
)
def test_a_clock_that_would_lose_the_days_is_refused(read, header, pattern, options, message):
    with pytest.raises(InputError, match=message):
        read(lines(spelled(pattern, SPARSE), header), **options)


def test_a_spreadsheets_day_number_is_joined_to_a_clock(read):
    rows = [f"{t.toordinal() - 693_594},u,{t:%H:%M:%S}" for t in SPARSE]
    assert_array_equal(read(lines(rows, "date,who,time")).gaps, SPARSE_GAPS)


@pytest.mark.parametrize(("name", "clock"), [("time", "%H.%M.%S"), ("entry", "%H%M%S")])
def test_a_date_is_not_taken_without_a_clock_in_an_unknown_spelling(read, name, clock):
    content = lines(spelled(f"%Y-%m-%d,{clock}", SPARSE), f"date,{name}")
    with pytest.raises(InputError, match=rf"--column 'date\+{name}'.*--date-format"):
        read(content)
    assert_array_equal(read(content, column=f"date+{name}", date_format=clock).gaps, SPARSE_GAPS)


def test_a_row_without_its_date_is_named(read):
    rows = spelled("%Y-%m-%d,%H:%M:%S", SPARSE)
    rows[70] = rows[70][10:]
    with pytest.raises(InputError, match="line 72: the date is missing"):
        read(lines(rows, "date,time"))


@pytest.mark.parametrize("pattern", ["%H%M%S", "%-H%M%S", "%H%M%S.%3", "u,%H%M%S"])
def test_hhmmss_is_a_clock_time_also_past_midnight(read, pattern):
    trace = read(lines(spelled(pattern), "who,time" if "," in pattern else "time"))
    assert_array_equal(trace.gaps, GAPS if "." in pattern else WHOLE_GAPS)


@pytest.mark.parametrize(
    ("pattern", "moments"),
    [
        ("%H%M%S", ONE_DAY[:25]),
        ("%H%M", MOMENTS[:30]),
        ("%Y%m%d%H%M%S", SPARSE),
        ("%y%m%d%H%M%S", SPARSE),
        ("%Y%m%d%H%M", SPARSE),
    ],
)
def test_other_digits_are_read_by_the_format_that_the_refusal_names(read, pattern, moments):
    written = spelled(pattern, moments)
    content = lines(cell.lstrip("0") for cell in written)
    with pytest.raises(InputError, match=f"--date-format {pattern} "):
        read(content)
    seconds = [int(t.timestamp()) for t in moments]
    tick = 1 if pattern.endswith("S") else 60
    gaps = read(content, date_format=pattern, ties="keep").gaps
    assert_array_equal(gaps, np.diff(np.array(seconds) // tick * tick))


@given(st.integers(0, 10**6), st.integers(10, 300), st.sampled_from([3, 30, 300, 3000]))
def test_plain_numbers_are_never_taken_for_clock_times(read, seed, count, scale):
    gaps = np.random.default_rng(seed).integers(1, 2 * scale, count)
    content = lines(np.cumsum([seed % 100_000, *gaps]), "time")
    assert_array_equal(read(content, unit="s", kind="times").gaps, gaps)
    if count > 100:
        assert_array_equal(read(content).gaps, gaps)


@pytest.mark.parametrize("origin", [739_204, 721_000, 45_244, 2_460_262.5])
@pytest.mark.parametrize("header", ["datenum", "time", None])
def test_day_numbers_count_days(read, origin, header):
    days = origin + np.cumsum([0, *SPARSE_GAPS]) / 86_400
    assert read(lines(days, header)).gaps == pytest.approx(SPARSE_GAPS, abs=1e-3)


def test_day_numbers_that_may_be_seconds_are_refused(read):
    with pytest.raises(InputError, match=r"MATLAB.*--unit d"):
        read(lines(739_204 + np.cumsum(np.random.default_rng(0).random(100))))


def test_seconds_since_midnight_get_no_warning_of_a_spreadsheet(read):
    trace = read(lines((f"{34_200 + ms // 100 / 1000:.3f}" for ms in MILLIS), "time"))
    assert (trace.source["unit"], trace.source["warnings"]) == ("s", [])


def test_only_a_file_that_falls_throughout_is_newest_first(read):
    def is_reversed(rows):
        trace = read(lines(rows))
        assert_array_equal(trace.gaps, GAPS)
        return any("newest" in note for note in trace.source["notes"])

    rows = spelled("%Y-%m-%dT%H:%M:%S.%3")
    assert is_reversed(rows[::-1])
    assert not is_reversed(rows[100:] + rows[50:100] + rows[:50])
    assert not is_reversed(rows[1:] + rows[:1])
    for seed in range(5):
        assert not is_reversed(np.random.default_rng(seed).permutation(rows))
