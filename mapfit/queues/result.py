"""What is reported of a queue, and how far two such reports lie apart."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError
from mapfit.base.shown import Shown
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.figures import for_json

_SAME_LOAD = 1e-6  # relative; a model has its trace's mean service time only to rounding


@dataclass(frozen=True, eq=False)
class QueueFigures(Shown):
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

    @staticmethod
    def of(loads: Floats, outcomes: Iterable[Outcome], mean_gap: float) -> "QueueFigures":
        """From an engine's outcome at each load."""
        names = ("mean_wait", "mean_in_system", "p99_in_system")
        waits, numbers, percentiles = np.array([list(map(o.figure, names)) for o in outcomes]).T
        return QueueFigures(loads, waits * loads * mean_gap, numbers, percentiles.astype(np.int64))


@dataclass(frozen=True, eq=False)
class QueueResult(QueueFigures):
    """The figures of a queue. Each field has one entry for each load, and times are in seconds.

    Waits and responses are those of the served, zero waits included. A mean may be infinite.

    Attributes:
        service_time: the mean, utilization × servers × the mean gap at the queue.
        wait_probability: the share of those let in who find no free server.
        loss, abandoned: the shares of all arrivals that find no room, and that give up.
        method: "exact", "simulation" or "replay".
        intervals: a simulation's 95% confidence intervals by figure, or else None.
        warnings: such as that a simulation stopped short of its precision.
        classes: by the name of each class of arrivals, its `share` and its figures, other than
            the numbers in system. Those of a class that is never served are zero.
        service_level: the share of all arrivals whose service starts `within` the time that was
            asked for, or else None.
        people: those to put on the roster, if a shrinkage was given, or else None.
    """

    service_time: Floats
    p95_wait: Floats
    p99_wait: Floats
    mean_response: Floats
    p95_response: Floats
    p99_response: Floats
    wait_probability: Floats
    loss: Floats
    abandoned: Floats
    method: tuple[str, ...]
    intervals: tuple[Mapping[str, Sequence[float]] | None, ...]
    warnings: tuple[Sequence[str], ...]
    classes: tuple[Mapping[str, Mapping[str, Any]], ...]
    service_level: Floats | None = None
    people: Ints | None = None

    def summary(self) -> dict[str, list[Any]]:
        """Ready for JSON, in which an infinite figure is None."""
        return {
            name: for_json(column.tolist() if isinstance(column, np.ndarray) else column)
            for name, column in vars(self).items()
            if column is not None
        }


def gathered(rows: Sequence[Mapping[str, Any]]) -> QueueResult:
    """From the figures of each load."""
    columns: dict[str, Any] = {}
    for name in (field.name for field in fields(QueueResult) if field.name in rows[0]):
        values = tuple(row[name] for row in rows)
        is_number = name not in ("method", "intervals", "warnings", "classes")
        kind = int if name in ("p99_in_system", "people") else float
        columns[name] = np.array(values, kind) if is_number else values
    return QueueResult(**columns)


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
    ours, theirs = model.utilization, trace.utilization
    if len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=_SAME_LOAD, atol=0):
        raise InputError("the two queues were evaluated at different utilizations")
    return wait_error(model.mean_wait, trace.mean_wait)
