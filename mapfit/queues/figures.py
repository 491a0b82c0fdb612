"""What is reported of a queue, and how far two such reports lie apart."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mapfit.arrays import Floats, Ints, finite_array
from mapfit.errors import InputError, check_choice
from mapfit.models.map import MAP
from mapfit.models.ph import PH

UTILIZATIONS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
CALIBRATION_LOADS = tuple(round(0.175 + 0.05 * k, 3) for k in range(16))
TAIL = 0.01  # the 99th percentile
NAMED_SERVICES = ("deterministic", "exponential")

Service: TypeAlias = Literal["deterministic", "exponential"] | PH | MAP


@dataclass(frozen=True, eq=False)
class QueueFigures:
    """One FIFO server whose mean service time is utilization × mean gap.

    Attributes:
        utilization: the loads; every other array has one entry for each.
        mean_wait: the mean time from arrival to the start of service, in seconds.
        mean_in_system: the time average of the number waiting or in service.
        p99_in_system: the least number in system that is exceeded at most 1% of the time.
    """

    utilization: Floats
    mean_wait: Floats
    mean_in_system: Floats
    p99_in_system: Ints


def check_utilizations(utilizations: ArrayLike) -> Floats:
    loads = finite_array("the utilizations", np.atleast_1d(utilizations), 1)
    for load in loads:
        if not 0 < load < 1:
            raise InputError(f"a utilization must lie strictly between 0 and 1, not {load:g}")
    return loads


def calibration_loads(scored: Iterable[float]) -> list[float]:
    """CALIBRATION_LOADS, with any that is also scored moved off it."""
    taken = set(np.round(list(scored), 6))
    moves = (0, -0.0125, 0.0125, -0.00625, 0.00625)
    return [
        next((x for move in moves if (x := round(load + move, 6)) not in taken), load)
        for load in CALIBRATION_LOADS
    ]


def service_process(service: Service) -> MAP | None:
    """The service times as a MAP with mean 1, or None if they are constant."""
    if isinstance(service, PH):
        return MAP.renewal(service).with_mean(1.0)
    if isinstance(service, MAP):
        return service.with_mean(1.0)
    if check_choice("service", service, NAMED_SERVICES) == "exponential":
        return MAP([[-1.0]], [[1.0]])
    return None


def wait_error(model_waits: Floats, trace_waits: Floats) -> float:
    """exp(mean |ln(model / trace)|) over the loads at which the trace ever waits."""
    waiting = trace_waits > 0
    if not waiting.any():
        raise InputError(
            "no arrival of the trace waits at any of these utilizations, so there is no queue "
            "error; choose higher utilizations or a random service time"
        )
    ratios = np.maximum(model_waits[waiting], np.finfo(np.float64).tiny) / trace_waits[waiting]
    return float(np.exp(np.mean(np.abs(np.log(ratios)))))


def queue_error(model: QueueFigures, trace: QueueFigures) -> float:
    """The typical factor between the two mean waits; 1 is perfect.

    A utilization at which no arrival of the trace waits has no ratio, and is left out.
    """
    if not np.array_equal(model.utilization, trace.utilization):
        raise InputError("the two queues were evaluated at different utilizations")
    return wait_error(model.mean_wait, trace.mean_wait)
