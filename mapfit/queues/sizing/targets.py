"""A target for a queue, such as "p95_wait<=20s" or "service_level(20s)>=80%"."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from mapfit.base.errors import InputError, suggestion
from mapfit.base.quantities import number, seconds
from mapfit.queues.figures import (
    FIGURES,
    is_share,
    is_time,
    percentile_of,
    service_level,
    within_of,
)

_FORM = re.compile(r"\s*([\w.-]+)\s*(?:\((.*)\))?\s*(<=|<|≤|>=|>|≥|=+)\s*(.+?)\s*")
_NAMES = (*FIGURES, "utilization", "service_level")
_AT_MOST, _AT_LEAST = ("<=", "<", "≤"), (">=", ">", "≥")


@dataclass(frozen=True)
class Target:
    """A lower limit on a service level, or an upper one on another figure. A time is in seconds."""

    figure: str
    limit: float
    strict: bool = False

    @classmethod
    def of(cls, text: str) -> "Target":
        found = _FORM.fullmatch(text) if isinstance(text, str) else None
        if not found:
            raise InputError(
                f'a target reads like "p95_wait<=20s", in quotes for the shell; not {text!r}'
            )
        written, within, sign, value = found.groups()
        name = _figure(written.lower().replace("-", "_"), within)
        limit = (seconds if is_time(name) else number)(f"the limit of {name}", value)
        target = cls(name, limit, sign in "<>")
        if target.is_floor:
            if sign not in _AT_LEAST:
                raise InputError(f"a service level has a lower limit, so write {name}>={value}")
            if not 0 < limit <= 1:
                raise InputError(f"a service level is a share such as 80% or 0.8, not {value}")
        elif sign not in _AT_MOST:
            raise InputError(f"this target is an upper limit, so write {name}<={value}")
        elif is_share(name) and limit >= 1:
            raise InputError(f"{name} is a share, so any queue meets {text}; write 1% or 0.01")
        return target

    @classmethod
    def all_of(cls, targets: str | Iterable[str]) -> tuple["Target", ...]:
        several = isinstance(targets, Iterable) and not isinstance(targets, str)
        wanted = tuple(map(cls.of, targets if several else [str(targets)]))
        if not wanted:
            raise InputError('give a target, such as --target "p95_wait<=20s"')
        return wanted

    @property
    def counts_in_system(self) -> bool:
        return self.figure.endswith("in_system")

    @property
    def is_floor(self) -> bool:
        return within_of(self.figure) is not None

    @property
    def is_perfect(self) -> bool:
        """Whether it leaves no room at all, as a loss of 0 does."""
        return self.limit == (1 if self.is_floor else 0)

    def holds(self, value: float) -> bool:
        """Rounding must not decide whether a constant service time meets a limit equal to it."""
        if math.isclose(value, self.limit, rel_tol=1e-12):
            return not self.strict
        return value > self.limit if self.is_floor else value < self.limit

    def __str__(self) -> str:
        signs = "≥>" if self.is_floor else "≤<"
        return f"{self.figure} {signs[self.strict]} {shown(self.figure, self.limit)}"


def _figure(name: str, within: str | None) -> str:
    percentile = percentile_of(name)
    if name not in _NAMES and not (percentile and percentile[1] < 1):
        raise InputError(f"unknown figure {name!r} in a target. {suggestion(name, _NAMES)}")
    if (name == "service_level") != (within is not None):
        raise InputError('a service level, and no other figure, has a time: "service_level(20s)"')
    return name if within is None else service_level(seconds("the service level's time", within))


def shown(figure: str, value: float) -> str:
    if math.isinf(value):
        return "infinite"
    if is_time(figure):
        return f"{value:.4g} s"
    return f"{100 * value:.4g}%" if is_share(figure) else f"{value:.4g}"


def listed(targets: Iterable[Target]) -> str:
    return " and ".join(map(str, targets))
