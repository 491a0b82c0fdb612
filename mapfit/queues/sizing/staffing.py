"""The fewest servers in each slot that meet some targets.

As Feldman, Mandelbaum, Massey and Whitt do, it simulates a schedule and adjusts every slot, again
and again. A slot's step halves when it overshoots, and doubles while it does not.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mapfit.base.arrays import Flags, Ints
from mapfit.base.errors import InputError
from mapfit.base.progress import current_listener
from mapfit.queues.figures import is_share, is_time, percentile_of, within_of
from mapfit.queues.point import Point
from mapfit.queues.sizing.targets import Target, listed, shown
from mapfit.queues.slots.slots import Runs
from mapfit.queues.station import SAME_TIME

_ROUGH_SHARE, _ROUGH_COURSES = 8, 24  # the first rounds take an eighth of the courses, or so many
_ROUGH_ROUNDS, _FINE_ROUNDS, _TRIMS = 32, 16, 6
_FINEST = 1000  # a step is at least the servers over this
_ALONE = 6  # rounds in which a slot that misses is raised without its neighbours
_USUAL_TRIES = 50
_MEAN_TAIL = 0.05  # the share of the courses that decides a mean


def tail_of(targets: Sequence[Target]) -> float:
    """The smallest share of the arrivals that a target allows to fare badly."""

    def allowed(target: Target) -> float:
        if target.is_perfect and is_share(target.figure):
            raise InputError(f"no schedule can promise {target}; allow a small share, such as 0.1%")
        if percentile := percentile_of(target.figure):
            return percentile[1]
        if is_share(target.figure):
            return 1 - target.limit if target.is_floor else target.limit
        return _MEAN_TAIL

    return min(map(allowed, targets))


def meets(point: Point | None, target: Target) -> bool:
    """It does where nobody arrives. It does not where nobody is served, though nobody waited."""
    if point is None:
        return True
    outcome = point.outcome
    if outcome.loss + outcome.abandoned > 1 - SAME_TIME:
        return False
    percentile = percentile_of(target.figure)
    if percentile and percentile[0] != "in_system" and outcome.method != "replay":
        of, allowed = percentile  # the share beyond the limit is quicker to find
        slack = -SAME_TIME if target.strict else SAME_TIME
        return outcome.tail(of, max(target.limit / point.service_time + slack, 0.0)) <= allowed
    return target.holds(point[target.figure])


@dataclass(frozen=True)
class Staffing:
    """Attributes:
    least: the servers that no slot goes below.
    hold: the number of slots for which each number of servers is kept.
    lead: the number of slots in front that only warm the queue up.
    """

    runs: Runs
    targets: Sequence[Target]
    least: int = 0
    hold: int = 1
    lead: int = 0

    def fewest(self) -> Ints:
        runs = self.runs
        self._check_possible()
        servers = self._bounded(np.ceil(runs.offered + 1.5 * np.sqrt(runs.offered)).astype(int))
        rough = runs.fewer(min(max(runs.count // _ROUGH_SHARE, _ROUGH_COURSES), runs.count))
        servers = self._adjusted(rough, servers, servers // 4, _ROUGH_ROUNDS)
        servers = self._adjusted(runs, servers, servers // 32, _FINE_ROUNDS)
        return self._raised(self._trimmed(self._raised(servers, 1)), self.hold)

    def _adjusted(self, runs: Runs, servers: Ints, steps: Ints, rounds: int) -> Ints:
        """Until every slot has turned at its finest step, or for so many rounds."""
        last = before = np.zeros(len(servers), int)
        has_settled = np.zeros(len(servers), bool)
        for _ in range(rounds):
            way, finest = np.where(self._short(runs, servers), 1, -1), servers // _FINEST + 1
            turns, goes_on = way == -last, (way == last) & (way == before)
            was_fine = steps <= finest
            steps = np.where(turns, steps // 2, np.where(goes_on, 2 * steps, steps))
            steps = np.clip(steps, finest, np.maximum(servers // 2, finest))
            last, before, tried = way, last, servers
            servers = self._bounded(np.where(way > 0, servers + steps, servers - steps))
            has_settled |= (turns & was_fine) | (servers == tried)
            if has_settled.all():
                break
        return np.where(steps > finest, servers, np.maximum(servers, tried))

    def _raised(self, servers: Ints, hold: int) -> Ints:
        """Until every slot meets the targets. The slots around one that goes on missing help."""
        for round_ in itertools.count():
            servers = np.append(servers[: self.lead], held(servers[self.lead :], hold))
            short = self._short(self.runs, servers)
            if not short.any():
                break
            reach = max(round_ - _ALONE, 0) ** 2
            short = _within(short, reach, reach)
            steps = (servers // _FINEST + 1) << min(max(round_ - 2, 0), 20)
            servers = self._bounded(servers + short * steps)
        return servers

    def _trimmed(self, servers: Ints) -> Ints:
        """A slot may have missed only because the one before it did. So each is tried lower again,
        while its neighbours stay as they are.
        """
        turn, is_open = np.arange(len(servers)) % 3, servers > self._lowest
        steps = servers // _FINEST + 1
        for round_ in range(_TRIMS):
            is_tried = is_open & (turn == round_ % 3)
            if is_tried.any():
                lower = self._bounded(np.where(is_tried, servers - steps, servers))
                is_kept = is_tried & ~_within(self._short(self.runs, lower), 1, 1)
                servers = np.where(is_kept, lower, servers)
                is_open &= (is_kept | ~is_tried) & (servers > self._lowest)
        return servers

    def _short(self, runs: Runs, servers: Ints) -> Flags:
        """The slots whose arrivals miss a target, and those that could serve them in time."""
        if listener := current_listener():
            listener("trying schedules", min(next(self._tries), _USUAL_TRIES - 1), _USUAL_TRIES)
        points = runs.points(servers, in_system=self._counts_those_in_system)
        misses = [not all(meets(point, target) for target in self._on_arrivals) for point in points]
        return _within(np.array(misses), 0, self._reach)

    def _bounded(self, servers: Ints) -> Ints:
        return np.clip(servers, self._lowest, np.maximum(self._lowest, self._highest))

    def _check_possible(self) -> None:
        runs, queue = self.runs, self.runs.queue
        if queue.places is None and self._lowest.max() > (queue.capacity or math.inf):
            raise InputError(
                f"a slot needs at least {self._lowest.max():,} servers, and the capacity is only "
                f"{queue.capacity:,}. With --places, the capacity follows the servers"
            )
        most = self._bounded(np.full(len(runs.slots), self._highest))
        points = runs.points(most, in_system=self._counts_those_in_system)
        for slot, point in enumerate(points):
            if missed := [target for target in self._on_arrivals if not meets(point, target)]:
                assert point
                figure = missed[0].figure
                raise InputError(
                    f"no number of servers meets {listed(missed)} in the slot from "
                    f"{runs.slots.starts[slot].isoformat()}: with {most[slot]:,}, {figure} is "
                    f"{shown(figure, point[figure])}"
                )

    @cached_property
    def _tries(self) -> "itertools.count[int]":
        return itertools.count()

    @cached_property
    def _on_arrivals(self) -> list[Target]:
        return [target for target in self.targets if target.figure != "utilization"]

    @cached_property
    def _counts_those_in_system(self) -> bool:
        return any(target.counts_in_system for target in self.targets)

    @cached_property
    def _reach(self) -> int:
        """The number of later slots in which an arrival may still start."""
        allowed = [t.limit if is_time(t.figure) else within_of(t.figure) for t in self._on_arrivals]
        waits = [time or 0.0 for time in allowed]
        return round(min(waits, default=0.0) / float(np.median(self.runs.slots.lengths)))

    @cached_property
    def _lowest(self) -> Ints:
        runs = self.runs
        lowest = np.maximum(runs.arrivals > 0, self.least)
        for target in self.targets:
            if target.figure == "utilization":
                lowest = np.maximum(
                    lowest, np.ceil(runs.offered / target.limit) * (runs.arrivals > 0)
                )
        return lowest.astype(int)

    @cached_property
    def _highest(self) -> int:
        queue = self.runs.queue
        return min(self.runs.most, (queue.places is None and queue.capacity) or self.runs.most)


def _within(flags: Flags, before: int, after: int) -> Flags:
    """Also the slots up to so many before, and so many after, one that is flagged."""
    running, places = np.append(0, np.cumsum(flags)), np.arange(len(flags))
    return (
        running[np.minimum(places + before + 1, len(flags))]
        > running[np.maximum(places - after, 0)]
    )


def held(servers: Ints, slots: int) -> Ints:
    """The cheapest schedule with at least these servers that keeps each number so many slots."""
    size = len(servers)
    if slots <= 1 or size < 2 * slots:
        return servers if slots <= 1 else np.full(size, servers.max())
    costs, begins = np.full(size + 1, math.inf), np.zeros(size + 1, int)
    costs[0] = 0.0
    for end in range(slots, size + 1):
        lengths = np.arange(slots, min(2 * slots - 1, end) + 1)  # a longer stretch is two of these
        peaks = np.maximum.accumulate(servers[end - lengths[-1] : end][::-1])[lengths - 1]
        options = costs[end - lengths] + peaks * lengths
        costs[end], begins[end] = options.min(), end - lengths[options.argmin()]
    result, end = servers.copy(), size
    while end:
        result[begins[end] : end] = servers[begins[end] : end].max()
        end = begins[end]
    return result
