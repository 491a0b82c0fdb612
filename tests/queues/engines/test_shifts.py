"""Servers whose number changes with time."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mapfit import Counts, InputError, Queue, Trace
from mapfit.queues.engines.choice import choose_engine
from mapfit.queues.engines.interface import Effort
from mapfit.queues.engines.line import GAVE_UP, SERVED, Line
from mapfit.queues.patience import Patience
from mapfit.queues.station import Shifts, Station
from tests.papers import POISSON
from tests.support import generators


def plain_starts(times, work, shifts, patience):
    """Each job tries every moment at which something changes, and counts the busy servers."""
    ends = np.cumsum(np.resize(shifts.lengths, 40 * len(times)))
    starts, departures, latest = [], [], 0.0
    for time, job, limit in zip(times, work, patience, strict=True):
        earliest = max(time, latest)
        for moment in sorted(x for x in (earliest, *departures, *ends) if x >= earliest):
            shift = np.count_nonzero(ends <= moment) % len(shifts.servers)
            if sum(x > moment for x in departures) < shifts.servers[shift]:
                break
        starts.append(moment if moment <= time + limit else math.nan)
        if moment <= time + limit:
            departures.append(moment + job)
            latest = moment
    return np.array(starts)


@given(rng=generators, repeats=st.booleans(), patience=st.sampled_from([None, 1.5]))
def test_a_job_starts_only_while_fewer_are_busy_than_its_shift_allows(rng, repeats, patience):
    servers = np.append(rng.integers(0, 5, 5), rng.integers(1, 5))
    lengths = np.append(rng.uniform(0.5, 4, 5), rng.uniform(2, 4) if repeats else math.inf)
    shifts, gaps, work = Shifts(servers, lengths), rng.exponential(0.5, 60), rng.exponential(1, 60)
    station = Station(1.0, int(servers.max()), None, patience and Patience(patience), shifts)
    line = Line(station, np.random.default_rng(1), own=True)
    parts = [line.feed(gaps[i : i + 20], 1.0, work[i : i + 20]) for i in (0, 20, 40)]
    limits = np.random.default_rng(1).exponential(patience or math.inf, 60)
    waits = plain_starts(np.cumsum(gaps), work, shifts, limits) - np.cumsum(gaps)
    fates = np.concatenate([part.fates for part in parts])
    assert fates.tolist() == np.where(np.isnan(waits), GAVE_UP, SERVED).tolist()
    assert np.concatenate([part.waits for part in parts]) == pytest.approx(waits[fates == SERVED])


def run(arrivals, station):
    queue = Queue().fed_by(arrivals)
    return choose_engine(arrivals, queue, "auto", Effort(), 0).run(station)


@pytest.mark.parametrize(
    "arrivals",
    [POISSON, Trace(np.ones(100_000)), Counts(np.full(40, 2_000_000), 1.0)],
    ids=["simulation", "replay", "fluid"],
)
def test_those_who_come_while_it_is_closed_wait_for_the_opening(arrivals):
    """Half come in the closed half, and wait half of it. The many servers then take all at once."""
    offered, closed = (2000, 4000.0) if isinstance(arrivals, Counts) else (1, 50.0)
    servers = int(4 * offered * closed) if offered == 1 else 200 * offered
    shifts = Shifts(np.array([0, servers]), np.array([closed, closed]))
    outcome = run(arrivals, Station(offered, servers, shifts=shifts))
    assert outcome.wait_probability == pytest.approx(0.5, rel=0.03)
    assert outcome.mean_wait == pytest.approx(closed / 4, rel=0.03)


def test_no_exact_solver_takes_shifts_for_a_constant_pool():
    shifts = Shifts(np.array([1, 2]), np.array([1.0, 1.0]))
    solver = choose_engine(POISSON, Queue(), "exact", Effort(), 0)
    with pytest.raises(InputError, match="change with time"):
        solver.run(Station(0.5, 2, shifts=shifts))


def test_shifts_that_end_without_a_server_are_refused():
    with pytest.raises(InputError, match="never empty"):
        Shifts(np.array([3, 0]), np.array([1.0, math.inf]))
