"""The courses to judge a schedule on: those that a model may take, or the one that a log took."""

import math
from collections.abc import Iterator

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.progress import track
from mapfit.models.outlook import Outlook
from mapfit.queues.description import Queue
from mapfit.queues.slots.events import Events
from mapfit.queues.slots.flows import Courses, Flows, steps_through
from mapfit.queues.slots.slots import Runs, Slots
from mapfit.traces.counts import Counts
from mapfit.traces.days import CELL, arrived_by
from mapfit.traces.given import as_trace
from mapfit.traces.traffic import Traffic

_PER_SLOT = 20_000  # arrivals of all courses, which give a share of 10% within about 0.01
_FEWEST_ARRIVALS, _MOST_ARRIVALS = 3_000_000, 10_000_000  # of all courses; they take 0.6 GB
_MOST_COURSES = 1000
_IN_THE_TAIL = 4  # courses at least, beyond the share that a target allows to be late
_FLOWED_STEPS = 2_000_000  # of all courses
_REPLAYED, _MOST_REPLAYS = 1_000_000, 200  # as for any replay with random times
_PIECES = 64  # the bursts start anew so often in a steady run, lest one slow regime fill it


def simulated(
    outlook: Outlook, slots: Slots, queue: Queue, time: float, tail: float, rng: np.random.Generator
) -> Runs:
    """Enough courses for a target that allows the share `tail` to be late."""
    needed = 4 if outlook.is_certain else min(math.ceil(_IN_THE_TAIL / tail), _MOST_COURSES)
    arrivals = max(float(outlook.expected.sum()), 1.0)
    longer = time / (outlook.model.mean_service or time)
    if needed * arrivals > _MOST_ARRIVALS:
        return _flowing(outlook, slots, queue, time, 4 * needed, rng)
    wanted = min(max(_PER_SLOT * len(slots), _FEWEST_ARRIVALS), _MOST_ARRIVALS)
    count = min(max(round(wanted / arrivals), needed), _MOST_COURSES)

    def courses() -> Iterator[tuple[Floats, Floats]]:
        for factors in track(outlook.factors(count, rng, evenly=True), "drawing"):
            times, own, _ = outlook.draw(factors, rng)
            is_own = queue.shape.is_own and own is not None
            yield times, own * longer if is_own else queue.shape.sample(len(times), rng) * time

    return Events(slots, queue, time, courses(), rng, "simulation")


def _flowing(
    outlook: Outlook, slots: Slots, queue: Queue, time: float, count: int, rng: np.random.Generator
) -> Flows:
    edges = steps_through(slots, CELL)
    count = min(count, max(_FLOWED_STEPS // len(edges), 16), _MOST_COURSES)
    smooth = np.array([outlook.between(edges, f) for f in outlook.factors(count, rng, evenly=True)])
    heaviness: Floats | float = 1.0
    if queue.shape.is_own:
        factors = outlook.service_factor[np.searchsorted(outlook.edges, edges[1:]).clip(1, len(outlook.expected)) - 1]
        heaviness = factors / np.average(outlook.model.service_factor, weights=outlook.model.hourly.sum(axis=0))

    def source(size: int) -> tuple[Floats, Floats]:
        pieces = [outlook.stream(rng).arrivals(-(-size // _PIECES)) for _ in range(_PIECES)]
        gaps = np.concatenate([piece.gaps for piece in pieces])[:size]
        if queue.shape.is_own:
            work = np.concatenate([np.asarray(piece.service) for piece in pieces])[:size]
        else:
            work = queue.shape.sample(size, rng)
        return gaps / gaps.mean(), work / work.mean()

    courses = Courses(smooth, outlook.blurred(smooth, rng), heaviness)
    return Flows(slots, queue, time, courses, source, rng, "simulation")


def replayed(
    traffic: Traffic, slots: Slots, queue: Queue, time: float, longer: float, rng: np.random.Generator
) -> Runs:
    """The log's arrivals within the slots. Its own service times are `longer` by that factor."""
    assert traffic.start
    edges = slots.edges - slots.clock.elapsed(traffic.start)
    arrivals = max(float(np.diff(arrived_by(traffic, edges[[0, -1]])[0])[0]), 1.0)
    if isinstance(traffic, Counts) and arrivals > _MOST_ARRIVALS / 2:
        return _counts_flowing(traffic, slots, queue, time, rng)
    shape, patience = queue.shape, queue.giving_up
    is_fixed = (shape.is_own or shape.law is None) and not (patience and patience.scale < math.inf)
    count = 1 if is_fixed and not traffic.interval else min(math.ceil(_REPLAYED / arrivals), _MOST_REPLAYS)

    def course() -> tuple[Floats, Floats]:
        times = _spread(traffic, edges, rng) if isinstance(traffic, Counts) else as_trace(traffic).times
        rows = slice(*np.searchsorted(times, edges[[0, -1]]))
        if shape.is_own and traffic.service is not None:
            service = np.pad(traffic.service, (len(times) - len(traffic.service), 0))[rows] * longer
        else:
            service = shape.sample(len(times[rows]), rng) * time
        return times[rows] - edges[0] + slots.edges[0], service

    return Events(slots, queue, time, (course() for _ in range(count)), rng, "replay")


def _spread(counts: Counts, edges: Floats, rng: np.random.Generator) -> Floats:
    """Arrivals at random within the intervals that reach between the edges."""
    first, last = np.clip(edges[[0, -1]] / counts.interval, 0, len(counts.series))
    numbers = np.arange(math.floor(first), math.ceil(last))
    running = np.floor(np.nancumsum(counts.series[numbers]) + rng.random())  # of fractions too
    within = np.repeat(numbers, np.diff(running, prepend=0.0).astype(int))
    return np.sort(within + rng.random(len(within))) * counts.interval


def _counts_flowing(
    counts: Counts, slots: Slots, queue: Queue, time: float, rng: np.random.Generator
) -> Flows:
    assert counts.start
    edges = steps_through(slots, min(counts.interval, CELL)) - slots.clock.elapsed(counts.start)
    arrivals = np.maximum(np.diff(arrived_by(counts, edges)[0]), 0.0)[None]

    def source(size: int) -> tuple[Floats, Floats]:
        gaps, work = rng.standard_exponential(size), queue.shape.sample(size, rng)
        return gaps / gaps.mean(), work / work.mean()

    return Flows(slots, queue, time, Courses(arrivals, arrivals), source, rng, "replay")
