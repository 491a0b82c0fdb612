"""The options of a question to a queue, beside those of the queue itself."""

import math
from typing import Any

from mapfit.base.errors import InputError
from mapfit.base.options import Option
from mapfit.base.quantities import moderate, number, seconds

GIVEN_TWICE = "the service time is given twice, since a utilization sets it too; leave one out"
_ROUNDING = 1e-9


def service_seconds(service_time: float | str) -> float:
    return moderate("the service time", seconds("the service time", service_time))


def _read_shrinkage(what: str, share: Any) -> float:
    if (value := number(what, share)) >= 1:
        raise InputError(f"{what} is a share below 1, such as 30% or 0.3, not {share}")
    return value


def people_for(servers: int, shrinkage: float) -> int:
    """Those to put on the roster, so that this many remain."""
    return math.ceil(servers / (1 - shrinkage) - _ROUNDING)


SERVICE_TIME = Option(
    "The mean service time, such as `250ms` or `3min`.", otherwise="the input's own", metavar="TIME"
)
WITHIN = Option(
    "Add the figure `service_level`: the share of all arrivals whose service starts this soon.",
    kind=float | None,
    read=seconds,
    metavar="TIME",
)
ONCE = Option(
    "The trace is all the work there is, so the servers need not keep up with its rate.",
    False,
    kind=bool,
)
SHRINKAGE = Option(
    "The share of paid time that people are away, such as `30%`. It adds those to put on the "
    "roster.",
    kind=float | None,
    read=_read_shrinkage,
    metavar="SHARE",
)
