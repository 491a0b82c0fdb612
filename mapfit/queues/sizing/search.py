"""The search behind `size`: gallop from a guess, and then bisect."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from mapfit.base.errors import InputError
from mapfit.models.map import MAP
from mapfit.queues.description import MAX_SERVERS, Queue
from mapfit.queues.fed_queue import FedQueue
from mapfit.queues.point import Point
from mapfit.queues.sizing.targets import Target, shown

_MAX_CAPACITY = 10**8
_NOBODY_WAITS = 1e-9
# Rates are tried with four digits, from this utilization up to the other.
_LIGHTEST, _HEAVIEST, _NEARLY_FULL = 1e-6, 1e3, 0.9999
_RATES_PER_DECADE = 9000
_NEIGHBOURS, _RATE_STEP = (-2, -1, 1, 2), 0.05


class Search:
    """Each figure is taken to move one way as the size grows."""

    def __init__(self, fed: FedQueue, time: float, targets: Sequence[Target], vary: str) -> None:
        self.fed, self.time, self.targets, self.vary = fed, time, targets, vary
        self.queue = fed.queue
        self.offered = self.queue.arrival_rate(fed.arrivals.mean) * time
        self.names = list(dict.fromkeys(target.figure for target in targets))
        self._points: dict[float, tuple[Point, dict[str, float]]] = {}
        self._always: Sequence[str] = ()  # the figures that every simulation makes precise

    def queue_at(self, value: float) -> Queue:
        return self.queue.changed(**{self.vary: value})

    def point(self, value: float, names: Sequence[str] = ()) -> Point:
        """With `names`, a simulation goes on until those figures are precise."""
        known = self._points.get(value)
        if known and (self._always or not names or known[0].outcome.method != "simulation"):
            return known[0]
        names = names or self._always
        return self.fed.with_service_time(
            self.queue_at(value), self.time, names or self.names, None if names else self._is_clear
        )

    def _is_clear(self, point: Point) -> bool:
        """Whether the intervals leave no doubt that one target is missed, or that all are met."""
        ends = [(t, point.interval(t.figure) or (point[t.figure],) * 2) for t in self.targets]
        return any(not t.holds(low) for t, (low, _) in ends) or all(
            t.holds(high) for t, (_, high) in ends
        )

    def missed(self, value: float, only: Callable[[Target], bool] = bool) -> list[Target]:
        if value not in self._points:
            point = self.point(value)
            self._points[value] = point, {name: point[name] for name in self.names}
        return [
            t for t in self.targets if only(t) and not t.holds(self._points[value][1][t.figure])
        ]

    def confirmed(self, guess: float | None, names: Sequence[str]) -> tuple[float, Point]:
        """The answer with its precise figures. If those overturn it, no run may stop early."""
        answer = self.answer(guess)
        point = self.point(answer, names)
        is_missed = not all(target.holds(point[target.figure]) for target in self.targets)
        if is_missed and (self.vary == "servers" or self._is_clear(point)):
            self._always, self._points = names, {answer: (point, {n: point[n] for n in self.names})}
            answer = self.answer(answer)
            return answer, self.point(answer)
        self._points[answer] = point, self._points[answer][1]
        return answer, point

    def answer(self, guess: float | None) -> float:
        limited = self.queue.capacity or self.vary == "capacity"
        lossless = any(t.figure == "loss" and not t.limit for t in self.targets)
        if limited and lossless and isinstance(self.fed.arrivals, MAP):
            raise InputError(  # or else the answer would be where the loss is rounded to zero
                'a model loses some arrivals at any capacity; give a limit such as "loss<=1e-6"'
            )
        return {"servers": self._servers, "capacity": self._capacity, "rate": self._rate}[
            self.vary
        ](guess)

    def _limits(self) -> tuple[float, float]:
        queue = self.queue
        if self.vary == "servers":
            return 1 if queue.sheds_load else math.floor(self.offered) + 1, min(
                queue.capacity or math.inf, MAX_SERVERS
            )
        if self.vary == "capacity":
            return queue.servers, _MAX_CAPACITY
        full = queue.servers / self.time / queue.sources
        return full * _LIGHTEST, full * (_HEAVIEST if queue.sheds_load else _NEARLY_FULL)

    def _servers(self, guess: float | None) -> int:
        low, high = map(int, self._limits())
        if low > high:
            raise InputError(f"this load needs more than {MAX_SERVERS:,} servers")

        def enough(servers: int) -> bool:
            missed, point = self.missed(servers), self._points[servers][0]
            if missed and servers == high:
                raise self._unmet(
                    servers, f"with as many servers as the capacity of {high:,} allows"
                )
            # Waits and losses fall to zero; these figures fall only to what the service takes.
            floored = any(t.figure.endswith(("response", "system")) or not t.limit for t in missed)
            if floored and point["wait_probability"] + point["loss"] < _NOBODY_WAITS:
                raise self._unmet(
                    servers, f"even with {servers:,} servers, where hardly anyone waits"
                )
            return not missed

        return _least(enough, low, high, int(guess or self.offered))

    def _capacity(self, guess: float | None) -> int:
        """A larger capacity lowers the loss, and raises all else."""
        low, high = map(int, self._limits())
        excess = 1 - self.queue.servers / self.offered
        for target in self.targets:
            if target.figure == "loss" and excess >= target.limit and not self.queue.patience:
                raise InputError(
                    f"no capacity meets {target}: the servers are overloaded, and lose at least "
                    f"{shown('loss', excess)} in the long run. Add servers"
                )

        def enough(capacity: int) -> bool:
            missed = self.missed(capacity, lambda target: target.figure == "loss")
            if missed and (capacity == high or self.missed(capacity) != missed):
                raise self._unmet(
                    capacity,
                    f"at a capacity of {capacity:,}",
                    "; a larger one lowers only the loss",
                )
            return not missed

        found = _least(enough, low, high, low)
        if self.missed(found):
            raise self._unmet(
                found,
                f"at a capacity of {found:,}, the least that meets any target on the loss",
                ". Add servers",
            )
        return found

    def _rate(self, guess: float | None) -> float:
        """The search runs over the numbers of four digits, from the highest down."""
        low, high = (-_number_of(rate) for rate in reversed(self._limits()))

        def enough(number: int) -> bool:
            if (missed := self.missed(rate := _rate_of(-number))) and number == high:
                raise self._unmet(rate, f"even at {rate:g} arrivals a second")
            return not missed

        found = _least(
            enough,
            low,
            high,
            -_number_of(guess) if guess else (low + high) // 2,
            _RATES_PER_DECADE // 20,
        )
        if found == low and self.queue.sheds_load:
            raise InputError(
                "every rate meets the targets, as the queue sheds load; limit loss or abandoned"
            )
        return _rate_of(-found)

    def _unmet(self, value: float, where: str, remedy: str = "") -> InputError:
        figures = self._points[value][1]
        facts = " and ".join(
            f"{t.figure} is {shown(t.figure, figures[t.figure])}" for t in self.missed(value)
        )
        if not remedy and any(t.figure.endswith("response") for t in self.missed(value)):
            remedy = ". A response includes the service itself, so only a faster service helps"
        what = "number of servers" if self.vary == "servers" else self.vary
        return InputError(
            f"no {what} meets {' and '.join(map(str, self.targets))}: {where}, {facts}{remedy}"
        )

    def around(self, answer: float, poisson: float | None, wide: bool) -> list[float]:
        """The answer and its neighbours, and for a `wide` curve more sizes, down to Poisson's."""
        reach = max(abs(answer - (poisson or answer)), answer / 4)
        spread = [answer + reach * k / 4 for k in range(-4, 5)] if wide else []
        if self.vary == "rate":
            values = [
                float(f"{x:.4g}")
                for x in (*spread, *(answer * (1 + _RATE_STEP * k) for k in _NEIGHBOURS))
            ]
        else:
            values = [*map(round, spread), *(answer + k for k in _NEIGHBOURS)]
        low, high = self._limits()
        return sorted({answer, *(value for value in values if low <= value <= high)})

    def row(self, value: float, point: Point) -> dict[str, Any]:
        facts = point.summary(list(dict.fromkeys([*self.names, "mean_wait", "wait_probability"])))
        meets = (
            not self.missed(value)
            if value in self._points
            else all(t.holds(facts[t.figure]) for t in self.targets)
        )
        return {self.vary: value, **facts, "meets": meets}

    def doubts(self, answer: float) -> list[str]:
        nearest = sorted(self._points, key=lambda value: abs(value - answer))[:3]
        unclear = sorted(value for value in nearest if not self._is_clear(self._points[value][0]))
        remark = (
            f"the simulation cannot tell whether the targets are met at {self.vary} "
            f"{', '.join(f'{value:g}' for value in unclear)}, so the answer may be a little off; "
            "lower --precision and raise --time-limit"
        )
        return [remark] if unclear else []


def _least(enough: Callable[[int], bool], low: int, high: int, guess: int, step: int = 1) -> int:
    """`enough` must raise an error rather than fail at `high`."""
    at = min(max(guess, low), high)
    failing, passing = (low - 1, at) if enough(at) else (at, None)
    while passing is None or passing - failing > 1:
        if passing is None:
            at = min(failing + step, high)
        else:
            at = max(passing - step, (failing + passing) // 2)
        failing, passing = (failing, at) if enough(at) else (at, passing)
        step *= 2
    return passing


def _number_of(rate: float) -> int:
    """The position, among all numbers of four digits, of the one at or below `rate`."""
    decade = math.floor(math.log10(rate))
    return decade * _RATES_PER_DECADE + math.floor(rate / 10.0**decade * 1000) - 1000


def _rate_of(number: int) -> float:
    decade, digits = divmod(number, _RATES_PER_DECADE)
    return float(f"{1000 + digits}e{decade - 3}")
