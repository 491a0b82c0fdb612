"""One queue at one load: an engine's outcome, in seconds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mapfit.queues.description import Queue
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.figures import FIGURES, is_time, service_level, within_of


@dataclass(frozen=True)
class Point:
    """`point[name]` is a figure. Each is computed when it is first asked for.

    Attributes:
        infinite: the figures that are infinite in the long run, whatever a finite run gives.
    """

    queue: Queue
    utilization: float
    service_time: float
    outcome: Outcome
    infinite: Sequence[str] = ()
    _known: dict[str, float] = field(default_factory=dict, init=False, repr=False)

    def __getitem__(self, name: str) -> float:
        if name == "utilization":
            return self.utilization
        if name in self.infinite:
            return math.inf
        if name not in self._known:
            value = self.outcome.figure(for_engine(name, self.service_time))
            self._known[name] = value * self.service_time if is_time(name) else value
        return self._known[name]

    def interval(self, name: str) -> tuple[float, float] | None:
        if name == "utilization" or name in self.infinite:
            return None
        found = self.outcome.interval(for_engine(name, self.service_time))
        unit = self.service_time if is_time(name) else 1.0
        return found and (found[0] * unit, found[1] * unit)

    def values(self, names: Sequence[str]) -> dict[str, float]:
        return with_plain_name({name: self[name] for name in names})

    def summary(self, names: Sequence[str] = FIGURES) -> dict[str, Any]:
        """Only a simulation has intervals."""
        intervals = {name: list(found) for name in names if (found := self.interval(name))}
        return {
            "utilization": self.utilization,
            "service_time": self.service_time,
            **self.values(names),
            "method": self.outcome.method,
            "intervals": with_plain_name(intervals) or None,
            "warnings": list(self.outcome.remarks),
        }


def for_engine(name: str, service_time: float) -> str:
    """A figure's name, with any time in it counted in service times."""
    within = within_of(name)
    return name if within is None else service_level(within / service_time)


def with_plain_name(by_figure: dict[str, Any]) -> dict[str, Any]:
    """The first service level is also called `service_level`."""
    levels = [value for name, value in by_figure.items() if within_of(name) is not None]
    return by_figure | {"service_level": levels[0]} if levels else by_figure
