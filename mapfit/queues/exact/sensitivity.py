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
from mapfit.compiled import kernel
from mapfit.models.dense import add, norm, product, scaled, zeros
from mapfit.models.map import MAP
from mapfit.models.markov import stationary
from mapfit.queues.exact.inversion import euler_weights
from mapfit.queues.exact.levels import Geometric
from mapfit.queues.exact.markovian import kron
from mapfit.queues.exact.passage import exponential, stein_equation, workload

_MAX_DOUBLINGS = 64
_DAMPING = 9.0  # the relative aliasing error is about exp(−_DAMPING)
_EULER_WEIGHTS = np.exp(_DAMPING / 2) * euler_weights(5, 7) * (-1.0) ** np.arange(13)
_EULER_NODES = _DAMPING / 2 + 1j * np.pi * np.arange(len(_EULER_WEIGHTS))


class Sensitivity(NamedTuple):
    """Figures of a queue and their gradients, with one figure in each row."""

    values: Floats
    by_D0: Floats
    by_D1: Floats
    by_alpha: Floats


def deterministic_sensitivity(
    D0: Floats, D1: Floats, G: Floats, levels: Sequence[float]
) -> Sensitivity:
    """The mean wait of MAP/D/1, then P(workload > level) for each level.

    The number in system is the workload rounded up.
    """
    (w,), solver, spare, (alpha,), (g,) = workload(D0, D1, D0 + D1 @ G)
    rates = D1.sum(axis=1)
    load = alpha @ rates
    u = solver @ rates / load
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
    Q = D0 + D1 @ G
    shifts = lapack.dgesv(g - Q, (1 - load) * by_idle.T)[2].T
    by_Q = np.array([_through_passage(Q, D1, np.outer(shift, g)).T for shift in shifts])
    return Sensitivity(values, by_D0 + by_Q, by_D1 + by_Q @ G.T, by_alpha)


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


@kernel
def _through_passage(Q: Floats, D1: Floats, by_Q: Floats) -> Floats:
    """A transposed gradient in Q = D0 + D1 G, with what it gains as G = exp(Q) follows."""
    n = len(Q)
    change, early, late = exponential(Q, D1, 1.0, True)
    stein, by_G, total = stein_equation(change, early, late, 1, True), zeros(n, n), by_Q
    for _ in range(30 if len(stein) else 0):
        step = add(product(total, D1), -1.0, by_G)
        for j in range(n):  # G stays stochastic, so a constant in a column has no effect
            mean = 0.0
            for i in range(n):
                mean += step[i, j] / n
            for i in range(n):
                step[i, j] -= mean
        for k in range(2, len(stein), 2):
            add(step, 1.0, product(product(stein[k + 1], step), stein[k]))
        step = product(step, stein[1])
        add(by_G, 1.0, add(product(product(change, step), stein[0]), 1.0, step))
        both, size = zeros(2 * n, 2 * n), norm(by_G) + 1e-300
        for i in range(n):
            for j in range(n):
                both[i, j], both[n + i, n + j], both[i, n + j] = Q[i, j], Q[i, j], by_G[i, j] / size
        both, total = exponential(both, both, 1.0, False)[0], scaled(1.0, by_Q)
        for i in range(n):
            for j in range(n):
                total[i, j] += both[i, n + j] * size
        if norm(step) < 1e-5 * size:
            break
    return total


def markovian_sensitivity(D0: Floats, D1: Floats, service: MAP) -> Sensitivity:
    """For MAP/MAP/1, back through x_0 and through R's equation up + R local + R² down = 0."""
    arrivals, phases = np.eye(len(D0)), np.eye(service.order)
    idling, down = kron(D0, phases), kron(arrivals, service.D1)
    local, load = idling + kron(arrivals, service.D0), stationary(D0 + D1) @ D1.sum(axis=1)
    queue = Geometric(kron(D1, phases), local, down)
    R, ahead, idle = queue.R, queue.ahead, (1 - load) * stationary(idling + queue.returns)
    # The wait is x_0 B² 1 / load with B = R (I − R)⁻¹, and dB = (I − R)⁻¹ dR (I − R)⁻¹.
    B = R @ ahead
    once = B.sum(axis=1) / load
    by_R = np.outer(idle @ ahead, ahead @ once) + np.outer(idle @ B @ ahead, queue.onward / load)
    boundary = np.outer(np.ones(len(R)), idle / idle.sum()) - idling - R @ down
    by_idling = np.outer(idle, np.linalg.solve(boundary, B @ once))
    by_R += by_idling @ down.T
    visits = np.linalg.inv(-(local + R @ down))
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
