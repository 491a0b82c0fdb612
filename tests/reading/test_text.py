import json
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mapfit import InputError
from mapfit.reading.formats.text import lines as text_lines
from mapfit.reading.numeric_table import read_numeric_table
from tests.reading.arrivals import (
    EPOCH_MS,
    GAPS,
    MILLIS,
    MOMENTS,
    SECONDS,
    WHOLE_GAPS,
    lines,
    spelled,
    table,
)

COMMAS = [t.replace(".", ",") for t in SECONDS]
BERLIN = [t.astimezone(ZoneInfo("Europe/Berlin")) for t in MOMENTS]
ISO = [t.isoformat(timespec="milliseconds") for t in BERLIN]
EPOCH_S = [f"{ms / 1000:.3f}" for ms in EPOCH_MS]
CSV = table("{i},{t},{size}", header="No.,Time,Größe")


SAME = {
    "gaps": lines(GAPS),
    "gaps with exponents": lines(f"   {gap:.9e}" for gap in GAPS),
    "gaps under a name": lines(np.diff(MILLIS), "Inter-arrival time (ms)"),
    "numbered gaps": lines(f"{i} {gap}" for i, gap in enumerate(GAPS)),
    "gaps with decimal commas": lines(str(gap).replace(".", ",") for gap in GAPS),
    "times": lines(SECONDS),
    "no final line break": lines(SECONDS).strip(),
    "newest first": lines(SECONDS[::-1]),
    "slightly out of order": lines([*SECONDS[:40], SECONDS[41], SECONDS[40], *SECONDS[42:]]),
    "time and size": table("{t} {size}"),
    "aligned, with comments": "# a trace\n% of packets\n"
    + table("  {t:>12}   {size:>5}")
    + "# end\n",
    "a header in a comment": table("{size} {t}", MILLIS, "# size time_ms"),
    "spaces and decimal commas": table("{t} {size}", COMMAS),
    "csv": CSV,
    "upper case": CSV.upper(),
    "no header": table("{i},{t},{size}"),
    "empty rows": CSV.replace("\n7,", "\n\n,,\n  \n7,") + ",,\n\n",
    "title rows": "Traffic report 2023\nExported,2023-11-01 10:00,\n\n" + CSV,
    "a title like data": "1,2,3\n" + CSV,
    "spaces after commas": CSV.replace(",", ", "),
    "wireshark": table(
        '"{i}","{t}","10.0.0.1","TCP","{size}","a, ""b"" c"',
        header='"No.","Time","Source","Protocol","Length","Info"',
    ),
    "line breaks in quotes": table('{t},"a\nb",{size}', header="time,note,size"),
    "quoted decimal commas": table('"{t}",{size}', COMMAS, "time,size"),
    "tsv": table("a b\t{t}\t{size}", header="who\tTIMESTAMP\tsize"),
    "semicolons": "sep=;\n" + table("{i};{t};{size}", COMMAS, "Nr;Zeit;Länge"),
    "thousands": table(
        "{t};{size}",
        [f"{ms // 1000:,}".replace(",", ".") + f",{ms % 1000:03d}" for ms in MILLIS],
        "time;size",
    ),
    "a unit in the name": table("{t},{size}", MILLIS * 1000, "arrivalTimeUs,size"),
    "a row of units": table("{t},{size}", MILLIS, "time,size\nms,bytes"),
    "another time that is a duration": table("{size},{t}", header="response_time,timestamp"),
    "epoch seconds": lines(EPOCH_S),
    "epoch milliseconds": table("{i},{t},{size}", EPOCH_MS),
    "epoch microseconds": lines(ms * 1000 for ms in EPOCH_MS),
    "epoch nanoseconds": lines(ms * 10**6 + 123 for ms in EPOCH_MS),
    "iso across daylight saving": table("{t},{size}", ISO, "when,size"),
    "iso with z": lines(spelled("%Y-%m-%dT%H:%M:%S.%fZ")),
    "iso between spaces": table("{t} {size}", spelled("%Y-%m-%d %H:%M:%S.%f %z", BERLIN)),
    "compact iso": lines(spelled("%Y%m%dT%H%M%S.%3Z")),
    "date and time apart": table("{t},{size}", spelled("%d/%m/%Y,%H:%M:%S.%3"), "Date,Time,size"),
    "german": table("{t};{size}", spelled("%d.%m.%Y %H:%M:%S,%3"), "Datum;Länge"),
    "american": table("{t},{size}", spelled("%m/%d/%Y %I:%M:%S.%3 %p"), "at,size"),
    "zone names": table(
        '"{t}",{size}', spelled("%b %d, %Y %H:%M:%S.%f000 %Z", BERLIN), "Time,size"
    ),
    "japanese": lines(spelled("%Y年%m月%d日 %H:%M:%S.%3")),
    "a row of dashes for units": table("{t},{size}", header="time,size\n,-"),
    "rfc 2822": lines(spelled("%a, %d %b %Y %H:%M:%S.%3 %z", BERLIN)),
    "ctime": lines(spelled("%a %b %d %H:%M:%S.%3 %Y")),
    "clock times past midnight": lines(spelled("%H:%M:%S.%3")),
    "json lines": lines(
        json.dumps({"id": i, "meta": {"timestamp": t}, "tags": [1]}) for i, t in enumerate(ISO)
    ),
    "json lines with numbers": lines(f'{{"ts": {t}, "n": 7}}' for t in SECONDS),
    "a json array": json.dumps([{"time": ms} for ms in EPOCH_MS], indent=1),
    "python logging": table("{t} INFO served {size} bytes", spelled("%Y-%m-%d %H:%M:%S,%3")),
    "a log with a stack trace": table("[app] {t} got {size}, fine", ISO).replace(
        "fine\n", "fine\n  at main()\n", 3
    ),
    "a log in colour": table("\x1b[32m{t}\x1b[0m\xa0ok", ISO),
    "pandas without names": lines((f"{i},{gap}" for i, gap in enumerate(GAPS)), ",0"),
    "a log with a dated comment": "#Date: 2020-01-01 00:00:00\n" + table("{t} GET /a {size}", ISO),
    "tcpdump": lines(
        f"{t} IP a > b: Flags [.]{', more' * (i % 3)}" for i, t in enumerate(spelled("%H:%M:%S.%f"))
    ),
    "tshark": lines(f"{i + 1:4} {t} a → b TCP{' ACK' * (i % 3)}" for i, t in enumerate(SECONDS)),
    "cells that start like comments": table("#ops,{t}", ISO, "channel,created").replace(
        "#ops", "в чате", 40
    ),
    "only such cells": table("#{i},{t}", ISO, "ticket,created"),
    "a row that is commented out": CSV.replace("\n7,", "\n#6,0.5,9\n7,"),
    "date and time far apart": table("{t}", spelled("%Y-%m-%d,u,%H:%M:%S.%3"), "date,user,time"),
    "a date as a number": table("{t},{size}", spelled("%Y%m%d,%H:%M:%S.%3"), "date,time,size"),
    "a column for each part": lines(
        (
            f"{t.year},{t.month},{t.day},{t.hour},{t.minute},{t.second + t.microsecond / 1e6:.3f}"
            for t in MOMENTS
        ),
        "Catalogue,,,,,\nYear,Month,Day,Hour,Minute,Second",
    ),
    "a log with am and pm": table("{t} INFO ok", spelled("%Y-%m-%d %I:%M:%S.%3 %p")),
    "milliseconds after a colon": table("{t} INFO ok", spelled("%Y-%m-%d %H:%M:%S:%3")),
    "ping": table("[{t}] {size} bytes from a: time=0.{size} ms", EPOCH_S, "PING a 56(84) bytes"),
    "dmesg": table("[{t:>12}] {size} eth0: rx"),
    "logfmt": table('level=info time=12 ts={t} msg="a b" dur={size}', EPOCH_S),
    "perf": table("  nginx {size} [001] {t}000: syscalls:accept: fd: 3"),
    "blkparse": table("  8,0  0  {i}  {t}000000  697  Q  W {size} + 8 [a]"),
    "psql": " created | id\n---------+----\n" + table(" {t} | {i}", ISO) + "(151 rows)\n",
    "pandas as json": json.dumps({"ts": dict(enumerate(EPOCH_MS))}),
    "syslog": table("{t} host sshd[{size}]: hello", spelled("%b %d %H:%M:%S.%3")),
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_gaps_bit_for_bit(read, name):
    assert_array_equal(read(SAME[name]).gaps, GAPS)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_is_read(read, encoding, end):
    trace = read(CSV.replace("\n", end).encode(encoding), where="größe>0")
    assert_array_equal(trace.gaps, GAPS)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Время поступления"), ("cp932", "到着時刻のデータ")]
)
def test_a_name_in_a_legacy_code_page_can_be_asked_for(read, encoding, name):
    assert_array_equal(
        read(table("{size},{t}", header=f"size,{name}").encode(encoding), column=name).gaps, GAPS
    )


