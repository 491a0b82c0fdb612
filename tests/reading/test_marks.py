import json
import struct
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from mapfit import InputError
from mapfit.reading.summary import reading_summary
from tests.reading.arrivals import lines, pcap
from tests.support import real_trace

TABLE = "time,a,b-c,Run time (ms),kind\n0.5,1,10,250,x\n1.5,2,20,0,y\n4.0,3,30,1500,x\n"
NS = 1_700_000_000 * 10**9


def labels(trace):
    return list(trace.classes)


@pytest.mark.parametrize(
    ("column", "unit", "expected"),
    [
        ("A", None, [1, 2, 3]),
        (2, "min", [60, 120, 180]),
        ("b-c", None, [10, 20, 30]),
        ("Run time (ms)", None, [0.25, 0, 1.5]),
        ("Run time (ms)", "s", [250, 0, 1500]),
        ("Run time (ms)/1000 + a", None, [1.25, 2, 4.5]),
        ("0.5*a+b-c/10+1e-1", None, [1.6, 3.1, 4.6]),
        ("(col3 - 'a') * 2", "ms", [0.018, 0.036, 0.054]),
    ],
)
def test_a_service_time_is_a_column_or_a_weighted_sum(read, column, unit, expected):
    trace = read(TABLE, service_column=column, service_unit=unit, class_column="kind")
    assert trace.service == pytest.approx(expected, rel=1e-14)
    assert labels(trace) == ["x", "y", "x"]
    summary = reading_summary(trace.source, trace.count)
    assert f"service times from {column} in" in summary
    assert "classes from kind" in summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"service_column": "a*a"}, "weighted sum"),
        ({"service_column": "a**2"}, "weighted sum"),
        ({"service_column": "a" + "*1e99" * 4}, "weighted sum"),
        ({"service_column": "a/0"}, "weighted sum"),
        ({"service_column": "open(a)"}, "no column 'open'"),
        ({"service_column": "0.1*4"}, "col4"),
        ({"service_column": "2*Run time (ms)"}, "--service-unit"),
        ({"service_column": "time"}, "both the arrivals"),
        ({"service_column": "kind", "drop_invalid": True}, "line 2.*no row has a valid one"),
        ({"service_unit": "ms"}, "--service-column"),
    ],
)
def test_unusable_service_options_are_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(TABLE, **options)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([f"{NS + i * 10**9},{NS + i * 10**9 + i + 1}" for i in (0, 1, 3)], [1e-9, 2e-9, 4e-9]),
        (["1700000000000,1700000000250", "1700000002000,1700000002500"], [0.25, 0.5]),
        (["0.5,0.75", "2.0,4.5", "2.5,3.0"], [0.25, 2.5, 0.5]),
        (
            [
                "2024-01-01T10:00:00Z,2024-01-01T11:00:01+01:00",
                "2024-01-02T10:00:00Z,2024-01-03T10:00:00Z",
            ],
            [1, 86400],
        ),
        (
            ["01/02/2024 10:00,13/02/2024 10:00", "01/02/2024 11:00,01/02/2024 11:05"],
            [12 * 86400, 300],
        ),
        (["23:50:00,23:51:30", "23:59:00,00:01:00"], [90, 120]),
        (["9:15,9:40", "10:00,23:00"], [1500, 46800]),
    ],
)
def test_an_end_less_a_start_is_exact(read, rows, expected):
    assert read(lines(rows, "start,end"), service_column="end-start").service.tolist() == expected


STARTS = 8 * 3600 + np.cumsum(np.random.default_rng(0).integers(60, 600, 150))
TALKS = np.random.default_rng(1).integers(1, 1800, 150)


def in_digits(seconds, width=6):
    return [f"{s // 3600 % 24:02}{s // 60 % 60:02}{s % 60:02}"[:width] for s in seconds]


@pytest.mark.parametrize("options", [{}, {"date_format": "%H%M%S"}])
@pytest.mark.parametrize("column", ["start", "date+start"])
def test_clock_times_in_digits_are_not_subtracted_as_numbers(read, column, options):
    cells = zip(in_digits(STARTS), in_digits(STARTS + TALKS), in_digits(TALKS), strict=True)
    day = "2024-05-14," * ("date" in column)
    content = lines(
        (day + ",".join(row) for row in cells), "date," * bool(day) + "start,end,hhmmss"
    )
    for service in ("end-start", "hhmmss"):
        trace = read(content, column=column, service_column=service, **options)
        assert trace.service.tolist() == TALKS.tolist()


