"""What all engines have in common: each takes a station and a question, and gives an outcome."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from mapfit.base.errors import FitError, InputError
from mapfit.base.options import Option, option
from mapfit.base.quantities import number, positive, seconds
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.figures import FIGURES
from mapfit.queues.station import Station

METHOD = Option(
    "For a model: `exact`, `simulation`, or `auto` for exact wherever that is quick.", "auto"
)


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
    """How long a simulation runs. The clock never ends it, so a seed gives one result."""

    precision: float = option(
        "A simulation ends when its 95% intervals are this narrow, relative to each figure.",
        0.02,
        read=number,
        metavar="SHARE",
    )
    time_limit: float = option(
        "About how long each simulation may take, on a usual machine.",
        5.0,
        read=seconds,
        metavar="TIME",
    )

    def __post_init__(self) -> None:
        positive("the time limit", self.time_limit)
        if positive("the precision", self.precision) >= 1:
            raise InputError(f"the precision is a share such as 0.02 or 2%, not {self.precision:g}")

    @classmethod
    def of(cls, precision: float, time_limit: float | str) -> "Effort":
        return cls(precision, seconds("the time limit", time_limit))


# For each of the many models that a fit or a sweep scores.
BRIEF = Effort(precision=0.05, time_limit=0.25)
