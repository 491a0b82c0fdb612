"""The mean wait of the MAP/D/1 queue, with service time 1.

G, the phase change while the queue falls by one, solves G = exp(D0 + D1 G). Newton's method
finds it in a few steps even when the arrivals switch regime once in 10⁹ gaps, where plain
iteration crawls. Nothing is diagonalised, because a fitted D0 is often defective.
"""

import math

import numpy as np

from mapfit.arrays import Floats
from mapfit.compiled import kernel, shared
from mapfit.errors import FitError
from mapfit.models.markov import TAYLOR_NORM, TAYLOR_TERMS, expm_minus_identity, stationary

shared(stationary)
shared(expm_minus_identity)

# Convergence is quadratic, so the step after one this small is at rounding level.
_SETTLED = 1e-9
_REUSE_BELOW = 1e-4  # the Jacobian hardly changes over steps this small
_MAX_STEPS = 100


def first_passage(D0: Floats, D1: Floats) -> Floats:
    """G for rates given per service time."""
    G, converged = newton(D0, D1, np.zeros_like(D0))
    if not converged:
        raise FitError("the MAP/D/1 solver did not converge; the utilization is too close to 1")
    return G


@kernel
def exponential_and_derivative(Q: Floats, derivative: bool) -> tuple[Floats, Floats]:
    """exp(Q), and on request K[a, b, c, d] = ∂exp(Q)[a, d] / ∂Q[b, c] as an (n², n²) matrix.

    K = ∫ exp(Qs) ⊗ exp(Q(1 − s)) ds comes from the same scaling and squaring as exp(Q).
    """
    n = len(Q)
    squarings = max(0, math.ceil(math.log2(2 * np.abs(Q).max() / TAYLOR_NORM + 1e-300)))
    step = 0.5**squarings
    change = expm_minus_identity(Q * step)
    K = _short_derivative(Q * step) * step if derivative else np.zeros((1, 1))
    for _ in range(squarings):
        if derivative:
            E = change + np.eye(n)
            K = (E @ K.reshape(n, -1)).reshape(n * n, -1) + (K.reshape(-1, n) @ E).reshape(
                n * n, -1
            )
        change = 2 * change + change @ change
    return change + np.eye(n), K


@kernel
def _short_derivative(A: Floats) -> Floats:
    """Σ Aⁱ ⊗ Aʲ / (i + j + 1)!, the derivative of exp at a matrix of small norm."""
    n = len(A)
    powers = np.empty((TAYLOR_TERMS, n * n))
    weights = np.empty((TAYLOR_TERMS, TAYLOR_TERMS))
    power = np.eye(n)
    for i in range(TAYLOR_TERMS):
        for k in range(n * n):
            powers[i, k] = power[k // n, k % n]
        power = power @ A
        for j in range(TAYLOR_TERMS):
            weights[i, j] = (
                weights[i - 1, j + 1] if i and j + 1 < TAYLOR_TERMS else 1 / math.gamma(i + j + 2)
            )
    return powers.T @ (weights @ powers)


@kernel
def newton_matrix(K: Floats, D1: Floats) -> Floats:
    """The Jacobian of G − exp(D0 + D1 G) in G, with matrices flattened by rows."""
    n = len(D1)
    J = np.eye(n * n)
    for a in range(n):
        through = D1.T @ K[a * n : (a + 1) * n]
        for e in range(n):
            for d in range(n):
                for c in range(n):
                    J[a * n + d, e * n + c] -= through[e, c * n + d]
    return J


@kernel
def newton(D0: Floats, D1: Floats, start: Floats) -> tuple[Floats, bool]:
    """Newton's iteration for G. From zero it rises monotonically to the right root."""
    n = len(D0)
    G = start.copy()
    J = np.eye(n * n)
    size = 1.0
    for _ in range(_MAX_STEPS):
        fresh = size > _REUSE_BELOW or size < 0
        E, K = exponential_and_derivative(D0 + D1 @ G, fresh)
        if fresh:
            J = newton_matrix(K, D1)
        step = np.linalg.solve(J, (E - G).ravel()).reshape(n, n)
        G = np.maximum(G + step, 0.0)
        previous, size = size, np.abs(step).max()
        if size < _SETTLED and (fresh or size < 1e-5 * previous or size < 1e-13):
            return G, np.abs(G @ np.ones(n) - 1).max() < 1e-6
        if not fresh and size > 0.01 * previous:
            size = -1.0  # the old Jacobian no longer converges quickly
    return G, False


@kernel
def mean_wait(D0: Floats, D1: Floats, G: Floats) -> float:
    """The mean wait in service times.

    With α stationary for D = D0 + D1 and y the idle vector, the mean workload by phase, w,
    solves w D = α − α D1 − y and w (1 − D1 1) = ρ/2. An arrival waits w D1 1 / ρ.
    """
    n = len(D0)
    rates = D1 @ np.ones(n)
    alpha = stationary(D0 + D1)
    load = alpha @ rates
    idle = (1 - load) * stationary(D0 + D1 @ G)
    system = D0 + D1
    right = alpha - alpha @ D1 - idle
    # One equation of w D is redundant. The busiest phase's gives way to the second condition.
    spare = np.argmax(alpha)
    for i in range(n):
        system[i, spare] = 1 - rates[i]
    right[spare] = load / 2
    return float(np.linalg.solve(system.T.copy(), right) @ rates / load)
