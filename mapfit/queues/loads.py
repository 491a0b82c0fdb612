"""A queue's load, and the utilizations at which queues are scored and fits are calibrated."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, finite_array
from mapfit.base.errors import InputError

UTILIZATIONS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
CALIBRATION_LOADS = tuple(round(0.175 + 0.05 * k, 3) for k in range(16))
MAX_UTILIZATION = 1_000_000
_ROUNDING = 1e-12


def offered_load(rate: float, service_time: float) -> float:
    """The servers that the arrivals would keep busy.

    A whole number stays whole, lest rounding let just so many servers seem to keep up.
    """
    offered = rate * service_time
    whole = float(np.rint(offered))
    return whole if math.isclose(offered, whole, rel_tol=_ROUNDING) else offered


def check_utilizations(utilizations: ArrayLike, sheds_load: bool = False) -> Floats:
    loads = finite_array("the utilizations", np.atleast_1d(utilizations), 1)
    limit = MAX_UTILIZATION if sheds_load else 1
    for load in loads:
        if 0 < load < limit:
            continue
        message = f"a utilization must lie strictly between 0 and {limit:,}, not {load:g}"
        if load >= 1 and not sheds_load:
            message += "; only a capacity or a patience keeps such a queue finite"
        raise InputError(message)
    return loads


def calibration_loads(scored: Iterable[float]) -> list[float]:
    """CALIBRATION_LOADS, with any that is also scored moved off it."""
    taken = set(np.round(list(scored), 6))
    moves = (0, -0.0125, 0.0125, -0.00625, 0.00625)
    return [
        next((x for move in moves if (x := round(load + move, 6)) not in taken), load)
        for load in CALIBRATION_LOADS
    ]
