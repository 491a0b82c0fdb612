"""Which records are arrivals: packets under a filter, the jobs of SWF, and rows of joined files."""

import struct

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from numpy.testing import assert_array_equal

from mapfit import InputError
from tests.reading.arrivals import (
    EPOCH_MS,
    GAPS,
    MILLIS,
    SECONDS,
    SIZES,
    WHOLE_GAPS,
    lines,
    pcap,
    spelled,
    table,
    udp,
    workbook,
)

NANOS = [ms * 10**6 for ms in EPOCH_MS]
EVERY_OTHER = np.diff(MILLIS[::2]) / 1000
ISO = spelled("%Y-%m-%dT%H:%M:%S.%3")


def ipv4(port):
    return udp(port)[14:]


def ipv6(port, offset=None):
    """With an offset, it is a fragment, behind a header of options."""
    rest = struct.pack(">4H", 40000, port, 8, 0)
    if offset is not None:
        rest = struct.pack(">B7xBxHI", 44, 17, offset << 3 | 1, 7) + rest
    return struct.pack(">IHBB32x", 6 << 28, len(rest), 17 if offset is None else 0, 64) + rest


def vlan(kind, payload, tag=0x8100):
    return tag, struct.pack(">HH", 5, kind) + payload


def pppoe(kind, payload):
    protocol = 0x21 if kind == 0x0800 else 0x57
    return 0x8864, struct.pack(">BBHHH", 0x11, 0, 1, len(payload) + 2, protocol) + payload


LINKS = {
    1: lambda kind, payload: struct.pack(">12xH", kind) + payload,
    113: lambda kind, payload: struct.pack(">HHH8xH", 0, 1, 6, kind) + payload,
    276: lambda kind, payload: struct.pack(">H2xIHBB8x", kind, 1, 1, 0, 6) + payload,
}
WRAPPERS = {
    "plain": lambda *layer: layer,
    "vlan": vlan,
    "two tags": lambda *layer: vlan(*vlan(*layer), 0x88A8),
    "pppoe": pppoe,
    "pppoe in a vlan": lambda *layer: vlan(*pppoe(*layer)),
    "mpls": lambda _, payload: (0x8847, struct.pack(">II", 64, 0x140) + payload),
}


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_ports_are_found_under_any_tags_and_link(read, link, wrapper):
    layers = [(0x0800, ipv4(443)), (0x0800, ipv4(53)), (0x86DD, ipv6(443)), (0x86DD, ipv6(53))]
    packets = [LINKS[link](*WRAPPERS[wrapper](*layer)) for layer in layers]
    trace = read(pcap(NANOS, link=link, packets=packets), where="port=443")
    assert_array_equal(trace.gaps, EVERY_OTHER)
    assert not trace.source["warnings"]


@pytest.mark.parametrize(
    ("link", "header"),
    [(0, b"\2\0\0\0"), (101, b""), (9, b"\xff\3\0\x21"), (51, b"\x11\0\0\1\0\x1e\0\x21")],
)
def test_ports_are_found_on_links_without_an_ethertype(read, link, header):
    capture = pcap(NANOS, link=link, packets=[header + ipv4(443), header + ipv4(53)])
    assert_array_equal(read(capture, where="dst_port=443").gaps, EVERY_OTHER)


@pytest.mark.parametrize("later", [ipv6(443, 185), ipv4(443)[:7] + b"\xb9" + ipv4(443)[8:]])
def test_a_later_fragment_has_a_protocol_but_no_ports(read, later):
    capture = pcap(NANOS, link=101, packets=[ipv6(443, 0), later])
    assert_array_equal(read(capture, where="port=443").gaps, EVERY_OTHER)
    assert_array_equal(read(capture, where="protocol=udp").gaps, GAPS)


def test_a_protocol_is_named_by_number_or_in_any_case(read):
    capture = pcap(NANOS, link=101, packets=[ipv4(1), ipv4(1)[:9] + b"\6" + ipv4(1)[10:]])
    for where in ("protocol=17", "PROTOCOL=UDP", "protocol=Udp", "protocol!=6", "protocol!=TCP"):
        assert_array_equal(read(capture, where=where).gaps, EVERY_OTHER)
    with pytest.raises(InputError, match="no known protocol"):
        read(capture, where="protocol=tpc")


def test_a_filter_says_how_many_packets_it_could_not_decode(read):
    capture = pcap(NANOS, packets=[udp(443), udp(443)[:20], udp(443), bytes(12) + b"\x12\x34ab"])
    assert (
        "75 of 151 packets could not be decoded"
        in read(capture, where="port=443").source["warnings"][0]
    )
    with pytest.raises(InputError, match=r"none of its 151 rows.*75 of 151"):
        read(capture, where="port=80")
    with pytest.raises(InputError, match=r"151 packets could not be decoded.*link type 147"):
        read(pcap(NANOS, link=147), where="port=53")


