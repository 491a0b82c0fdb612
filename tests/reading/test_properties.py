"""Whatever its spelling, a table reads to what made it, and again so with the explained options."""

import json
import shlex

import numpy as np
import pytest

from mapfit.reading.read import explain_trace
from tests.reading.random_tables import random_arrivals, random_counts
from tests.support import command_in_process as command

pytestmark = pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")


def assert_starts_at(trace, start):
    assert trace.start == start
    assert start is None or trace.start.utcoffset() == start.utcoffset()


@pytest.mark.parametrize("seed", range(60))
def test_random_arrivals_are_read_in_any_spelling(read, seed):
    table, gaps, service = random_arrivals(np.random.default_rng(seed))
    trace = read(table.text, **table.options)
    np.testing.assert_array_equal(trace.gaps, gaps)
    np.testing.assert_array_equal(trace.service, service)
    assert_starts_at(trace, table.start)


@pytest.mark.parametrize(
    ("text", "gaps"),
    [
        ("id,gap\n1,20ms\n2,5ms\n3,70ms\n4,10ms\n", [0.02, 0.005, 0.07, 0.01]),
        ("id,gap\n1,200.5\n2,105.25\n3,700.5\n4,150.0\n", [200.5, 105.25, 700.5, 150]),
        ("gap\n1,5s\n0,25s\n3,5s\n0,5s\n", [1.5, 0.25, 3.5, 0.5]),
    ],
)
def test_the_header_tells_whether_a_comma_parts_two_cells(read, text, gaps):
    np.testing.assert_array_equal(read(text).gaps, gaps)


@pytest.mark.parametrize("seed", range(30))
def test_random_counts_are_read_in_any_spelling(read, seed):
    table, counts, interval = random_counts(np.random.default_rng(seed))
    trace = read(table.text, **table.options)
    np.testing.assert_array_equal(trace.series, counts)
    assert trace.interval == interval
    assert_starts_at(trace, table.start)


@pytest.mark.parametrize("make", [random_arrivals, random_counts])
@pytest.mark.parametrize("seed", range(15))
def test_the_explained_options_read_the_same_trace(tmp_path, read, make, seed):
    table = make(np.random.default_rng(seed))[0]
    path = tmp_path / "first.csv"
    path.write_bytes(table.text.encode())
    first = explain_trace(path, **table.options)
    again = read(table.text, **first.options)
    for name in ("series", "interval") if make is random_counts else ("gaps", "service"):
        np.testing.assert_array_equal(getattr(again, name), getattr(first.trace, name))
    assert_starts_at(again, first.trace.start)


@pytest.mark.parametrize("make", [random_arrivals, random_counts])
@pytest.mark.parametrize("seed", range(3))
def test_the_printed_flags_describe_the_same_trace(tmp_path, make, seed):
    table = make(np.random.default_rng(seed))[0]
    path = tmp_path / "trace.csv"
    path.write_bytes(table.text.encode())
    given = [f"--{name.replace('_', '-')}={value}" for name, value in table.options.items()]
    flags = command("describe", path, *given, "--explain").stdout.splitlines()[-1]
    first, again = (
        json.loads(command("describe", path, *words, "--json").stdout) | {"source": None}
        for words in (given, shlex.split(flags))
    )
    assert first == again