def test_hours_and_minutes_in_digits_need_their_format(read):
    cells = zip(in_digits(STARTS, 4), in_digits(STARTS + 1200, 4), strict=True)
    content = lines((f"2024-05-14,{start},{end}" for start, end in cells), "date,start,end")
    options = {"column": "date+start", "service_column": "end-start"}
    with pytest.raises(InputError, match="--date-format %H%M"):
        read(content, **options)
    assert set(read(content, date_format="%H%M", **options).service) == {1200}


@pytest.mark.parametrize(("mark", "decimal"), [(",", "point"), (".", "comma")])
def test_thousands_do_not_pass_for_decimals(read, mark, decimal):
    cells = (
        f"{start};{talk:,}".replace(",", mark) for start, talk in zip(STARTS, TALKS, strict=True)
    )
    content = lines(cells, "time;talk")
    with pytest.raises(InputError, match="--decimal"):
        read(content, service_column="talk")
    assert read(content, service_column="talk", decimal=decimal).service.tolist() == TALKS.tolist()


ACCESS = '10.0.0.1 - - [14/May/2024:09:00:{s:02} +0000] "GET /a HTTP/1.1" 200 512 "-" "curl/8"'
LOGS = {
    "Traefik": ("", ACCESS + ' 1 "web@docker" "http://10.0.0.2:80" {ms}ms', "request_time", None),
    "Apache": ("", ACCESS + " 431 2356 {ms}000", "request_time", "us"),
    "HAProxy": (
        "",
        "lb haproxy[1]: 10.0.1.2:333 [14/May/2024:09:00:{s:02}.183] in a/b 1/0/3/6/{ms} 200 27 - -",
        "request_time",
        None,
    ),
    "IIS": (
        "#Version: 1.0\n#Fields: date time cs-method sc-status time-taken",
        "2024-05-14 09:00:{s:02} GET 200 {ms}",
        "time-taken",
        "ms",
    ),
    "sacct": (
        "JobID Submit Elapsed State\n----- ------ ------- -----",
        "9{s} 2024-05-14T09:00:{s:02} 00:00:00.{ms} COMPLETED",
        "Elapsed",
        None,
    ),
    "a unit apart": ("", "2024-05-14 09:00:{s:02} LOG: took={ms} ms s=1", "took", None),
}


@pytest.mark.parametrize("case", LOGS)
def test_logs_offer_their_durations(read, case):
    header, line, column, unit = LOGS[case]
    content = lines((line.format(s=s, ms=100 + s) for s in (1, 2, 5, 9, 20)), header)
    trace = read(content, service_column=column, service_unit=unit)
    assert trace.gaps.tolist() == [1, 3, 4, 11]
    tied = lines((line.format(s=s, ms=100) for s in (1, 1, 1, 2, 5, 9, 9, 20)), header)
    assert read(tied).count == 7
    assert trace.service == pytest.approx([0.101, 0.102, 0.105, 0.109, 0.12])


def test_an_end_keeps_its_own_date_column(read):
    rows = ["2024-01-01,10:00:00,2024-01-03,10:00:01", "2024-01-02,10:00:00,2024-01-02,10:00:05"]
    text = lines(rows, "start_date,start_time,end_date,end_time")
    trace = read(text, column="start_date", service_column="end_time-start_time")
    assert trace.service.tolist() == [172_801, 5]
    with pytest.raises(InputError, match="points in time"):
        read(text, column="start_date", service_column="end_date")


@pytest.mark.parametrize(
    ("cells", "unit", "expected"),
    [
        (["0:03:25", "1-02:03:04", "0 days 00:00:01.5"], None, [205, 93_784, 1.5]),
        (["250ms", "1m30s", "0"], None, [0.25, 90, 0]),
        (["3:25", "0:10", "1:00:00"], "s", [205, 10, 3600]),
        (["3:25", "0:10", "1:00"], "min", [12_300, 600, 3600]),
        (["0,5", "1.200,25", "3"], None, [0.5, 1200.25, 3]),
    ],
)
def test_durations_in_other_spellings(read, cells, unit, expected):
    text = lines((f"{2**i};{cell}" for i, cell in enumerate(cells)), "time;took")
    assert read(text, service_column="took", service_unit=unit).service.tolist() == expected


@pytest.mark.parametrize(
    ("cell", "fault"),
    [(",", "missing"), ("", "missing"), (",-1", "negative"), (",n/a", "'n/a'"), (",NaN", "'NaN'")],
)
def test_an_invalid_service_time_is_named_or_dropped(read, cell, fault):
    rows = ["1,5", "2,6", f"4{cell}", "8,7", "16,8"]
    with pytest.raises(InputError, match=f"line 4: .*{fault}.*--drop-invalid"):
        read(lines(rows, "time,work"), service_column="work+2")
    assert read(lines(rows, "time,work"), service_column="work", head=1).service.tolist() == [5, 6]
    for name, gaps in (("time", [1, 6, 8]), ("gap", [1, 2, 12, 16])):
        trace = read(lines(rows, f"{name},work"), service_column="work", drop_invalid=True)
        assert (trace.gaps.tolist(), trace.service.tolist()) == (gaps, [5, 6, 7, 8])
        assert any(note.startswith("1 of 5 rows") for note in trace.source["notes"])


