"""Units that a file states: in a comment, in an attribute, or in each value."""

import json
from datetime import timedelta

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mapfit import InputError
from tests.reading.arrivals import (
    EPOCH_MS,
    GAPS,
    MILLIS,
    SECONDS,
    SIZES,
    lines,
    spelled,
    table,
    workbook,
)

SPANS = [timedelta(milliseconds=int(ms)) for ms in np.diff(MILLIS)]
OFFSETS = [timedelta(milliseconds=int(ms)) for ms in MILLIS]


@pytest.mark.parametrize(
    "comment",
    [
        "# times in milliseconds",
        "# Unit: ms",
        "# units = msec",
        "% All timestamps are in ms.",
        "// time [ms], size [bytes]",
        "# time_unit: ms",
        "# TIME UNIT: MILLISECONDS",
        "# milliseconds since the start",
        "# column 1: arrival time (milliseconds)\n# column 2: size (bytes)",
        "# sampled for 5 min\n# arrival times in ms, latency in us",
        ";   |   Time Offset (ms)\n;   |   |",
        "Arrival times in milliseconds",
    ],
)
@pytest.mark.parametrize("header", ["time;size", None])
def test_a_unit_above_the_data_counts(read, comment, header):
    assert_array_equal(read(f"{comment}\n" + table("{t};{size}", MILLIS, header)).gaps, GAPS)


@pytest.mark.parametrize(
    "comment",
    [
        "# captured over 3 days",
        "# timeout: 500 ms",
        "# time resolution: ms",
        "# latency in ms",
        "# requests per minute vary",
        "# recorded in US data centres",
        "# Time of day",
        "# times in US Eastern",
        "# arrival times (US)",
    ],
)
def test_a_unit_of_something_else_does_not(read, comment):
    assert_array_equal(read(f"{comment}\n" + table("{t},{size}", header="time,size")).gaps, GAPS)


@pytest.mark.parametrize(
    ("comment", "per_second"),
    [
        ("# Time (us)", 1e6),
        ("# timestamps: nanoseconds", 1e9),
        ("# t/ms", 1e3),
        ("# time in weeks", 1 / 604_800),
        ("# time in units of 10 ms", 100),
        ("# time unit: 100 ns", 1e7),
        ("/* time in milli-seconds */", 1e3),
        ("-- time in ms", 1e3),
        ("Time (ms) Size", 1e3),
    ],
)
@pytest.mark.parametrize("rest", [" {size}", " {size} 7", " {size} 7 7"])
def test_a_comment_is_no_header_for_having_as_many_words_as_columns(
    read, comment, per_second, rest
):
    content = table("{t}" + rest, MILLIS * per_second / 1000, comment)
    assert read(content).gaps == pytest.approx(GAPS)


@pytest.mark.parametrize(
    ("name", "per_second"),
    [
        ("time_of_day", 1),
        ("SecondsOfDay", 1),
        ("Time of day (ms)", 1e3),
        ("minute_of_day", 1 / 60),
        ("time_us_east", 1),
        ("ms_since_start", 1e3),
        ("TIMEMS", 1e3),
        ("UTCMinutes", 1 / 60),
        ("Zeit in Minuten", 1 / 60),
        ("time (10 ms)", 100),
        ("time [1/100 s]", 100),
        ("time_100ns", 1e7),
        ("time2_ms", 1e3),
    ],
)
def test_the_unit_in_a_name(read, name, per_second):
    content = table("{t},x", MILLIS * per_second / 1000, f"{name},host")
    assert read(content).gaps == pytest.approx(GAPS)


@pytest.mark.parametrize("name", ["@timestamp per 5 minutes", "time_5min", "hour", "time_s"])
def test_a_name_does_not_put_epoch_times_into_the_far_future(read, name):
    assert_array_equal(read(table("{t},x", EPOCH_MS, f"{name},host")).gaps, GAPS)


