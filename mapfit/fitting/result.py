"""The result of any fit, and the checks that every fitter starts with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from mapfit.base.errors import InputError, check_count
from mapfit.base.shown import Shown
from mapfit.traces.given import TraceLike, as_trace
from mapfit.traces.trace import Trace

Model = TypeVar("Model", covariant=True)

MAX_ORDER = 32
GAPS_PER_PHASE = 10  # with fewer, a phase describes single gaps, not the traffic


@dataclass(frozen=True, eq=False)
class Fit(Shown, Generic[Model]):
    """A model and how it was reached.

    Attributes:
        model: the fitted PH or MAP.
        method: the name of the method.
        objective: the final value of what the method optimises; see its docstring.
        iterations: the steps taken by the run that gave the model.
        stop: why that run ended, such as "converged" or "iteration limit".
        details: further facts of the method, ready for JSON.
        history: the objective after each iteration, where the method keeps it.
    """

    model: Model
    method: str
    objective: float
    iterations: int
    stop: str
    details: Mapping[str, Any] = field(default_factory=dict)
    history: tuple[float, ...] = ()

    def summary(self) -> dict[str, Any]:
        """Everything but the model and the history, ready for JSON."""
        return {
            "method": self.method,
            "objective": float(self.objective),
            "iterations": int(self.iterations),
            "stop": self.stop,
            **self.details,
        }


def check_order(order: object, limit: int = MAX_ORDER) -> int:
    return check_count("the order", order, high=limit)


def fittable(trace: TraceLike, order: int, limit: int = MAX_ORDER) -> Trace:
    """The trace, if a model of this order can be fitted to it."""
    data = as_trace(trace)
    needed = GAPS_PER_PHASE * check_order(order, limit)
    if data.count < needed:
        remedy = (
            "a longer trace or a lower order" if data.count >= GAPS_PER_PHASE else "a longer trace"
        )
        raise InputError(
            f"the trace is too short: order {order} needs at least {needed} gaps, "
            f"and it has {data.count}. Use {remedy}."
        )
    if data.is_constant:
        raise InputError(
            f"the trace is constant: every gap is {data.mean:g} s, which no Markovian model "
            "can describe. If the numbers are times, check the column and the kind."
        )
    return data
