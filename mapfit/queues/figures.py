"""The names of a queue's figures, and what kind of number each is."""

import math
import re
from typing import Any

# In the order of a result. Any other percentile, such as p99.9_wait, can be a target.
FIGURES = (
    "mean_wait", "p95_wait", "p99_wait", "mean_response", "p95_response", "p99_response",
    "wait_probability", "loss", "abandoned", "mean_in_system", "p99_in_system",
)  # fmt: skip
CLASS_FIGURES = FIGURES[:-2]
SHARES = ("wait_probability", "loss", "abandoned")
SHED = ("loss", "abandoned")
PERCENTILE = re.compile(r"p(\d\d(?:\.\d{1,2})?)_(wait|response|in_system)")
TAIL = 0.01  # the 99th percentile

_SERVICE_LEVEL = re.compile(r"service_level\((.+)s\)")


def is_time(name: str) -> bool:
    return name.endswith(("_wait", "_response"))


def is_share(name: str) -> bool:
    return name in SHARES or name.startswith("service_level")


def service_level(within: float) -> str:
    """The name of the share of all arrivals whose service starts within that time."""
    return f"service_level({within:.15g}s)"


def within_of(name: str) -> float | None:
    """The time in the name of a service level. It is None for any other figure."""
    found = _SERVICE_LEVEL.fullmatch(name)
    return float(found[1]) if found else None


def percentile_of(name: str) -> tuple[str, float] | None:
    """What a percentile is of, and the share above it. It is None for any other figure."""
    found = PERCENTILE.fullmatch(name)
    return (found[2], round(1 - float(found[1]) / 100, 12)) if found else None


def for_json(figures: Any) -> Any:
    """JSON has no infinity, so None stands for it, at any depth."""
    if isinstance(figures, dict):
        return {name: for_json(value) for name, value in figures.items()}
    if isinstance(figures, list | tuple):
        return [for_json(value) for value in figures]
    return None if figures == math.inf else figures
