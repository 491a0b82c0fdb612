"""The gradient of the mean wait in the arrival rates, by the adjoint of each solver.

Rates are per service time. A gradient holds for the changes that keep the rows of D0 + D1
summing to zero and the load as it is. The stationary vector α counts as an argument of its
own, so that a caller with many functions of α differentiates it once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mapfit.arrays import Floats
from mapfit.models.map import MAP
from mapfit.queues import deterministic
from mapfit.queues.deterministic import Passage
from mapfit.queues.inversion import euler_weights
from mapfit.queues.markovian import QuasiBirthDeath

_MAX_DOUBLINGS = 64
_DAMPING = 9.0  # the relative aliasing error is about exp(−_DAMPING)
_EULER_WEIGHTS = np.exp(_DAMPING / 2) * euler_weights(plain=5, averaged=7)
_EULER_NODES = _DAMPING / 2 + 1j * np.pi * np.arange(len(_EULER_WEIGHTS))


class Sensitivity(NamedTuple):
    """Figures of a queue and their gradients, with one figure in each row."""

    values: Floats
    by_D0: Floats
    by_D1: Floats
    by_alpha: Floats


def deterministic_sensitivity(
    D0: Floats, D1: Floats, passage: Passage, levels: Sequence[float]
) -> Sensitivity:
    """The mean wait of MAP/D/1, then P(workload > level) for each level.

    The number in system is the workload rounded up.
    """
    w, system, spare, alpha, g = deterministic.workload(D0, D1, passage.G)
    rates = D1.sum(axis=1)
    load = alpha @ rates
    u = lapack.dgesv(system, rates / load)[2]
    through_rates = 1 / load + u[spare]
    u[spare] = 0.0
    figures = [
        (
            w @ rates / load,
            -w[:, None] * u,
            through_rates * w[:, None] - (w + alpha)[:, None] * u,
            u - D1 @ u,
            -u,
        )
    ]
    figures += [_tail(D0, D1, (1 - load) * g, level) for level in levels]
    values, by_D0, by_D1, by_alpha, by_idle = map(np.array, zip(*figures, strict=True))
    by_Q = _through_idle(D0, D1, passage, g, (1 - load) * by_idle)
    return Sensitivity(values, by_D0 + by_Q, by_D1 + by_Q @ passage.G.T, by_alpha)


def _tail(
    D0: Floats, D1: Floats, idle: Floats, level: float
) -> tuple[float, Floats, Floats, Floats, Floats]:
    """P(workload > level), and its gradients in D0, D1, α and the idle vector.

    The workload's distribution function has the transform idle (sI + D0 + e⁻ˢ D1)⁻¹ 1.
    Euler's inversion with few terms is good to about 10⁻⁴, and needs no matrix exponential.
    """
    s = _EULER_NODES / level
    delay, weights = np.exp(-s), _EULER_WEIGHTS / level
    inverse = np.linalg.inv(D0 + s[:, None, None] * np.eye(len(D0)) + delay[:, None, None] * D1)
    left, right = (idle @ inverse).T * weights, inverse.sum(axis=2)
    by_idle = -(weights @ right).real
    value = (weights / s).sum().real + idle @ by_idle
    return value, (left @ right).real, (left * delay @ right).real, np.zeros(len(D0)), by_idle


def _through_idle(D0: Floats, D1: Floats, passage: Passage, g: Floats, by_g: Floats) -> Floats:
    """From gradients in g, stationary for Q = D0 + D1 G, to gradients in Q as G follows it."""
    n, count = len(D0), len(by_g)
    shifts = lapack.dgesv(g - D0 - D1 @ passage.G, by_g.T)[2]
    by_G = passage.solve(((g @ D1)[:, None, None] * shifts).reshape(n * n, count), transposed=True)
    through_G = (passage.K.reshape(n, n * n, n) @ by_G.reshape(n, n, count)).sum(axis=0)
    return g[:, None] * shifts.T[:, None, :] + through_G.T.reshape(count, n, n)


def markovian_sensitivity(D0: Floats, D1: Floats, service: MAP) -> Sensitivity:
    """For MAP/MAP/1, back through x_0 and through R's equation up + R local + R² down = 0."""
    queue = QuasiBirthDeath(D0, D1, service)
    R, idle, down = queue.R, queue.idle, queue.down
    ahead = np.linalg.inv(np.eye(len(R)) - R)
    # The wait is x_0 B² 1 / load with B = R (I − R)⁻¹, and dB = (I − R)⁻¹ dR (I − R)⁻¹.
    B = R @ ahead
    once = B.sum(axis=1) / queue.load
    by_R = np.outer(idle @ ahead, ahead @ once) + np.outer(
        idle @ B @ ahead, queue.onward / queue.load
    )
    boundary = np.outer(np.ones(len(R)), idle / idle.sum()) - queue.idling - R @ down
    by_idling = np.outer(idle, np.linalg.solve(boundary, B @ once))
    by_R += by_idling @ down.T
    visits = np.linalg.inv(-(queue.local + R @ down))
    left, right = R.T, (down @ visits).T
    for _ in range(_MAX_DOUBLINGS):  # Smith's doubling for the Stein equation
        by_R = by_R + left @ by_R @ right
        left, right = left @ left, right @ right
        if left.max() < 1e-15:
            break
    by_up = by_R @ visits.T
    shape = (len(D0), service.order) * 2
    by_D0, by_D1 = (
        np.einsum("aibi->ab", x.reshape(shape)) for x in (by_idling + R.T @ by_up, by_up)
    )
    return Sensitivity(
        np.array([idle @ B @ once]), by_D0[None], by_D1[None], np.zeros((1, len(D0)))
    )