@pytest.mark.parametrize("end", ["Unknown", "", "2024-01-01 09:00:00", "0000-00-00 00:00:00"])
def test_a_job_without_an_end_is_dropped(read, end):
    rows = [f"2024-01-01 10:0{i}:00,2024-01-01 10:0{i}:3{i}" for i in range(4)]
    rows[1] = f"2024-01-01 10:01:00,{end}"
    trace = read(lines(rows, "start,end"), service_column="end-start", drop_invalid=True)
    assert trace.service.tolist() == [30, 32, 33]


@pytest.mark.parametrize("last", ["9", "9,we", "9,web,", "9,web,1e"])
def test_a_last_line_that_is_cut_off_is_left_out(read, last):
    text = f"time,kind,work\n1,web,5\n2,db,6\n4,web,7\n{last}"
    trace = read(text, service_column="work", class_column="kind")
    assert (trace.service.tolist(), labels(trace)) == ([5, 6, 7], ["web", "db", "web"])
    assert any("cut off in line 5" in warning for warning in trace.source["warnings"])


@pytest.mark.parametrize("seed", range(40))
def test_rows_keep_their_marks(read, seed):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.integers(0, 90, 80))
    rows = [(t, -1 if rng.random() < 0.1 else i + 1, t % 3, i % 4) for i, t in enumerate(times)]
    order, ties = seed % 3, ("keep", "spread", "merge", "merge")[seed % 4]
    if order == 2:
        rows[20:40] = [rows[i] for i in 20 + rng.permutation(20)]
    head = int(rng.integers(5, 60))
    trace = read(
        lines((",".join(map(str, row)) for row in rows[:: -1 if order == 1 else 1]), "t,w,c,f"),
        column="t", kind="times", service_column="w", class_column="c", drop_invalid=True,
        where="f!=0", start=5, end=80, head=head, ties=ties,
    )  # fmt: skip
    kept = sorted((row for row in rows if row[3]), key=lambda row: row[0])
    kept = [row[:3] for row in kept if 5 <= row[0] - kept[0][0] < 80 and row[1] > 0]
    if ties == "merge":
        ticks = sorted({row[0] for row in kept})
        kept = [(t, sum(row[1] for row in kept if row[0] == t), t % 3) for t in ticks]
    times, work, classes = np.array(kept[: head + 1]).T
    assert (trace.service.tolist(), labels(trace)) == (work.tolist(), list(map(str, classes)))
    assert trace.gaps == pytest.approx(np.diff(times), abs=ties == "spread")


def test_a_file_of_gaps_has_one_mark_for_each(read):
    text = "gap,work,kind\n1,1,a\n2,2,b\n0,4,c\n3,8,a\n4,16,b\n"
    assert read(text, service_column="work", start=1, head=3).service.tolist() == [2, 4, 8]
    assert read(text, service_column="work", ties="merge").service.tolist() == [1, 6, 8, 16]
    with pytest.raises(InputError, match="different classes"):
        read(text, class_column="kind", ties="merge")


def test_labels_are_text_and_few(read):
    assert labels(read("time,c\n1,7\n2,7.0\n4,\n8,7.5\n", class_column="c")) == [
        "7", "7", "(empty)", "7.5",
    ]  # fmt: skip
    rows = [f"{i * i},user{i}" for i in range(65)]
    assert len(read(lines(rows[:64], "time,c"), class_column="c").classes.names) == 64
    with pytest.raises(InputError, match="identifier"):
        read(lines(rows, "time,c"), class_column="c")


def test_every_tabular_format_has_marks(read):
    import openpyxl

    spans = [timedelta(seconds=s) for s in (0.25, 0, 90)]
    columns = {"time": [0.5, 1.5, 4.0], "work": [0.25, 0, 90], "c": [7.0, 8.0, 7.0]}
    book = openpyxl.Workbook()
    for row in [list(columns), *zip(columns["time"], spans, columns["c"], strict=True)]:
        book.active.append(row)
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    for name, content in {
        "a.jsonl": lines(map(json.dumps, records)),
        "a.xlsx": book.save,
        "a.parquet": lambda path: parquet.write_table(pa.table(columns | {"work": spans}), path),
        "a.npz": lambda path: np.savez(path, **columns | {"work": np.array(spans, "m8[ms]")}),
        "a.log": lines(
            f"2024-01-01T10:00:0{r['time']}Z INFO done work={r['work']}s c={r['c']}"
            for r in records
        ),
    }.items():
        trace = read(content, name, service_column="work", class_column="c")
        assert (trace.service.tolist(), labels(trace)) == ([0.25, 0, 90], ["7", "8", "7"]), name


