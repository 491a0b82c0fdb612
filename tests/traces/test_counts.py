"""Counts are a sibling of a trace, and keep their unknown intervals in place."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mapfit
from mapfit import Counts, InputError, Trace, Traffic

SERIES = np.tile([4.0, np.nan, 9.0], 12)
COUNTS = Counts(SERIES, 60, start="2024-01-01")


def test_unknown_intervals_take_time_but_change_no_figure():
    known = Counts([4, 9] * 12, 60)
    assert_array_equal(COUNTS.series, SERIES)
    assert_array_equal(COUNTS.counts, known.counts)
    assert_array_equal(COUNTS.stand_in.gaps, known.stand_in.gaps)
    assert (COUNTS.count, COUNTS.mean) == (known.count, known.mean)
    assert COUNTS.end.isoformat() == "2024-01-01T00:36:00"


def test_unknown_intervals_stay_in_every_copy():
    early, late = COUNTS.split(0.5)
    assert len(early.counts) == len(late.counts) == 12
    assert_array_equal(np.append(early.series, late.series), SERIES)
    assert_array_equal(pickle.loads(pickle.dumps(COUNTS)).series, SERIES)
    assert_array_equal(COUNTS.with_mean(1).series, SERIES)
    assert_array_equal(COUNTS.window("1min", "4min").series, [np.nan, 9, 4])


def test_counts_pass_for_a_trace_but_inherit_nothing_from_it():
    assert isinstance(COUNTS, Trace)
    assert isinstance(COUNTS, Traffic)
    assert Trace not in Counts.__mro__
    assert all(hasattr(COUNTS, name) for name in dir(COUNTS))
    assert (COUNTS.service, COUNTS.classes, COUNTS.is_marked) == (None, None, False)
    assert (COUNTS.mean_service, COUNTS.service_law, COUNTS.class_shares) == (None, None, {})
    assert COUNTS.unmarked() is COUNTS


@pytest.mark.parametrize("name", ["gaps", "scv", "rho1", "ordered", "moments", "autocorrelation"])
def test_asking_counts_for_gaps_is_explained(name):
    assert not hasattr(COUNTS, name)
    with pytest.raises(InputError, match="counts per interval do not tell") as caught:
        getattr(COUNTS, name)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_function_of_gaps_refuses_counts():
    with pytest.raises(InputError, match="counts per interval do not tell"):
        mapfit.fit_ph(COUNTS)


def test_a_misspelt_attribute_is_an_ordinary_mistake():
    with pytest.raises(AttributeError, match="no attribute 'serie'"):
        _ = COUNTS.serie
