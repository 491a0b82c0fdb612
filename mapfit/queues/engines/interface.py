"""What all engines have in common: each takes a station and a question, and gives an outcome."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from mapfit.base.errors import FitError, InputError
from mapfit.base.quantities import positive, seconds
from mapfit.queues.description import Station
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.figures import FIGURES

PRECISION, TIME_LIMIT = 0.02, 5.0  # of a simulation, by default


@dataclass(frozen=True)
class Question:
    """What is wanted of a run. Only a simulation can save work by knowing it.

    Attributes:
        figures: those that have to be precise.
        decided: whether an outcome is good enough before they are.
    """

    figures: Sequence[str] = FIGURES
    decided: Callable[[Outcome], bool] | None = None


EVERYTHING = Question()


class Engine(Protocol):
    """Some traffic with one shape of service, for any station."""

    def run(self, station: Station, question: Question = EVERYTHING) -> Outcome:
        """Raises `TooLargeError` for a station that this engine cannot do."""


class TooLargeError(FitError, InputError):
    """No exact solver is known, or it would need too much time or memory."""

    def __str__(self) -> str:
        return f"there is no exact solution: {self.args[0]}. Use --method simulation"


@dataclass(frozen=True)
class Effort:
    """How long a simulation runs.

    Attributes:
        precision: the half-width of the 95% intervals at which it ends, relative to each figure.
        time_limit: about how many seconds it may take.
        by_clock: whether the clock may end it, which a cached result must not depend on.
    """

    precision: float = PRECISION
    time_limit: float = TIME_LIMIT
    by_clock: bool = True

    def __post_init__(self) -> None:
        positive("the time limit", self.time_limit)
        if positive("the precision", self.precision) >= 1:
            raise InputError(f"the precision is a share such as 0.02 or 2%, not {self.precision:g}")

    @classmethod
    def of(cls, precision: float, time_limit: float | str) -> "Effort":
        return cls(precision, seconds("the time limit", time_limit))
