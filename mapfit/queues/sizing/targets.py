"""A target for a queue, such as "p95_wait<=20s"."""

import math
import re
from dataclasses import dataclass

from mapfit.base.errors import InputError, suggestion
from mapfit.base.quantities import number, seconds
from mapfit.queues.figures import FIGURES, PERCENTILE, SHARES, is_time

_FORM = re.compile(r"\s*([\w.-]+)\s*(<=|<|≤|>=|>|≥|=+)\s*(.+?)\s*")
_NAMES = (*FIGURES, "utilization")


@dataclass(frozen=True)
class Target:
    """An upper limit on a figure. A time is in seconds."""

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
        name, sign, value = found[1].lower().replace("-", "_"), found[2], found[3]
        percentile = PERCENTILE.fullmatch(name)
        if name not in _NAMES and not (percentile and float(percentile[1])):
            raise InputError(f"unknown figure {name!r} in a target. {suggestion(name, _NAMES)}")
        if sign not in ("<=", "<", "≤"):
            raise InputError(f"a target is an upper limit, so write {name}<={value}")
        limit = (
            seconds(f"the limit of {name}", value)
            if is_time(name)
            else number(f"the limit of {name}", value)
        )
        if name in SHARES and limit >= 1:
            raise InputError(f"{name} is a share, so any queue meets {text}; write 1% or 0.01")
        return cls(name, limit, sign == "<")

    def holds(self, value: float) -> bool:
        """Rounding must not decide whether a constant service time meets a limit equal to it."""
        return (
            not self.strict
            if math.isclose(value, self.limit, rel_tol=1e-12)
            else value < self.limit
        )

    def __str__(self) -> str:
        return f"{self.figure} {'<' if self.strict else '≤'} {shown(self.figure, self.limit)}"


def shown(figure: str, value: float) -> str:
    return (
        f"{value:.4g} s"
        if is_time(figure)
        else f"{100 * value:.4g}%"
        if figure in SHARES
        else f"{value:.4g}"
    )