def test_an_access_log_and_a_workload_file_are_read(read):
    log = table(
        '10.0.0.{i} - - [{t}] "GET /a?t=2020-01-01T00:00:00 HTTP/1.1" 200 {size} "-" "x"',
        spelled("%d/%b/%Y:%H:%M:%S %z", BERLIN),
    )
    assert_array_equal(read(log).gaps, WHOLE_GAPS)
    assert read(log, where=["status=200", "size<700"]).count < 100
    swf = "; Version: 2.2\n;\n" + table(" {i} {t} 5 {size}" + " -1" * 14, MILLIS // 1000)
    assert_array_equal(read(swf).gaps, WHOLE_GAPS)


@given(
    st.lists(st.integers(1, 10**11), min_size=9, max_size=40),
    st.sampled_from(["{0}{1:09d}", "{0}.{1:09d}", '{{"ts": {0}.{1:09d}}}', "iso", "german"]),
)
def test_no_nanosecond_is_lost(read, gaps, form):
    times = 1_700_000_000_123_456_789 + np.cumsum([0, *gaps])
    written = [form.format(*divmod(int(t), 10**9)) for t in times]
    if form in ("iso", "german"):
        written = times.astype("M8[ns]").astype(str)
        written = (
            written if form == "iso" else [f"{t[8:10]}.{t[5:7]}.{t[:4]} {t[11:]}" for t in written]
        )
    assert_array_equal(read(lines(written)).gaps, np.array(gaps) / 1e9)


@given(st.sampled_from(list(SAME)), st.integers(150, 900), st.sampled_from(["\n", "\r\n"]))
def test_where_the_blocks_end_does_not_matter(read, name, size, end):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_lines, "_BLOCK_BYTES", size)
        patch.setattr(text_lines, "_SAMPLE_BLOCKS", 1000)
        assert_array_equal(read(SAME[name].replace("\n", end)).gaps, GAPS)


