"""The one event loop, for replays and simulations alike: c servers behind a FIFO line.

An arrival's start is known at once: it is when the first server falls free (Kiefer and Wolfowitz).
Those times never decrease, so the departures to come need no sorting. That holds with shifts too:
a server that its shift no longer allows ends its job and takes no other.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.base.compiled import kernel, shared
from mapfit.queues.station import SAME_TIME, Station

CHUNK = 1 << 16  # arrivals at a time, which keeps their arrays in the cache
_ROUNDING = 1e-14  # relative to the clock: a departure this soon after an arrival coincides too


SERVED, LOST, GAVE_UP = range(3)


class Served(NamedTuple):
    """The `fates` of some arrivals, and the `waits` and the `work` of those who were served."""

    fates: NDArray[np.uint8]
    waits: Floats
    work: Floats

    @property
    def lost(self) -> int:
        return int(np.count_nonzero(self.fates == LOST))

    @property
    def abandoned(self) -> int:
        return int(np.count_nonzero(self.fates == GAVE_UP))

    def by_class(self, classes: NDArray[np.integer], count: int) -> list["Served"]:
        """`classes` has an entry for each arrival."""

        def split(values: NDArray[Any], by: NDArray[np.integer]) -> list[NDArray[Any]]:
            ends = np.cumsum(np.bincount(by, minlength=count))
            return np.split(values[np.argsort(by.astype(np.uint16), kind="stable")], ends[:-1])

        served = classes[self.fates == SERVED]
        parts = split(self.fates, classes), split(self.waits, served), split(self.work, served)
        return list(map(Served, *parts))


class Line:
    """It starts empty.

    If the work is the arrivals' `own`, each takes that of its place. Otherwise it is the servers',
    and the k-th who is served takes the k-th, so that a correlated sequence has no holes.
    """

    def __init__(self, station: Station, rng: np.random.Generator, own: bool) -> None:
        self.station, self._rng, self._own = station, rng, own
        self._time_at = np.zeros(1)
        self._free_at = np.full(station.servers + 1, math.inf)  # a heap of the busy servers
        self._leaving = np.empty(0)  # the departures that let someone in from the line, in order
        self._quitting = np.full(1, math.inf)  # a heap of those who will give up
        self._counts = np.zeros(6, np.int64)
        self._shifts = station.staffing
        self._clock = np.array([0.0, 0.0, self._shifts.lengths[0]])

    def feed(
        self,
        gaps: Floats,
        mean_gap: float,
        work: Floats,
        limits: Floats | None = None,
        capacities: Ints | None = None,
    ) -> Served:
        """`gaps` are rescaled from their `mean_gap` to the station's.

        Each arrival's patience is drawn, unless `limits` has it. `capacities` has the one that each
        arrival finds, in place of the station's.
        """
        station, count = self.station, len(gaps)
        self._make_room(count)
        if limits is None:
            limits = station.patience.sample(count, self._rng) if station.patience else np.empty(0)
        if capacities is None:
            capacities = np.array([station.capacity or 1 << 62])
        part = Served(np.zeros(count, np.uint8), np.empty(count), np.empty(count))
        served = _serve(
            gaps / (mean_gap * station.offered), work, self._own, limits,
            self._shifts.servers, self._shifts.lengths, capacities,
            self._free_at, self._leaving, self._quitting, self._counts, self._clock,
            self._time_at, *part,
        )  # fmt: skip
        return Served(part.fates, part.waits[:served], part.work[:served])

    def _make_room(self, count: int) -> None:
        """For so many more arrivals, since the kernel cannot grow an array."""
        busy, first, end, quitters = self._counts[:4]
        if end + count + busy > len(self._leaving):
            spare = np.empty(end - first + 2 * count + busy)
            self._leaving = np.append(self._leaving[first:end], spare)
            self._counts[1:3] = 0, end - first
        if len(self._time_at) <= (most := busy + end - first + quitters + count):
            self._time_at = np.append(self._time_at, np.zeros(most + 1))
        if self.station.patience and len(self._quitting) <= quitters + count:
            self._quitting = np.append(self._quitting, np.full(2 * (quitters + count), math.inf))

    def take_times(self) -> Floats:
        """The time spent with 0, 1, … in the system since the last call."""
        busy, first, end, quitters, most = self._counts[:5]
        times = self._time_at[: most + 1].copy()
        self._time_at[: most + 1], self._counts[4] = 0.0, busy + end - first + quitters
        return times


@kernel
def _serve(
    gaps: Floats,
    work: Floats,
    own: bool,
    limits: Floats,
    staffing: Ints,
    lengths: Floats,
    capacities: Ints,
    free_at: Floats,
    leaving: Floats,
    quitting: Floats,
    counts: Ints,
    clock: Floats,
    time_at: Floats,
    fates: NDArray[np.uint8],
    waits: Floats,
    taken: Floats,
) -> int:
    busy, first, end, quitters, most = counts[0], counts[1], counts[2], counts[3], counts[4]
    present, served = busy + end - first + quitters, 0
    # The shift is that of the latest start, which may lie ahead of the clock.
    now, shift, shift_begin, shift_end = clock[0], counts[5], clock[1], clock[2]
    for i in range(len(gaps)):
        last, now = now, now + gaps[i]
        horizon = now + _ROUNDING * now + SAME_TIME
        while True:
            departure = leaving[first] if first < end else free_at[0]
            event = min(departure, quitting[0])
            if event > horizon:
                break
            event = min(event, now)
            time_at[present] += event - last
            last, present = event, present - 1
            if quitting[0] < departure:
                _pop(quitting, quitters)
                quitters -= 1
            elif first < end:
                first += 1
            else:
                _pop(free_at, busy)
                busy -= 1
        time_at[present] += now - last
        if present >= capacities[min(i, len(capacities) - 1)]:
            fates[i] = LOST
            continue
        present += 1
        most, taken[served] = max(most, present), work[i if own else served]
        while True:
            servers = staffing[shift]
            frees_in_time = free_at[0] + SAME_TIME < shift_end
            if shift_end > horizon and (busy < servers or (busy == servers and frees_in_time)):
                break
            if busy > servers and frees_in_time:
                leaving[end] = free_at[0]
                _pop(free_at, busy)
                busy, end = busy - 1, end + 1
            else:
                shift = (shift + 1) % len(staffing)
                shift_begin, shift_end = shift_end, shift_end + lengths[shift]
        start = free_at[0] if busy == servers else shift_begin
        start = start if start > horizon else now
        if len(limits) and start > now and now + limits[i] < start + SAME_TIME:
            _push(quitting, quitters, now + limits[i])
            quitters, fates[i] = quitters + 1, GAVE_UP
            continue
        if busy < servers:
            _push(free_at, busy, start + taken[served])
            busy += 1
        else:
            leaving[end] = start
            _sink(free_at, busy, start + taken[served])
            end += 1
        waits[served] = start - now
        served += 1
    counts[0], counts[1], counts[2], counts[3], counts[4] = busy, first, end, quitters, most
    clock[0], counts[5], clock[1], clock[2] = now, shift, shift_begin, shift_end
    return served


@shared
def _sink(heap: Floats, size: int, value: float) -> None:
    """Put `value` in place of the least. Beyond its size a heap holds infinity.

    Going on to a leaf rewrites some entries as they are, but spares an unpredictable branch.
    """
    at = 0
    while 2 * at + 1 < size:
        left, right = heap[2 * at + 1], heap[2 * at + 2]
        least = min(left, right)
        heap[at], value, at = min(least, value), max(least, value), 2 * at + 1 + (right < left)
    heap[at] = value


@shared
def _push(heap: Floats, size: int, value: float) -> None:
    at = size
    while at:
        parent = (at - 1) >> 1
        heap[at], value, at = max(heap[parent], value), min(heap[parent], value), parent
    heap[0] = value


@shared
def _pop(heap: Floats, size: int) -> None:
    value, heap[size - 1] = heap[size - 1], math.inf
    _sink(heap, size - 1, value if size > 1 else math.inf)
