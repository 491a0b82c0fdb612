"""A log laid out by its clock, with a row for each day."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mapfit.base.arrays import Flags, Floats, Ints, sums_by
from mapfit.base.errors import InputError
from mapfit.base.wall_clock import DAY, HOUR, Clock
from mapfit.traces.counts import Counts
from mapfit.traces.given import as_trace
from mapfit.traces.traffic import Traffic

CELL = 300  # seconds
CELLS, PER_HOUR = DAY // CELL, HOUR // CELL
LONGEST = 53 * 7  # days; what lies further back says little of next week


def clock_of(traffic: Traffic) -> Clock:
    if traffic.start is None:
        raise InputError(
            "the log has no dates, so the hour of the day is unknown. It needs a column of "
            "date-times or of Unix times; in Python, give the trace its `start`"
        )
    return Clock(traffic.start, traffic.timezone)


def arrived_by(traffic: Traffic, edges: Floats) -> tuple[Floats, Floats]:
    """The arrivals before each edge, and the seconds before it of which they are known."""
    if not isinstance(traffic, Counts):
        times = as_trace(traffic).times
        before = np.where(edges < times[-1], np.searchsorted(times, edges), len(times))
        return before.astype(float), np.clip(edges, 0, traffic.duration)
    is_known, own = ~np.isnan(traffic.series), traffic.interval * np.arange(len(traffic.series) + 1)
    arrivals = np.append(0.0, np.nancumsum(traffic.series))
    seconds = np.append(0.0, np.cumsum(is_known)) * traffic.interval
    return np.interp(edges, own, arrivals), np.interp(edges, own, seconds)


@dataclass(frozen=True, eq=False)
class Days:
    """Each table has a column for every five minutes of the clock.

    Attributes:
        first: the number of the first day.
        counts: the arrivals.
        known: the time for which they were counted, in cells. It is 2 in the hour that repeats in
            autumn, and 0 in the one that is skipped in spring.
        spanned: likewise the time that lies within the log, known or not.
        edges: the seconds since the log's start at which its clock enters another cell.
        cells: the place in the flattened tables of each stretch between those.
    """

    first: int
    counts: Floats
    known: Floats
    spanned: Floats
    edges: Floats
    cells: Ints

    @classmethod
    def of(cls, traffic: Traffic) -> "Days":
        clock = clock_of(traffic)
        edges = clock.edges(CELL, max(traffic.duration - LONGEST * DAY, 0.0), traffic.duration)
        cells = (clock.wall((edges[1:] + edges[:-1]) / 2) // CELL).astype(int)
        first, last = cells.min() // CELLS, cells.max() // CELLS
        cells -= first * CELLS

        def table(running: Floats) -> Floats:
            size = (last - first + 1) * CELLS
            return sums_by(cells, np.diff(running), size).reshape(-1, CELLS)

        counts, known = map(table, arrived_by(traffic, edges))
        return cls(int(first), counts, known / CELL, table(edges) / CELL, edges, cells)

    def __len__(self) -> int:
        return len(self.counts)

    def places(self, period: int) -> Ints:
        """Each day's place in a cycle of so many days."""
        return (self.first + np.arange(len(self))) % period

    def summed(self, table: Floats | Flags, period: int) -> Floats:
        """Over the days that have the same place in the cycle."""
        return np.tensordot(np.eye(period)[self.places(period)].T, table, 1)

    def without(self, cells: Flags) -> "Days":
        return replace(self, counts=self.counts * ~cells, known=self.known * ~cells)

    def with_closed_hours(self, period: int) -> "Days":
        """A time that is unknown in every cycle is one at which nobody comes."""
        is_closed = (self.summed(self.known, period) == 0)[self.places(period)]
        return replace(self, known=np.where(is_closed, self.spanned, self.known))

    @cached_property
    def hourly(self) -> Floats:
        return by_hour(self.counts)


def by_hour(table: Floats) -> Floats:
    return table.reshape(len(table), 24, -1).sum(axis=2)
