"""The exact queue of a MAP, for any service."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from mapfit.arrays import Floats
from mapfit.errors import FitError, InputError, check_count
from mapfit.models.checks import check_model
from mapfit.models.map import MAP
from mapfit.models.markov import stationary
from mapfit.queues import deterministic, inversion, ramaswami
from mapfit.queues.figures import (
    TAIL,
    UTILIZATIONS,
    QueueFigures,
    Service,
    check_utilizations,
    service_process,
)
from mapfit.queues.markovian import QuasiBirthDeath
from mapfit.queues.replay import replay_distribution
from mapfit.traces.trace import TraceLike, as_trace

MAX_DETERMINISTIC_ORDER = 64  # Newton's method solves a system of order² unknowns
MAX_JOINT_PHASES = 2048
# Beyond this many levels, or arrivals per service time, inversion is faster than recursion.
_WALK_LEVELS, _WALK_RATE = 4096, 50.0


class _Solution(Protocol):
    """A solved queue whose mean service time is 1."""

    def mean_wait(self) -> float: ...
    def distribution(self, count: int) -> Floats: ...
    def tail(self, level: int) -> float: ...
    def percentile(self, tail: float) -> int: ...


class _Deterministic:
    def __init__(self, D0: Floats, D1: Floats, load: float) -> None:
        self.D0, self.D1, self.G = D0, D1, deterministic.first_passage(D0, D1).G
        self.load = load

    @cached_property
    def idle(self) -> Floats:
        return (1 - self.load) * stationary(self.D0 + self.D1 @ self.G)

    def mean_wait(self) -> float:
        workload = deterministic.workload(self.D0, self.D1, self.G)[0]
        return float(workload @ self.D1.sum(axis=1) / self.load)

    def distribution(self, count: int) -> Floats:
        return ramaswami.distribution(self.D0, self.D1, self.G, self.idle, count)

    def tail(self, level: int) -> float:
        return inversion.tail(self.D0, self.D1, self.idle, level)

    def percentile(self, tail: float) -> int:
        walked = 1
        if self.D1.sum(axis=1).max() < _WALK_RATE:
            walked = len(
                ramaswami.distribution(self.D0, self.D1, self.G, self.idle, _WALK_LEVELS, tail)
            )
            if walked < _WALK_LEVELS:
                return walked - 1
        return inversion.percentile(self.D0, self.D1, self.idle, tail, walked - 1)


def solve_queue(
    model: MAP, utilizations: ArrayLike = UTILIZATIONS, service: Service = "deterministic"
) -> QueueFigures:
    """The stationary MAP/D/1, MAP/PH/1 or MAP/MAP/1 queue.

    A service model gives only the shape: it is rescaled to utilization × mean gap.
    """
    check_model(model, MAP)
    loads, process = check_utilizations(utilizations), service_process(service)
    solutions = [_solve(model, load, process) for load in loads]
    waits = np.array([_wait(solution) for solution in solutions])
    percentiles = np.array([solution.percentile(TAIL) for solution in solutions], dtype=np.int64)
    return QueueFigures(loads, waits * loads * model.mean, loads * (waits + 1), percentiles)


def mean_waits(
    model: MAP, utilizations: ArrayLike = UTILIZATIONS, service: Service = "deterministic"
) -> Floats:
    """Only the mean waits of `solve_queue`, in seconds."""
    check_model(model, MAP)
    loads, process = check_utilizations(utilizations), service_process(service)
    return np.array([_wait(_solve(model, load, process)) for load in loads]) * loads * model.mean


def queue_distribution(
    arrivals: MAP | TraceLike, utilization: float, count: int, service: Service = "deterministic"
) -> Floats:
    """The share of time with 0, 1, … count − 1 in the system, for a MAP or a replayed trace."""
    (load,) = check_utilizations([utilization])
    check_count("count", count, high=10_000_000)
    if isinstance(arrivals, MAP):
        return _solve(arrivals, load, service_process(service)).distribution(count)
    shares = replay_distribution(as_trace(arrivals), load, service)[:count]
    return np.pad(shares, (0, count - len(shares)))


def queue_tail(model: MAP, load: float, levels: Iterable[int], service: Service) -> Floats:
    """P(more than k in the system) for each k in `levels`, however large."""
    solution = _solve(model, load, service_process(service))
    return np.array([solution.tail(int(level)) for level in levels])


def _solve(model: MAP, load: float, service: MAP | None) -> _Solution:
    D0, D1 = model.D0 * (load * model.mean), model.D1 * (load * model.mean)
    if service is None and model.order > MAX_DETERMINISTIC_ORDER:
        raise InputError(
            f"MAP/D/1 is limited to order {MAX_DETERMINISTIC_ORDER}, and this MAP has order "
            f"{model.order}; reduce it or choose a random service time"
        )
    if service is not None and model.order * service.order > MAX_JOINT_PHASES:
        raise InputError(f"the arrival order × the service order exceeds {MAX_JOINT_PHASES}")
    try:
        return _Deterministic(D0, D1, load) if service is None else QuasiBirthDeath(D0, D1, service)
    except np.linalg.LinAlgError as error:
        raise FitError(f"the queue at utilization {load:g} is numerically singular") from error


def _wait(solution: _Solution) -> float:
    try:
        wait = solution.mean_wait()
    except np.linalg.LinAlgError:
        wait = math.nan
    if not -1e-9 < wait < math.inf:
        raise FitError("the MAP is too close to reducible for its queue to be computed")
    return max(wait, 0.0)