DOTNET = [(ms + 62_135_596_800_000) * 10**4 for ms in EPOCH_MS]


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        (lines(SECONDS, "time_5min"), "s"),
        (lines(DOTNET, "Timestamp"), "100ns"),
        (workbook([["gap"], *([gap / 86_400] for gap in GAPS)]), "d"),
    ],
)
def test_a_unit_in_doubt_is_refused_and_the_option_settles_it(read, content, unit):
    with pytest.raises(InputError, match="--unit"):
        read(content)
    assert read(content, unit=unit).gaps == pytest.approx(GAPS)


def test_a_unit_in_an_unknown_wording_is_refused(read):
    with pytest.raises(InputError, match=r"millisecond timestamps.*--unit"):
        read(table("{t} {size} 7", MILLIS, "# millisecond timestamps"))


def test_comments_that_disagree_are_refused_and_the_option_settles_it(read):
    content = "# all times in ms\n# all times in us\n" + lines(MILLIS)
    with pytest.raises(InputError, match="--unit"):
        read(content)
    assert_array_equal(read(content, unit="ms").gaps, GAPS)


def test_a_comment_gives_the_unit_of_service_times(read):
    content = "# time in s, latency in ms\n" + table("{t},{size}", header="time,latency")
    trace = read(content, service_column="latency")
    assert_array_equal(trace.gaps, GAPS)
    assert_array_equal(trace.service, SIZES / 1000)


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame({"gap": SPANS}).to_csv(),
        pd.DataFrame({"x": SPANS}).to_csv(index=False),
        pd.DataFrame({"time": OFFSETS, "size": SIZES}).to_csv(sep=";", index=False),
        pd.DataFrame({"gap": SPANS}).to_json(orient="records", lines=True, date_format="iso"),
        lines(SPANS, "gap"),
        lines((f'"{span}"' for span in OFFSETS), "elapsed"),
        lines(f"PT{gap}S" for gap in GAPS),
        lines((f"{ms}ms" for ms in np.diff(MILLIS)), "iat"),
    ],
    ids=range(8),
)
def test_durations_carry_their_unit(read, content):
    assert_array_equal(read(content).gaps, GAPS)


@pytest.mark.parametrize("style", ["[h]:mm:ss.000", "h:mm:ss", "mm:ss.0", "[mm]:ss"])
def test_excels_durations_are_gaps_times_or_service_times(read, style):
    def sheet(name, spans):
        return workbook([[name], *([span / timedelta(1)] for span in spans)], style)

    assert_array_equal(read(sheet("gap", SPANS), "t.xlsx").gaps, GAPS)
    assert_array_equal(read(sheet("time", OFFSETS), "t.xlsx").gaps, GAPS)
    rows = [["gap", "talk"], *([1.5, span / timedelta(1)] for span in OFFSETS)]
    trace = read(workbook(rows, style), "t.xlsx", service_column="talk")
    assert_array_equal(trace.service, MILLIS / 1000)


def netcdf(values, **attributes):
    def write(path):
        with netCDF4.Dataset(path, "w") as file:
            file.createDimension("n", len(values))
            file.createVariable("size", "i4", "n")[:] = SIZES
            variable = file.createVariable("obs", "f8", "n")
            variable[:] = values
            variable.setncatts(attributes)

    return write


@pytest.mark.parametrize(
    ("units", "seconds"),
    [
        ("weeks since 2020-01-01", 604_800),
        ("Days Since 1900-1-1 0:0:0", 86_400),
        ("hr since 1992-10-8 15:15:42.5 -6:00", 3600),
        ("  msec  since  2020-01-01T00:00:00Z", 1e-3),
        ("microsecond after 2020-01-01", 1e-6),
        ("min from 2020-01-01", 60),
        ("d @ 2020-01-01", 86_400),
        ("s ref 2020-01-01", 1),
        ("3 hours since 2020-01-01", 10_800),
        ("0.01 s since 2020-01-01", 0.01),
        ("ks since 2020-01-01", 1000),
        ("fortnights since 2020-01-01", 1_209_600),
        ("common_years since 2020-01-01", 365 * 86_400),
        ("months since 2020-01-01", 365.242198781 * 86_400 / 12),
    ],
)
def test_every_unit_of_the_cf_conventions_is_read(read, units, seconds):
    trace = read(netcdf(MILLIS / 1000 / seconds, units=units))
    assert trace.gaps == pytest.approx(GAPS, rel=1e-8)
    assert bool(trace.source["warnings"]) == units.startswith("months")


