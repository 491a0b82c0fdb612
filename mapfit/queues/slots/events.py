"""Courses of single arrivals, run through the event loop."""

import copy
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from mapfit.base.arrays import Floats, Ints
from mapfit.models.outlook import Drawn
from mapfit.queues.description import Queue
from mapfit.queues.engines.line import GAVE_UP, SERVED, Line, Served
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.engines.replay import Replay
from mapfit.queues.point import Point
from mapfit.queues.slots.slots import Runs, Slots
from mapfit.queues.station import SAME_TIME, Station


class _Course(NamedTuple):
    """In service times. `cuts` has the number of arrivals before each edge of the slots."""

    times: Floats
    work: Floats
    limits: Floats
    cuts: Ints
    classes: Ints | None


class Events(Runs):
    def __init__(
        self,
        slots: Slots,
        queue: Queue,
        time: float,
        courses: Iterable[Drawn],
        rng: np.random.Generator,
        method: str,
        class_names: Sequence[str] = (),
    ) -> None:
        """Each course lies within the slots, and has service times."""
        self._class_names = class_names
        self.slots, self.queue, self.time, self._rng, self._method = slots, queue, time, rng, method
        self._edges = (slots.edges - slots.edges[0]) / time
        self._patience = queue.giving_up and queue.giving_up.in_units_of(time)
        self._courses = [self._prepared(course) for course in courses]
        self.count = len(self._courses)
        self.arrivals = np.mean([np.diff(course.cuts) for course in self._courses], axis=0)
        self.offered = np.mean([self._offered(course) for course in self._courses], axis=0)
        self.most = max(map(_most_at_once, self._courses))

    def fewer(self, count: int) -> "Events":
        other = copy.copy(self)
        other.count, other._courses = count, self._courses[:count]
        vars(other).pop("_by_slot", None)
        return other

    def outcomes(self, servers: Ints, groups: Ints, in_system: bool) -> list[Outcome | None]:
        parts = self._served(servers)
        order, work, cuts = self._by_slot
        fates = np.concatenate([part.fates for part in parts])
        waits = np.zeros(len(fates))
        waits[fates == SERVED] = np.concatenate([part.waits for part in parts])
        fates, waits = fates[order], waits[order]

        bounds = np.searchsorted(groups, np.arange(groups[-1] + 2))
        shares = self._time_shares(parts, self._edges[bounds]) if in_system else None
        outcomes: list[Outcome | None] = []
        for group, (low, high) in enumerate(zip(cuts[bounds[:-1]], cuts[bounds[1:]], strict=True)):
            is_served = fates[low:high] == SERVED
            part = Served(fates[low:high], waits[low:high][is_served], work[low:high][is_served])
            levels = np.ones(1) if shares is None else shares[[group]].toarray()[0]
            outcomes.append(Replay(part, levels, {}, self._method) if high > low else None)
        return outcomes

    def by_class(self, servers: Ints, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        if not self._class_names:
            return {}
        whole = Served(*map(np.concatenate, zip(*self._served(servers), strict=True)))
        codes = np.concatenate([np.asarray(course.classes) for course in self._courses])
        found = {}
        for name, part in zip(
            self._class_names, whole.by_class(codes, len(self._class_names)), strict=True
        ):
            if len(part.fates):
                outcome = Replay(part, np.ones(1), {}, self._method)
                figures = Point(self.queue, 0.0, self.time, outcome).values(names)
                own = {
                    "share": len(part.fates) / len(codes),
                    "service_time": outcome.mean_service * self.time,
                }
                found[name] = own | figures | {"method": self._method}
        return found

    def _served(self, servers: Ints) -> list[Served]:
        shifts = self.shifts(servers)
        station = Station(
            1.0, int(shifts.servers.max()), self.queue.capacity, self._patience, shifts
        )
        return [self._run(course, station, servers) for course in self._courses]

    def _prepared(self, course: Drawn) -> _Course:
        assert course.service is not None
        times = (course.times - self.slots.edges[0]) / self.time
        limits = self._patience.sample(len(times), self._rng) if self._patience else np.empty(0)
        cuts = np.append(np.searchsorted(times, self._edges[:-1] - SAME_TIME), len(times))
        return _Course(times, course.service / self.time, limits, cuts, course.classes)

    def _offered(self, course: _Course) -> Floats:
        def spent(moments: Floats) -> Floats:
            """The time from each moment to each edge after it, summed."""
            slot, size = np.searchsorted(self._edges, moments), len(self._edges)
            number = np.cumsum(np.bincount(slot, minlength=size))[:size]
            return number * self._edges - np.cumsum(np.bincount(slot, moments, size))[:size]

        worked = spent(course.times) - spent(course.times + course.work)
        return np.maximum(np.diff(worked), 0.0) / np.diff(self._edges)

    def _run(self, course: _Course, station: Station, servers: Ints) -> Served:
        places = self.queue.places
        capacities = None if places is None else np.repeat(servers + places, np.diff(course.cuts))
        gaps = np.diff(course.times, prepend=0.0)
        line = Line(station, self._rng, own=True)
        return line.feed(gaps, 1.0, course.work, course.limits, capacities)

    @cached_property
    def _by_slot(self) -> tuple[Ints, Floats, Ints]:
        """The order of all arrivals by slot, their work in that order, and the slots' cuts."""
        numbers = np.arange(len(self.slots), dtype=np.int32)
        slots = np.concatenate([np.repeat(numbers, np.diff(c.cuts)) for c in self._courses])
        order = np.argsort(slots, kind="stable")
        work = np.concatenate([course.work for course in self._courses])[order]
        return order, work, np.sum([course.cuts for course in self._courses], axis=0)

    def _time_shares(self, parts: list[Served], edges: Floats) -> csr_array:
        """A row for each stretch between the edges, with its shares of 0, 1, … in the system."""
        shape = len(edges) - 1, max(len(course.times) for course in self._courses) + 1
        total = csr_array(shape)
        for course, part in zip(self._courses, parts, strict=True):
            is_served, gave_up = part.fates == SERVED, part.fates == GAVE_UP
            came = course.times[is_served | gave_up]
            left = [course.times[is_served] + part.waits + part.work]
            if gave_up.any():
                left.append((course.times + course.limits)[gave_up])
            moments = np.concatenate([came, *left, edges])
            steps = np.repeat([1, -1, 0], [len(came), len(came), len(edges)])
            order = np.argsort(moments, kind="stable")
            moments, levels = moments[order], np.cumsum(steps[order])[:-1]
            stretch = np.searchsorted(edges, moments[:-1], side="right") - 1
            inside = (stretch >= 0) & (stretch < shape[0])
            stretch, spans = stretch[inside], np.diff(moments)[inside]
            shares = spans / np.diff(edges)[stretch] / self.count
            total += coo_array((shares, (stretch, levels[inside])), shape).tocsr()
        return total[:, : total.indices.max() + 1]


def _most_at_once(course: _Course) -> int:
    ends = np.sort(course.times + course.work)
    present = np.arange(len(ends)) - np.searchsorted(ends, course.times)
    return int(present.max(initial=0)) + 1
