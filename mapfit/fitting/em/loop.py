"""The one EM loop, and the E-step that all structures share."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats
from mapfit.base.compiled import kernel
from mapfit.models.map import MAP
from mapfit.scoring.rounded import Rounded, forward

_LOG_RANGE = 45.0  # of a parameter, in units of the mean gap; it keeps the chain irreducible
_PATIENCE = 3  # cycles over which the gain is averaged


class Structure(Protocol):
    """A family of MAPs, over a vector of the logarithms of its parameters."""

    def step(self, logs: Floats, data: Rounded) -> tuple[float, Floats]:
        """The mean log-likelihood of the parameters, and the parameters after one EM step."""

    def model(self, logs: Floats) -> MAP: ...


@dataclass(frozen=True, eq=False)
class Run:
    """`history` holds the mean log-likelihood, in the data's unit, as of each cycle."""

    structure: Structure
    logs: Floats
    history: tuple[float, ...] = ()
    converged: bool = False

    @property
    def value(self) -> float:
        return self.history[-1]


def improve(run: Run, data: Rounded, cycles: int, tolerance: float) -> Run:
    """Two EM steps and a leap along their path make a cycle; a leap that loses is undone.

    Varadhan and Roland's SQUAREM. The likelihood never falls.
    """
    step = run.structure.step
    logs, history, longest = run.logs, list(run.history), 2.0
    value, once = step(logs, data)
    history = history or [value]
    for _ in range(cycles):
        if not math.isfinite(value):
            break
        middle, twice = step(once, data)
        first, bend = once - logs, twice - 2 * once + logs
        # Parameters that are dying out move steadily in their logarithm, and do not count.
        alive = np.exp(np.minimum(once, 0) / 2)
        length = min(
            max(np.linalg.norm(first * alive) / (np.linalg.norm(bend * alive) + 1e-300), 1.0),
            longest,
        )
        logs = bounded(twice + np.clip(logs + 2 * length * first + length**2 * bend - twice, -3, 3))
        logs = step(logs, data)[1] if length > 1 else logs
        value, following = step(logs, data)
        if value >= middle:
            once, longest = following, longest * (2 if length == longest else 1)
        else:
            logs, value, once, longest = once, middle, twice, max(longest / 4, 1.0)
        history.append(value)
        if len(history) > _PATIENCE and value - history[-1 - _PATIENCE] < _PATIENCE * tolerance:
            return replace(run, logs=logs, history=tuple(history), converged=True)
    return replace(run, logs=logs, history=tuple(history), converged=False)


def bounded(logs: Floats) -> Floats:
    return np.clip(np.nan_to_num(logs, nan=-_LOG_RANGE), -_LOG_RANGE, _LOG_RANGE / 2)


def expectations(tables: Floats, log_sizes: Floats, data: Rounded) -> tuple[float, Floats]:
    """The mean log-likelihood from an even start, and the total's gradient in each table."""
    n = tables.shape[1]
    kept = np.empty((len(data.index), n))
    total = forward(tables, log_sizes, data.index, np.full(n, 1 / n), kept)
    slopes = _backward(tables, data.index, kept) if math.isfinite(total) else np.ones_like(tables)
    return total / len(data.index), slopes


@kernel
def _backward(tables: Floats, index: NDArray[np.int32], kept: Floats) -> Floats:
    n = tables.shape[1]
    slopes = np.zeros_like(tables)
    after, before = np.ones(n), np.empty(n)
    for t in range(len(index) - 1, -1, -1):
        node, whole, size = index[t], 1e-300, 0.0
        for i in range(n):
            value = 0.0
            for j in range(n):
                value += tables[node, i, j] * after[j]
            before[i] = value
            whole += kept[t, i] * value
            size += value
        share = 1 / whole
        for i in range(n):
            weight = kept[t, i] * share
            for j in range(n):
                slopes[node, i, j] += weight * after[j]
        factor = 1.0 if 1e-30 < size < 1e30 else 1 / (size + 1e-300)
        for i in range(n):
            after[i] = before[i] * factor
    return slopes