def test_a_job_of_swf_arrives_once_and_only_at_a_known_time(read):
    def record(job, submit, run, status):
        return f"{job} {submit} 5 {run} 1 -1 -1 1 -1 -1 {status} 1 1 -1 1 -1 -1 -1"

    rows = []
    for job, submit in enumerate(MILLIS // 1000, 1):
        parts = [record(job, submit, 20, 2), record(job, -1, 40, 3 + job % 2)]
        whole = record(job, submit, 60, job % 2)
        rows += [[whole], [whole, *parts], parts][job % 3]
    rows.insert(0, record(999, -1, 60, 5))
    trace = read(lines(rows, "; Version: 2.2"), service_column="run_time")
    assert_array_equal(trace.gaps, WHOLE_GAPS)
    assert set(trace.service) == {60}
    assert "1 of its jobs have an unknown submit time" in trace.source["warnings"][0]


@pytest.mark.parametrize(
    ("heading", "rows"),
    [
        ("time,size", [f"{t},5" for t in ISO]),
        ("\ufeffExport of the day\nsize;time\nbytes;ms", [f"5;{t}" for t in MILLIS]),
        ("time size", [f"{t} 5" for t in SECONDS]),
        ("time", SECONDS),
        ('"gap","who"', [f'{gap},"gap"' for gap in GAPS]),
    ],
    ids=range(5),
)
@pytest.mark.parametrize("every", [4, 100])
def test_a_header_that_comes_again_is_skipped(read, heading, rows, every):
    files = [lines(rows[k : k + every], heading) for k in range(0, len(rows), every)]
    assert_array_equal(read("".join(files)).gaps, GAPS)


def test_a_header_may_come_again_in_a_sheet(read):
    cells = [["time", "size"], *([ms / 1000, 5] for ms in MILLIS)]
    assert_array_equal(read(workbook([*cells[:70], cells[0], *cells[70:]]), "t.xlsx").gaps, GAPS)


@pytest.mark.parametrize(
    "content",
    [
        table("({t}) can0 1A0#{size}", [f"{ms / 1000:.6f}" for ms in EPOCH_MS]),
        table(" ({t:0>12})  can0  1A0   [2]  00 7F"),
        table("[{t}] request {i} served", EPOCH_MS),
        table("[{t}]"),
        table("<{t}> rx {size}"),
        table("[{t}],{size}", header="time,size"),
        table("({t}) GET /a", ISO),
        table("INFO [{t}] served {size} bytes", [f"{ms / 1000:.3f}" for ms in EPOCH_MS]),
        table("[{t}] served", spelled("%d.%m.%Y %H:%M:%S.%3")),
        table("[{t}] served", spelled("%H:%M:%S.%3")),
    ],
    ids=range(10),
)
def test_a_timestamp_may_stand_in_brackets(read, content):
    assert_array_equal(read(content).gaps, GAPS)


@pytest.mark.parametrize(
    "time",
    [
        pa.array(NANOS, pa.timestamp("ns")),
        pa.array(EPOCH_MS),
        pa.array(ISO),
        pa.array([{"seconds": t // 10**9, "nanos": t % 10**9} for t in NANOS]),
    ],
    ids=range(4),
)
def test_a_time_is_found_inside_a_parquet_struct(read, time):
    inner = pa.StructArray.from_arrays([time, pa.array([[1]] * len(time))], ["timestamp", "tags"])
    event = pa.StructArray.from_arrays([inner, pa.array(SIZES)], ["meta", "dur_ms"])

    def write(path):
        pa.parquet.write_table(pa.table({"id": range(len(time)), "event": event}), path)

    assert_array_equal(read(write).gaps, GAPS)
    trace = read(write, column="event.meta.timestamp", service_column="event.dur_ms")
    assert_array_equal(trace.service, SIZES / 1000)


@pytest.mark.parametrize("mark", [0x50, 0x5E])
def test_zstds_skippable_frames_are_skipped(read, mark):
    skipped = struct.pack("<II", 0x184D2A00 + mark, 4) + b"note"
    parts = [
        pa.compress(lines(gaps).encode(), "zstd", asbytes=True) for gaps in (GAPS[:9], GAPS[9:])
    ]
    assert_array_equal(read(skipped.join([b"", *parts, b""])).gaps, GAPS)


@pytest.mark.parametrize("above", ["", "time\n"])
@pytest.mark.parametrize("part", ["1.5,", "ab 1", "7777"])
def test_a_very_long_line_is_refused_before_it_is_parsed(read, above, part):
    with pytest.raises(InputError, match="1,000,000 characters are all on one line"):
        read(above + part * 250_000)
