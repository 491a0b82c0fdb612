"""The options of a question to a queue, beside those of the queue itself."""

import math
from dataclasses import dataclass
from typing import Any

from mapfit.base.errors import InputError
from mapfit.base.options import Option, option, settle
from mapfit.base.quantities import moderate, number, seconds
from mapfit.base.wall_clock import WEEK
from mapfit.queues.description import MAX_SERVERS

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


def _read_growth(what: str, growth: Any) -> float:
    if isinstance(growth, float | int) and -1 < growth < math.inf:
        return float(growth)
    written = str(growth).strip()
    size = number(what, written.removeprefix("-").removeprefix("+"))
    if size >= 1 and (written.startswith("-") or not written.endswith("%")):
        raise InputError(f"{what} is a share above -100%, such as 20%, -5% or 150%; not {growth}")
    return -size if written.startswith("-") else size


@dataclass(frozen=True)
class PlanOptions:
    slot: float = option(
        "The length of a slot, in which the servers stay the same.",
        3600.0,
        otherwise="1h",
        read=seconds,
        metavar="TIME",
        least=1,
        most=WEEK,
    )
    days: int | None = option(
        "The number of days to plan.", otherwise="7, or those of the forecast", least=1, most=366
    )
    growth: float = option(
        "More arrivals than are expected, such as `20%` or `-5%`.",
        0.0,
        read=_read_growth,
        metavar="SHARE",
    )
    min_servers: int = option("No slot has fewer servers.", 0, least=0, most=MAX_SERVERS)
    hold: float | None = option(
        "Keep each number of servers for at least this long.",
        otherwise="one slot",
        read=seconds,
        metavar="TIME",
    )

    def __post_init__(self) -> None:
        settle(self)

    @property
    def held_slots(self) -> int:
        return max(math.ceil(round((self.hold or 0) / self.slot, 9)), 1)
