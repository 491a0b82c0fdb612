"""The MAP/MAP/1 queue, of which MAP/PH/1 and MAP/M/1 are special cases.

The number in system is the level of a quasi-birth-death process, solved by the logarithmic
reduction of Latouche and Ramaswami. The service phase stands still while the server is idle.
"""

import numpy as np

from mapfit.arrays import Floats
from mapfit.compiled import kernel, shared
from mapfit.errors import FitError
from mapfit.models.map import MAP
from mapfit.models.markov import stationary

shared(stationary)

_MAX_DOUBLINGS = 64
_UNRESOLVED = 1e-17  # the probability of climbing too far for the doublings so far


class QuasiBirthDeath:
    """x_k = x_1 R^(k−1) for k ≥ 1, over pairs of an arrival and a service phase."""

    def __init__(self, D0: Floats, D1: Floats, service: MAP) -> None:
        arrivals, phases = np.eye(len(D0)), np.eye(service.order)
        self.load = float(stationary(D0 + D1) @ D1.sum(axis=1)) * service.mean
        up, idling = _kron(D1, phases), _kron(D0, phases)
        local, down = idling + _kron(arrivals, service.D0), _kron(arrivals, service.D1)
        self.idling, self.local, self.down = idling, local, down
        G = _first_passage(up, local, down)
        self.R = up @ np.maximum(np.linalg.inv(-(local + up @ G)), 0.0)
        self.idle = (1 - self.load) * stationary(idling + up @ G)
        # (I − R)⁻¹ 1: the mass of a level and of all above it, per unit of that level.
        self.onward = np.linalg.solve(np.eye(len(G)) - self.R, np.ones(len(G)))
        if not abs(self.idle @ self.onward - 1) < 1e-4:
            raise FitError("the MAP/MAP/1 solver lost its precision; the queue is too long")

    def mean_wait(self) -> float:
        """By Little's law from the mean number waiting, x_0 R² (I − R)⁻² 1."""
        weights = np.linalg.solve(np.eye(len(self.R)) - self.R, self.onward)
        return float(self.idle @ self.R @ self.R @ weights / self.load)

    def distribution(self, count: int) -> Floats:
        """P(0), …, P(count − 1)."""
        rows, power = self.idle[None, :], self.R
        while len(rows) < count:
            rows, power = np.vstack([rows, rows @ power]), power @ power
        shares: Floats = rows[:count].sum(axis=1)
        return shares

    def tail(self, level: int) -> float:
        """P(more than `level` in the system)."""
        return float(self.idle @ np.linalg.matrix_power(self.R, level + 1) @ self.onward)

    def percentile(self, tail: float) -> int:
        """The least k with P(more than k) ≤ tail."""
        powers = [self.R]
        while self.idle @ powers[-1] @ self.onward > tail:
            powers.append(powers[-1] @ powers[-1])
        row, level = self.idle, 0
        for digit in reversed(range(len(powers))):
            if row @ powers[digit] @ self.onward > tail:
                row, level = row @ powers[digit], level + (1 << digit)
        return level


def _kron(a: Floats, b: Floats) -> Floats:
    """np.kron for square matrices, without its overhead, which would dominate small queues."""
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), -1)


@kernel
def _first_passage(up: Floats, local: Floats, down: Floats) -> Floats:
    identity = np.eye(len(up))
    stay = np.linalg.inv(-local)
    rise, fall = stay @ up, stay @ down
    G, climbing = fall.copy(), rise.copy()
    for _ in range(_MAX_DOUBLINGS):
        stay = np.linalg.inv(identity - rise @ fall - fall @ rise)
        rise, fall = stay @ (rise @ rise), stay @ (fall @ fall)
        # Rounding in the row sums would grow fourfold with each doubling.
        totals = ((rise + fall) @ np.ones(len(up))).reshape(-1, 1)
        rise, fall = rise / totals, fall / totals
        G += climbing @ fall
        climbing = climbing @ rise
        if climbing.max() < _UNRESOLVED:
            break
    return np.maximum(G, 0.0)