def test_a_calendar_sets_the_month_and_an_unknown_unit_is_refused(read):
    months = netcdf(MILLIS / 2.592e9, units="months since 2000-1-1", calendar="360_day")
    assert read(months).gaps == pytest.approx(GAPS)
    for unit in ("moons", "m", "Hz"):
        with pytest.raises(InputError, match=r"no known unit of time.*--unit"):
            read(netcdf(MILLIS, units=f"{unit} since 2000-1-1"))


MSEC = [f"{ms / 1000:.3f}" for ms in EPOCH_MS]
LOCAL = spelled("[%d/%b/%Y:%H:%M:%S +0000]")
REQUEST = '"GET /a?t=1700000000.123 HTTP/1.1" 200 {size} "-" "curl 8"'


@pytest.mark.parametrize(
    "content",
    [
        table("{t} 10.0.0.1 " + REQUEST, MSEC),
        table("10.0.0.1 - - [{t}] " + REQUEST, MSEC),
        table("10.0.0.1 - - {t} " + REQUEST + " 0.002", MSEC),
        table("10.0.0.1 - - {t} " + REQUEST, map(" ".join, zip(LOCAL, MSEC, strict=True))),
        lines(
            f"::1 - - {a} {REQUEST.format(size=5)} {b}" for a, b in zip(LOCAL, MSEC, strict=True)
        ),
        table("{t}|10.0.0.1|GET|{size}", MSEC),
        table("{t},0.{size}", MSEC, "msec,request_time"),
        lines(json.dumps({"msec": t, "request_time": "0.1"}) for t in MSEC),
    ],
    ids=range(8),
)
def test_nginxs_msec_is_in_seconds_and_outranks_a_coarser_date(read, content):
    assert_array_equal(read(content).gaps, GAPS)


def test_a_refusal_for_the_sheet_names_what_the_sheet_needs(read):
    def write(path):
        book = openpyxl.Workbook()
        for page in (book.active, book.create_sheet()):
            for row in [["start", "end"], *([ms, ms + 5] for ms in EPOCH_MS)]:
                page.append(row)
        book.save(path)

    with pytest.raises(InputError, match=r"--sheet.*--column"):
        read(write, "t.xlsx")


def test_one_refusal_names_every_option_that_is_needed(read):
    ticks = 128166372003061629 + MILLIS * 10**4
    with pytest.raises(InputError, match=r"--column.*--unit"):
        read(table("{t},{t}", ticks, "start,end"))
    days = [f"0{day}/02/2024 10:00" for day in (1, 2, 5)]
    content = lines((f"{t},{t},{work}" for t, work in zip(days, [1, "", 2], strict=True)), "a,b,w")
    with pytest.raises(InputError, match=r"--column.*--date-format.*--drop-invalid"):
        read(content, service_column="w")
    with pytest.raises(InputError, match=r"(?=.*--column)(?=.*--service-unit)"):
        read(table("{t},{t},3:25", SECONDS, "start,end,talk"), service_column="talk")
    with pytest.raises(InputError, match=r"(?=.*--column)(?=.*--decimal)"):
        read(table('{t},{t},"1,250"', SECONDS, "start,end,talk"), service_column="talk")
    with pytest.raises(InputError, match=r"--kind.*--unit"):
        read(lines([*ticks, *ticks]))
