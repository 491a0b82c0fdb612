import bz2
import gzip
import io
import json
import lzma
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mapfit import InputError, read_trace
from mapfit.reading.formats import source
from tests.reading.arrivals import EPOCH_MS, GAPS, MILLIS, MOMENTS, SIZES, lines, pcap, pcapng
from tests.support import command, real_trace

NANOS = [ms * 10**6 for ms in EPOCH_MS]
STAMPS = np.array(NANOS, dtype="M8[ns]")


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def workbook(file):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    page = book.create_sheet("data")
    for row in [
        ["Requests"],
        [],
        ["id", "Time", "size"],
        *([i, t.replace(tzinfo=None), 5] for i, t in enumerate(MOMENTS)),
    ]:
        page.append(row)
    book.save(file)


def zipped(*contents):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for i, content in enumerate(contents):
                archive.writestr(f"folder/{i}", content)

    return saved(write)


FORMATS = {
    "text": lines(GAPS).encode(),
    "npy": saved(lambda f: np.save(f, GAPS)),
    "npy matrix": saved(lambda f: np.save(f, np.column_stack([MILLIS / 1000, SIZES]))),
    "npy dates": saved(lambda f: np.save(f, STAMPS)),
    "npy records": saved(
        lambda f: np.save(f, np.rec.fromarrays([SIZES, np.array(NANOS, ">i8")], names="size,ts"))
    ),
    "npz": saved(lambda f: np.savez_compressed(f, gaps=GAPS, size=SIZES)),
    "mat": saved(lambda f: scipy.io.savemat(f, {"S": GAPS[:, None], "n": 150, "note": "x"})),
    "parquet": saved(
        pd.DataFrame(
            {"id": range(151), "at": pd.to_datetime(STAMPS, utc=True), "who": "a"}
        ).to_parquet
    ),
    "parquet durations": saved(pd.DataFrame({"gap": np.diff(STAMPS)}).to_parquet),
    "netcdf": bytes(
        xr.Dataset({"size": ("time", SIZES)}, {"time": STAMPS}).to_netcdf(engine="netcdf4")
    ),
    "netcdf gaps": bytes(
        xr.Dataset({"x": ("n", np.diff(MILLIS), {"units": "ms"})}).to_netcdf(engine="scipy")
    ),
    "xlsx": saved(workbook),
    "pcap": pcap(NANOS, nano=False),
    "pcapng": pcapng(NANOS, ">", (6, 9)),
}
PACKERS = {
    "none": bytes,
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": zipped,
}


@pytest.mark.parametrize("packing", PACKERS)
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_in_every_packing_gives_the_same_gaps(read, name, packing):
    assert_array_equal(read(PACKERS[packing](FORMATS[name]), "trace").gaps, GAPS)


@pytest.mark.parametrize("packing", list(PACKERS)[1:])
def test_a_cut_off_archive_is_refused(read, packing):
    with pytest.raises(InputError, match="damaged"):
        read(PACKERS[packing](FORMATS["text"])[:-40])


@pytest.mark.parametrize("name", ["npy", "mat", "parquet", "netcdf", "netcdf gaps", "xlsx"])
def test_a_cut_off_array_file_is_refused(read, name):
    with pytest.raises(InputError, match=r"damaged|cut off"):
        read(FORMATS[name][: min(len(FORMATS[name]) // 2, 3000)])


@given(
    st.lists(st.integers(1, 10**10), min_size=3, max_size=30),
    st.sampled_from("<>"),
    st.sampled_from([pcap, pcapng]),
    st.integers(1, 40),
)
def test_a_capture_keeps_nanoseconds_and_survives_a_cut(read, gaps, order, write, lost):
    data = write((NANOS[0] + np.cumsum([0, *gaps])).tolist(), order)
    assert_array_equal(read(data).gaps, np.array(gaps) / 1e9)
    cut = read(data[: -lost - 24 * (write is pcapng)])
    assert_array_equal(cut.gaps, np.array(gaps[:-1]) / 1e9)
    assert "cut off" in cut.source["warnings"][0]


@given(st.sampled_from(["pcap", "pcapng"]), st.integers(4, 400), st.binary(min_size=1, max_size=4))
def test_a_damaged_capture_never_crashes(read, name, at, noise):
    data = bytearray(FORMATS[name])
    data[at : at + len(noise)] = noise
    try:
        assert read(bytes(data), where="port=53").mean > 0
    except InputError as error:
        assert "trace.txt" in str(error)


def test_a_capture_is_filtered_by_port_and_keeps_no_address(read):
    trace = read(pcap(NANOS, ports=(53, 443)), where=["port=443", "host=10.1.2.3", "protocol=udp"])
    assert_array_equal(trace.gaps, np.diff(MILLIS[1::2]) / 1000)
    assert "10.1.2.3" not in json.dumps(dict(trace.source))


def test_pickles_are_never_opened(read):
    for content in (pickle.dumps(GAPS), saved(lambda f: np.save(f, GAPS.astype(object)))):
        with pytest.raises(InputError, match="pickle"):
            read(content)


def test_a_bad_element_is_named(read):
    with pytest.raises(InputError, match="element 3: the value is NaN"):
        read(saved(lambda f: np.save(f, [1, 2, np.nan, 1])))
    with pytest.raises(InputError, match="2 files"):
        read(zipped(b"1\n", b"2\n"))


def test_the_limits_are_enforced(read, monkeypatch):
    with pytest.raises(InputError, match="line 2: the line is longer"):
        read(b"1\n" + b"1" * (22 << 20))
    monkeypatch.setattr(source, "ALWAYS_UNPACKED_BYTES", 1 << 20)
    for pack in (bz2.compress, zipped):
        with pytest.raises(InputError, match="unpacks to more"):
            read(pack(b"0.5\n" * (1 << 20)))
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="limit"):
        read(FORMATS["text"])


def test_standard_input_is_read_and_the_decisions_are_printed():
    done = command("describe", "-", "--json", input=lines(EPOCH_MS))
    assert json.loads(done.stdout)["mean"] == GAPS.mean()
    assert "times in ms" in done.stderr


@pytest.mark.parametrize(
    ("name", "count", "mean", "scv", "rho1"),
    [
        ("bc-paug89.txt.gz", 999_999, 3.142824e-3, 3.22361, 0.2000),
        ("dec-pkt-1-udp.mat", 829_757, 4.338548e-3, 1.70494, 0.1013),
        ("azure-llm-code.csv", 8818, 0.3896516, 172.956, -0.0028),
        ("azure-llm-conversation.csv", 19_365, 0.1808274, 1.19721, 0.0623),
    ],
)
def test_the_real_traces_need_no_options(name, count, mean, scv, rho1):
    trace = read_trace(real_trace(name))
    assert (trace.count, trace.mean, trace.scv, trace.rho1) == (
        count,
        pytest.approx(mean, rel=1e-6),
        pytest.approx(scv, rel=1e-5),
        pytest.approx(rho1, abs=6e-5),
    )