def test_a_capture_offers_the_original_length(read):
    data = bytearray(pcap([NS, NS + 5, NS + 20]))
    struct.pack_into("<I", data, 24 + 12, 1500)
    trace = read(bytes(data), service_column="length*8/1e6", class_column="protocol")
    assert (trace.service.tolist(), labels(trace)) == ([0.012, 336e-6, 336e-6], ["udp"] * 3)


@pytest.mark.parametrize("tail", ['"-" "a 1.5 b" {}', "rt={} uct=0.001", '"-" "b" 512 {} [x] 0.9'])
def test_an_access_log_offers_bytes_and_request_time(read, tail):
    text = lines(
        f'h - - [10/Oct/2023:13:55:0{i * i} +0000] "GET / HTTP/1.1" 200 {size} {tail.format(took)}'
        for i, (size, took) in enumerate([(100, 0.25), ("-", 0.0), (300, 1.5)])
    )
    assert read(text, service_column="bytes").service.tolist() == [100, 0, 300]
    assert read(text, service_column="request_time").service.tolist() == [0.25, 0, 1.5]


def test_swf_offers_the_run_time(read):
    text = lines(f"{i} {i * i} 5 {run}" + " -1" * 14 for i, run in enumerate([10, -1, 0, 30], 1))
    trace = read(text, "a.swf", service_column="run_time", drop_invalid=True)
    assert (trace.gaps.tolist(), trace.service.tolist()) == ([8, 7], [10, 0, 30])


@pytest.mark.parametrize(
    ("header", "hint"),
    [("time,latency_ms", "'latency_ms'"), ("time,finished", "'finished-time'"), ("time,port", "")],
)
def test_a_likely_column_is_pointed_out_once(read, header, hint):
    trace = read(lines(["1,9", "2,5", "4,7"], header), column="time")
    notes = [note for note in trace.source["notes"] if "--service-column" in note]
    assert notes == [f"--service-column can take service times from {hint}"] * bool(hint)
    assert not trace.is_marked


@pytest.mark.parametrize("top", ["Report,,\ntime,dur_ms,k", "time,dur_ms,k\ns,ms,"])
def test_a_title_or_a_row_of_units_leaves_the_names_usable(read, top):
    text = lines((f"{i * i},{250 * i},a" for i in range(5)), top)
    assert read(text, service_column="dur_ms").service.tolist() == [0, 0.25, 0.5, 0.75, 1]


def test_long_nanoseconds_are_no_epoch_times(read):
    text = "time,processing_time\n1,900000000\n3,1200000000\n7,800000000\n"
    trace = read(text, service_column="processing_time", service_unit="ns")
    assert trace.service.tolist() == [0.9, 1.2, 0.8]


@pytest.mark.parametrize(
    ("name", "column", "mean"),
    [
        ("azure-llm-code.csv", "0.0002*ContextTokens+0.03*GeneratedTokens", 1.246),
        ("azure-llm-conversation.csv", "0.0002*ContextTokens+0.03*GeneratedTokens", 6.565),
        ("philly-gpu-jobs.csv.gz", "duration", 13_109),
    ],
)
def test_real_traces_have_their_mean_service_time(read, name, column, mean):
    trace = read(real_trace(name).read_bytes(), name, service_column=column)
    assert trace.service[1:].mean() == pytest.approx(mean, rel=2e-4)


@pytest.mark.parametrize(
    ("day", "spans", "minutes"),
    [
        ("2024-03-31", ["01:10 01:20", "01:50 03:10", "03:20 03:25"], [10, 20, 5]),
        (
            "2024-10-27",
            ["01:50 01:55", "02:10 02:20", "02:50 02:05", "02:15 02:30", "02:55 03:05"],
            [5, 10, 15, 15, 10],
        ),
    ],
)
def test_a_service_across_a_change_of_the_clocks_has_its_true_length(read, day, spans, minutes):
    rows = (",".join(f"{day} {clock}" for clock in span.split()) for span in spans)
    trace = read(lines(rows, "start,end"), service_column="end-start", timezone="Europe/Berlin")
    assert sorted(trace.service / 60) == sorted(minutes)
