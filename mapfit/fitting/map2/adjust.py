"""OMAM, the ordered moment adjusting method: move one figure at a time into its range."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mapfit.base.errors import InputError
from mapfit.fitting.map2.forms import Map2Point, highest_gamma, highest_n3, lowest_gamma, lowest_n3

# How far a result stays from an open boundary. Closer in, the rates run off to 0 or infinity.
MARGIN = 1e-5
PRIORITY = ("n2", "n3", "gamma")


def adjusted(n2: float, n3: float, gamma: float, priority: Sequence[str] = PRIORITY) -> Map2Point:
    """The feasible point that keeps the figures as well as it can, in the order of `priority`."""
    if not isinstance(priority, Sequence) or sorted(map(str, priority)) != sorted(PRIORITY):
        raise InputError(f"the priority must list n2, n3 and gamma once each, not {priority!r}")
    if not all(map(math.isfinite, (n2, n3, gamma))):
        raise InputError("n₂, n₃ and γ must be finite")
    gamma = _clip(gamma, MARGIN - 1, 1 - MARGIN)
    # `place` completes the leading moment to (n₂, n₃). At `roomiest`, γ has its widest range.
    place: Callable[[float, float], tuple[float, float]]
    roomiest: Callable[[float], float]
    if priority.index("n2") < priority.index("n3"):
        lead, other, place, roomiest, centre = _valid_n2(n2), n3, _with_n2, roomiest_n3, 2 + MARGIN
    else:
        lead, other, place, roomiest, centre = (
            max(n3, 2.0),
            n2,
            _with_n3,
            _roomiest_n2,
            3 + 3 * MARGIN,
        )

    def allows(lead: float, other: float) -> bool:
        pair = place(lead, other)
        return bool(lowest_gamma(*pair) <= gamma <= highest_gamma(*pair))

    if priority[0] == "gamma":
        lead = _nearest(lead, centre, lambda x: allows(x, roomiest(x)))
    if priority[2] != "gamma":
        other = _nearest(other, roomiest(lead), lambda x: allows(lead, x))
    n2, n3 = place(lead, other)
    return Map2Point(
        n2, n3, _clip(gamma, float(lowest_gamma(n2, n3)), float(highest_gamma(n2, n3)))
    )


def _clip(x: float, low: float, high: float) -> float:
    return float(min(max(x, low), high))


def _valid_n2(n2: float) -> float:
    return max(n2, 2 + MARGIN) if n2 >= 2 else _clip(n2, 1.5, 2 - MARGIN)


def least_n3(n2: Any) -> Any:
    """Just above the open bound 3n₂/2, for n₂ > 2."""
    return 1.5 * n2 + MARGIN * np.minimum(n2 - 2, 1.0)


def _with_n2(n2: float, n3: float) -> tuple[float, float]:
    n2 = _valid_n2(n2)
    return n2, float(max(n3, least_n3(n2))) if n2 > 2 else _clip(n3, lowest_n3(n2), highest_n3(n2))


def _with_n3(n3: float, n2: float) -> tuple[float, float]:
    if n3 >= 3:
        return _with_n2(max(min(n2, (n3 - MARGIN) / 1.5), 2.0), n3)
    return _with_n2(_clip(n2, 6 / (6 - n3), _roomiest_n2(n3)), n3)


def roomiest_n3(n2: float) -> float:
    """The n₃ at which γ has its widest range."""
    n2 = _valid_n2(n2)
    return 9 - 12 / n2 if n2 > 2 else float(lowest_n3(n2))  # eq. 13, or the lower bound


def _roomiest_n2(n3: float) -> float:
    if n3 >= 3:
        return 12 / (9 - n3) if n3 < 6 else n3 / 1.5
    return _nearest(2 - MARGIN, 1.5, lambda n2: lowest_n3(n2) <= n3)


def _nearest(wanted: float, safe: float, holds: Callable[[float], bool]) -> float:
    """The point nearest to `wanted`, on the way from `safe`, at which `holds` still does."""
    if holds(wanted):
        return wanted
    for _ in range(60):
        middle = (wanted + safe) / 2
        wanted, safe = (wanted, middle) if holds(middle) else (middle, safe)
    return safe