@given(st.sampled_from(list(SAME)), st.data())
def test_damage_gives_a_trace_or_a_message_and_never_a_crash(read, name, data):
    content = bytearray(SAME[name].encode())
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content) - 1) | st.integers(0, 60))
        content[at : at + data.draw(st.integers(0, 30))] = data.draw(
            st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"-", b"9" * 25])
        )
    try:
        assert read(bytes(content)).mean > 0
    except InputError as error:
        assert "trace.txt" in str(error)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        ("time\n", "no numbers"),
        ("0.5\n0.1\n\n-0.2\n0.3\n0.1\n", "line 4: the gap -0.2 is negative"),
        ("0.5\n# note\nNaN\n0.3\n", "line 3: the value is NaN"),
        ("0.5\n0.1\n0.7\n0.2\noops", "line 5: 'oops' is not a number"),
        ("1.2.3x\n" + lines(GAPS), "line 1: '1.2.3x' is not a number"),
        (CSV.replace("\n1,0.000", "\n1,n/a"), "line 2: 'n/a' is not a number"),
        (CSV.replace(f",{SECONDS[50]},", ",,"), "line 52: the value is missing"),
        (CSV.replace(SECONDS[50], COMMAS[50]), "line 52: the row has 4 columns"),
        (CSV + "Total,9e9,1\n\n", "line 153: 'Total' marks a summary"),
        ("0.5\n0.1\n#N/A\n0.3\n0.2\n", "line 3: '#N/A' is not a number"),
        (lines(ISO).replace(ISO[9], "2023-13-45T00:00:00+01:00"), "line 10"),
        (lines(ISO).replace(ISO[9], ISO[9][:-6]), "line 10.*time zone"),
        (SAME["json lines"].replace('"id": 4,', '"id" 4'), "line 5: the line is not valid JSON"),
        (table("{t},{t}", ISO, "start,end"), "'start', 'end' could each.*--column"),
        (table("{i},{size}", header="id,size"), "--column"),
        (" ".join(map(str, GAPS)), "all on one line"),
        (table("{t},{size}", spelled("%M:%S.%3"), "time,v"), "'time' holds '30:00.000'.*--date-f"),
        (table("{i},0 days 00:00:0{i}", header=",gap"), "'gap' holds '0 days"),
        (lines(range(100)), "row numbers"),
        (
            lines(["01/02/2024 10:00", "02/02/2024 11:00", "05/02/2024 12:00"]),
            "--date-format day-first",
        ),
        (lines(SECONDS + SECONDS), "--kind"),
        (lines(["1,5", "2,25", "3,75"]), "--decimal"),
        (lines(128166372003061629 + MILLIS * 10**4), "--unit"),
        (bytes(range(256)) * 9, "neither text nor"),
    ],
)
def test_a_fault_or_an_ambiguity_is_named(read, content, message):
    with pytest.raises(InputError, match=f"trace.txt.*{message}"):
        read(content)


