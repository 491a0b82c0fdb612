"""Quasi-birth-death processes: chains whose level moves by one, with a block of phases on each."""

import math

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.compiled import kernel
from mapfit.base.errors import FitError
from mapfit.models.dense import add, identity, norm, product, row_sums, scaled, sojourn_times, zeros
from mapfit.queues.engines.interface import TooLargeError

_MAX_DOUBLINGS = 64
_UNRESOLVED = 1e-17  # the probability of climbing too far for the doublings so far
_MAX_ENTRIES, _MAX_OPERATIONS = 5e7, 2e10  # 400 MB, and some seconds


def check_size(levels: int, phases: int, reach: int = 1) -> None:
    """`reach` is the number of levels that one move can rise."""
    entries = levels * max(phases**2, 16)
    if entries > _MAX_ENTRIES or entries * phases * reach > _MAX_OPERATIONS:
        raise TooLargeError(f"it has {levels:,} levels of {phases:,} phases")


class Geometric:
    """Levels without end, x_k = x_0 Rᵏ. Each method takes x_0.

    Attributes:
        returns: the rates of leaving a level upwards, by the phase on coming back.
        onward: (I − R)⁻¹ 1, the mass of a level and of all above it, per unit of that level.
    """

    def __init__(self, up: Floats, local: Floats, down: Floats) -> None:
        self.returns = up @ first_passage(up, local, down)
        self.R = up @ sojourn_times(local + self.returns, row_sums(down))
        self.ahead = np.linalg.inv(np.eye(len(up)) - self.R)
        self.onward = self.ahead.sum(axis=1)
        if not self.onward.min() > 0:
            raise FitError("the queue is too long to be computed; lower the utilization")

    def mean(self, first: Floats) -> float:
        return float(first @ self.R @ self.ahead @ self.onward)

    def distribution(self, first: Floats, count: int) -> Floats:
        rows, power = first[None, :], self.R
        while len(rows) < count:
            rows, power = np.vstack([rows, rows @ power]), power @ power
        return rows[:count].sum(axis=1)

    def tail(self, first: Floats, level: int) -> float:
        """The mass above `level`."""
        return float(first @ np.linalg.matrix_power(self.R, level + 1) @ self.onward)

    def percentile(self, first: Floats, tail: float) -> int:
        """The least level with no more than `tail` above it."""
        powers = [self.R]
        while first @ powers[-1] @ self.onward > tail:
            powers.append(powers[-1] @ powers[-1])
        row, level = first, 0
        for digit in reversed(range(len(powers))):
            if row @ powers[digit] @ self.onward > tail:
                row, level = row @ powers[digit], level + (1 << digit)
        return level


@kernel
def first_passage(up: Floats, local: Floats, down: Floats) -> Floats:
    """The phase on first falling one level, by Latouche and Ramaswami's logarithmic reduction."""
    stay = sojourn_times(local, add(row_sums(up), 1.0, row_sums(down)))
    rise, fall = product(stay, up), product(stay, down)
    G, climbing = scaled(1.0, fall), scaled(1.0, rise)
    for _ in range(_MAX_DOUBLINGS):
        back = add(product(rise, fall), 1.0, product(fall, rise))
        rise, fall = product(rise, rise), product(fall, fall)
        stay = sojourn_times(back, add(row_sums(rise), 1.0, row_sums(fall)))
        rise, fall = product(stay, rise), product(stay, fall)
        add(G, 1.0, product(climbing, fall))
        climbing = product(climbing, rise)
        if norm(climbing) < _UNRESOLVED:
            break
    return G


@kernel
def reduced(
    up: Floats, local: Floats, down: Floats, leaving: Floats, returns: Floats
) -> tuple[Floats, Floats]:
    """Remove levels from the top down. Level k also falls at the rate leaving[k], in any phase.

    `returns` are those of the top level. The result is each R_k in x_k = x_{k−1} R_k, and the
    `returns` of the level below them all.
    """
    n = len(up)
    steps, one = zeros(len(leaving) * n, n).reshape(len(leaving), n, n), identity(n)
    for k in range(len(leaving) - 1, -1, -1):
        falling = add(scaled(leaving[k], one), 1.0, down)
        visits = sojourn_times(add(scaled(1.0, local), 1.0, returns), row_sums(falling))
        returns = product(add(steps[k], 1.0, product(up, visits)), falling)
    return steps, returns


@kernel
def unwound(first: Floats, steps: Floats) -> Floats:
    """The row `first` and its products with more and more `steps`, scaled to a sum of 1.

    With thousands of servers they span far more than a double's range, so each keeps its log.
    """
    count = len(steps) + 1
    rows, logs, most = zeros(count, first.shape[1]), zeros(count, 1), 0.0
    add(rows[:1], 1 / norm(first), first)
    for k in range(1, count):
        row = product(rows[k - 1 : k], steps[k - 1])
        size = norm(row) + 1e-300
        add(rows[k : k + 1], 1 / size, row)
        logs[k, 0] = logs[k - 1, 0] + math.log(size)
        most = max(most, logs[k, 0])
    total = 0.0
    for k in range(count):
        logs[k, 0] = math.exp(logs[k, 0] - most) if logs[k, 0] - most > -690 else 0.0
        total += logs[k, 0]
    for k in range(count):
        for i in range(rows.shape[1]):
            rows[k, i] *= logs[k, 0] / total
    return rows
