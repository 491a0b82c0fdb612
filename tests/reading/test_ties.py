import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mapfit import MapfitWarning, read_trace
from tests.reading.arrivals import lines
from tests.support import generators, real_trace


def coarse(rng, per_tick, tick=250):
    return np.cumsum(rng.exponential(1 / per_tick, 3000)).astype(int) * tick


@given(generators, st.sampled_from([0.3, 2, 20]))
def test_spreading_keeps_the_count_and_the_rate_and_finds_the_tick(read, rng, per_tick):
    times = coarse(rng, per_tick)
    trace = read(lines(times), unit="ms")
    assert (trace.count, trace.source["tick"]) == (2999, 0.25)
    assert trace.mean == pytest.approx(np.diff(times).mean() / 1000, rel=1e-12)
    assert trace.source["zero_share"] == np.mean(np.diff(times) == 0)
    assert trace.gaps.min() > 0
    assert trace.scv == pytest.approx(1, abs=0.25)


def test_the_modes_and_the_seed(read):
    times = coarse(np.random.default_rng(0), 5)
    assert np.array_equal(read(lines(times), ties="keep").gaps, np.diff(times))
    assert np.array_equal(read(lines(times), ties="merge").gaps, np.diff(np.unique(times)))
    first, again, other = (read(lines(times), seed=seed).gaps for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_mooncake_counts_milliseconds_but_ticks_every_three_seconds():
    with pytest.warns(MapfitWarning, match="nothing about times below the tick"):
        trace = read_trace(real_trace("mooncake-conversation.jsonl.gz"), unit="ms")
    assert trace.count == 12_030
    assert trace.source["tick"] == pytest.approx(3, rel=1e-3)
    assert trace.source["zero_share"] == pytest.approx(0.9, abs=0.01)