def test_a_spreadsheets_dates_count_days(read):
    days = [f"{45365 + ms / 864e5:.10f}" for ms in MILLIS]
    assert read(lines(days, "Date")).gaps == pytest.approx(GAPS, abs=1e-4)
    assert "--unit d" in read(lines(days, "time")).source["warnings"][0]


def test_the_named_option_settles_each_ambiguity(read):
    days = lines(["01/02/2024 10:00", "02/02/2024 10:00", "05/02/2024 10:00"])
    assert read(days, date_format="day-first").gaps.tolist() == [86400, 3 * 86400]
    assert read(days, date_format="%m/%d/%Y %H:%M").gaps[0] == 31 * 86400
    assert_array_equal(read(table("{t},{t}", ISO, "start,end"), column="END").gaps, GAPS)
    assert_array_equal(read(lines(128166372003061629 + MILLIS * 10**4), unit="100ns").gaps, GAPS)
    assert_array_equal(
        read(lines(spelled("%Y%m%d%H%M%S")), date_format="%Y%m%d%H%M%S").gaps, WHOLE_GAPS
    )
    assert read(lines(["1,5", "2,25", "3,75"]), decimal="comma").gaps.tolist() == [0.75, 1.5]
    assert read(lines(range(100)), kind="times").mean == 1


@pytest.mark.parametrize(
    ("name", "lost"),
    [
        ("json lines", 9),
        ("python logging", 38),
        ("iso across daylight saving", 20),
        ("epoch microseconds", 9),
        ("iso with z", 12),
    ],
)
def test_a_file_cut_off_in_its_last_record_is_read_up_to_there(read, name, lost):
    trace = read(SAME[name][:-lost])
    assert_array_equal(trace.gaps, GAPS[:-1])
    assert "cut off" in trace.source["warnings"][0]


@pytest.mark.parametrize("text", [CSV, table('{{"time": {t}}}')], ids=["CSV", "JSON Lines"])
def test_a_markdown_fence_around_the_rows_is_no_row(read, text):
    assert_array_equal(read(f"```text\n{text}```").gaps, GAPS)


def test_a_stray_nul_byte_near_the_top_is_named_with_its_line(read):
    with pytest.raises(InputError, match="line 2: the line holds NUL"):
        read("time,queue\n1,web\0\n2,web\n")


def test_a_table_of_numbers_takes_only_whole_words_for_flags(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("low,high,censored\n1,2,Yes\n2,inf,no\n3,,TRUE\n")
    columns = read_numeric_table(path)
    assert_array_equal(columns["high"], [2, np.inf, np.inf])
    assert_array_equal(columns["censored"], [1, 0, 1])
    path.write_text("low,high\n1,2\n2,3no\n3,4\n4,5\n")
    with pytest.raises(InputError, match="'3no' is not a number"):
        read_numeric_table(path)


def test_nothing_is_dropped_or_moved_silently(read):
    assert (
        "3 of its lines hold no time"
        in read(SAME["a log with a stack trace"]).source["warnings"][0]
    )
    assert "out of order" in read(SAME["slightly out of order"]).source["warnings"][0]
    assert "2 title rows" in read(SAME["title rows"]).source["notes"][0]


def test_a_window_a_filter_and_a_head_select_rows(read):
    assert_array_equal(read(lines(ISO), start=ISO[10], end=SECONDS[20]).gaps, GAPS[10:19])
    assert_array_equal(
        read(lines(np.diff(MILLIS)), unit="ms", start=SECONDS[10], head=5).gaps, GAPS[10:15]
    )
    mixed = lines(
        (f"{t},{'web' if i % 2 else 'db'}" for i, t in enumerate(SECONDS)), "time,service"
    )
    assert_array_equal(read(mixed, where="Service=web").gaps, np.diff(MILLIS[1::2]) / 1000)
    with pytest.raises(InputError, match="none of its 151 rows"):
        read(mixed, where="service=mail")
