"""Slots of time, and what all ways to run traffic through them have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.wall_clock import HOUR, Clock
from mapfit.queues.description import Queue
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.figures import within_of
from mapfit.queues.point import Point, with_plain_name
from mapfit.queues.station import Shifts


@dataclass(frozen=True, eq=False)
class Slots:
    """Stretches of time that follow each other, between `edges` in seconds on a `clock`."""

    clock: Clock
    edges: Floats

    @classmethod
    def every(cls, length: float, clock: Clock, last: float) -> "Slots":
        """From the clock's start. They keep to its face, so summer time lengthens or cuts one."""
        return cls(clock, clock.edges(length, 0.0, last, float(clock.wall(np.zeros(1))[0])))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def lengths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def starts(self) -> tuple[datetime, ...]:
        return tuple(map(self.clock.moment, self.edges[:-1]))

    @property
    def end(self) -> datetime:
        return self.clock.moment(self.edges[-1])

    @property
    def span(self) -> str:
        return f"{self.clock.moment(self.edges[0]):%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M}"

    def at(self, times: Floats) -> Ints:
        """The slot of each time. The first and the last also take those outside."""
        return np.searchsorted(self.edges[1:-1], times, side="right")

    def server_hours(self, servers: Ints) -> float:
        return float(servers @ self.lengths) / HOUR

    def after_warm_up(self, time: float) -> "Slots":
        """With more slots like the first in front, for that long."""
        earlier = self.edges[0] - self.lengths[0] * np.arange(
            math.ceil(time / self.lengths[0]), 0, -1
        )
        return Slots(self.clock, np.concatenate([earlier, self.edges]))


class Runs(ABC):
    """Courses of traffic, which are the same for every schedule that they are run through.

    Each starts with an empty queue.

    Attributes:
        time: the mean service time in seconds, which is the outcomes' unit.
        count: the number of courses.
        arrivals: in each slot, on average.
        offered: the servers that would be busy in each slot if nobody waited, on average.
        most: so many servers that nobody waits.
    """

    slots: Slots
    queue: Queue
    time: float
    count: int
    arrivals: Floats
    offered: Floats
    most: int

    @abstractmethod
    def outcomes(self, servers: Ints, groups: Ints, in_system: bool) -> list[Outcome | None]:
        """For each group of slots, or None if nobody arrives in it.

        `groups` numbers them from 0 up, in the order of time. The numbers `in_system` take longer,
        and can be left out.
        """

    @abstractmethod
    def fewer(self, count: int) -> "Runs":
        """So many of the courses."""

    def points(
        self, servers: Ints, groups: Ints | None = None, in_system: bool = False
    ) -> list[Point | None]:
        """By default for each slot."""
        groups = np.arange(len(self.slots)) if groups is None else groups
        work, room = (np.bincount(groups, x * self.slots.lengths) for x in (self.offered, servers))
        loads = np.divide(work, room, out=np.where(work > 0, math.inf, 0.0), where=room > 0)
        return [
            Point(self.queue, float(load), self.time, outcome) if outcome else None
            for load, outcome in zip(loads, self.outcomes(servers, groups, in_system), strict=True)
        ]

    def whole(self, servers: Ints, in_system: bool = False) -> Point:
        """Of all slots together, in which somebody must arrive."""
        (point,) = self.points(servers, np.zeros(len(servers), int), in_system)
        assert point
        return point

    def by_class(self, servers: Ints, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        """Each class's share and figures, where the classes are followed."""
        return {}

    def shifts(self, servers: Ints) -> Shifts:
        """The last slot goes on. If it has no server, the schedule starts again instead."""
        lengths = self.slots.lengths / self.time
        if servers[-1]:
            return Shifts(servers, np.append(lengths[:-1], math.inf))
        if servers.any():
            return Shifts(servers, lengths)
        return Shifts(np.array([0, 1]), np.array([lengths.sum(), math.inf]))  # a search tries it


def figures_of(point: Point | None, names: Sequence[str]) -> dict[str, float]:
    """Where nobody arrives, nobody waits or is late."""
    if point is None:
        return with_plain_name({name: float(within_of(name) is not None) for name in names})
    return point.values(names)
