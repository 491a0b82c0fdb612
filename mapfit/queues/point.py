"""One queue at one load: an engine's outcome, in seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mapfit.queues.description import Queue
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.figures import FIGURES, is_time


@dataclass(frozen=True)
class Point:
    """`point[name]` is a figure. Each is computed when it is asked for."""

    queue: Queue
    utilization: float
    service_time: float
    outcome: Outcome

    def __getitem__(self, name: str) -> float:
        if name == "utilization":
            return self.utilization
        value = self.outcome.figure(name)
        return value * self.service_time if is_time(name) else value

    def interval(self, name: str) -> tuple[float, float] | None:
        found = None if name == "utilization" else self.outcome.interval(name)
        unit = self.service_time if is_time(name) else 1.0
        return found and (found[0] * unit, found[1] * unit)

    def summary(self, names: Sequence[str] = FIGURES) -> dict[str, Any]:
        """Ready for JSON. Only a simulation has intervals."""
        intervals = {name: list(found) for name in names if (found := self.interval(name))}
        return {
            "utilization": self.utilization,
            "service_time": self.service_time,
            **{name: self[name] for name in names},
            "method": self.outcome.method,
            "intervals": intervals or None,
            "warnings": list(self.outcome.remarks),
        }
