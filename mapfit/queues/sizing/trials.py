"""The sizes of a queue that a search tries, each run once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mapfit.queues.description import MAX_SERVERS, Queue
from mapfit.queues.fed_queue import FedQueue
from mapfit.queues.point import Point
from mapfit.queues.sizing.targets import Target

_MAX_CAPACITY = 10**8
# The utilizations between which rates are tried.
_LIGHTEST, _HEAVIEST, _NEARLY_FULL = 1e-6, 1e3, 0.9999


@dataclass(frozen=True, eq=False)
class Trials:
    """A size is a value of what is varied: the servers, the capacity or the rate.

    Attributes:
        time: the mean service time.
        precise: the figures that each simulation makes precise. Without any, it ends as soon as
            its intervals decide the targets.
    """

    fed: FedQueue
    time: float
    targets: Sequence[Target]
    vary: str
    precise: Sequence[str] = ()
    points: dict[float, Point] = field(default_factory=dict, init=False)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(target.figure for target in self.targets))

    @property
    def offered(self) -> float:
        return self.fed.offered(self.fed.queue, self.time)

    def queue_at(self, size: float) -> Queue:
        return self.fed.queue.changed(**{self.vary: size})

    def at(self, size: float) -> Point:
        if size not in self.points:
            decided = None if self.precise else self.is_clear
            figures = self.precise or self.names
            queue = self.queue_at(size)
            self.points[size] = self.fed.with_service_time(queue, self.time, figures, decided)
        return self.points[size]

    def missed(self, size: float) -> list[Target]:
        point = self.at(size)
        return [target for target in self.targets if not target.holds(point[target.figure])]

    def is_clear(self, point: Point) -> bool:
        """Whether the intervals leave no doubt that one target is missed, or that all are met."""
        verdicts = []
        for target in self.targets:
            ends = point.interval(target.figure) or [point[target.figure]]
            verdicts.append({target.holds(end) for end in ends})
        return {False} in verdicts or all(verdict == {True} for verdict in verdicts)

    def thorough(self, figures: Sequence[str]) -> "Trials":
        """The same, with simulations that go on until these figures are precise."""
        other = replace(self, precise=figures)
        for size, point in self.points.items():
            if point.outcome.method != "simulation":
                other.points[size] = point
        return other

    def limits(self) -> tuple[float, float]:
        """The least and the largest size that can be tried."""
        queue = self.fed.queue
        if self.vary == "capacity":
            return queue.servers, _MAX_CAPACITY
        if self.vary == "servers":
            fixed_capacity = queue.capacity if queue.places is None else None
            return self._fewest_that_keep_up(), min(fixed_capacity or math.inf, MAX_SERVERS)
        full = queue.servers / self.time / queue.sources
        may_overload = queue.sheds_load or self.fed.once
        return full * _LIGHTEST, full * (_HEAVIEST if may_overload else _NEARLY_FULL)

    def _fewest_that_keep_up(self) -> int:
        for servers in (1, max(math.floor(self.offered), 1)):
            if self.fed.keeps_up(self.queue_at(servers), self.time):
                return servers
        return math.floor(self.offered) + 1

    def row(self, size: float) -> dict[str, Any]:
        """Of the curve around an answer."""
        names = [*self.names, "mean_wait", "wait_probability", *self.queue_at(size).shedding]
        figures = self.at(size).summary(list(dict.fromkeys(names)))
        return {self.vary: size, **figures, "meets": not self.missed(size)}
