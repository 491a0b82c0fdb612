"""The mean wait of the MAP/D/1 queue, with service time 1.

G, the phase change while the queue falls by one, solves G = exp(D0 + D1 G). Newton's method
finds it in a few steps even when the arrivals switch regime once in 10⁹ gaps, where plain
iteration crawls. Nothing is diagonalised, because a fitted D0 is often defective.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from mapfit.arrays import Floats
from mapfit.compiled import kernel, shared
from mapfit.errors import FitError
from mapfit.models.markov import TAYLOR_NORM, TAYLOR_TERMS, expm_minus_identity, stationary

shared(stationary)
shared(expm_minus_identity)

_MAX_STEPS, _GUESS_STEPS = 200, 30
# Steps are measured against each entry, down to _TINY: the tiny entries are the rare switches
# between regimes, and the mean wait magnifies their relative error.
_TINY = 1e-9
_CLOSE, _SETTLED = 1e-4, 1e-14
_CONTRACTION = 0.3  # an old Jacobian is kept while it shrinks the steps at least this fast
_DERIVATIVE_SKIPS = 2  # squarings that the derivative leaves to its series; it needs few digits


class Passage(NamedTuple):
    """G, with the derivative K of the exponential there and the LU factors of Newton's matrix."""

    G: Floats
    K: Floats
    factors: tuple[Floats, Any]

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        return lapack.dgetrs(*self.factors, right, trans=0 if transposed else 1)[0]


def _linearised(D0: Floats, D1: Floats, G: Floats) -> Passage:
    K = _derivative(D0 + D1 @ G)
    lu, pivots, _ = lapack.dgetrf(_newton_matrix(K, D1).T, overwrite_a=True)
    return Passage(G, K, (lu, pivots))


def first_passage(D0: Floats, D1: Floats, guess: Passage | None = None) -> Passage:
    """For rates given per service time. A nearby queue's solution saves work as a `guess`."""
    found = _newton(D0, D1, guess, _GUESS_STEPS) if guess else None
    # From zero, the iteration rises monotonically to the right root.
    found = found or _newton(D0, D1, _linearised(D0, D1, np.zeros_like(D0)), _MAX_STEPS)
    if found is None:
        raise FitError("the MAP/D/1 solver did not converge; the utilization is too close to 1")
    return found


def _newton(D0: Floats, D1: Floats, passage: Passage, limit: int) -> Passage | None:
    """The Jacobian is renewed while steps are large or shrink slowly, and once more near G."""
    G, previous, fresh, close = passage.G, math.inf, False, False
    for _ in range(limit):
        moved, size, relative = _stepped(G, passage.solve(_residual(D0, D1, G)))
        if close:  # now a step that fails to shrink is rounding noise
            if relative < _SETTLED or not relative < _CONTRACTION * previous:
                stochastic = np.abs(moved.sum(axis=1) - 1).max() < 1e-6
                return passage._replace(G=moved) if stochastic else None
            G, previous = moved, relative
            continue
        if fresh and not size < 2:
            return None
        slow, close = not size <= _CONTRACTION * previous, relative < _CLOSE
        if fresh or size < min(previous, 1.0):
            G, previous = moved, math.inf if close else size
        fresh = slow or close or size > 0.1
        if fresh:
            passage = _linearised(D0, D1, G)
    return None


@kernel
def _stepped(G: Floats, step: Floats) -> tuple[Floats, float, float]:
    """G plus the step, and the step's absolute and relative size."""
    moved = np.maximum(G.ravel() + step, 0.0)
    return (
        moved.reshape(G.shape),
        np.abs(step).sum() / len(G),
        (np.abs(step) / (moved + _TINY)).sum() / len(G),
    )


@kernel
def _residual(D0: Floats, D1: Floats, G: Floats) -> Floats:
    Q = D0 + D1 @ G
    squarings = _squarings(Q)
    change = expm_minus_identity(Q * 0.5**squarings)
    for _ in range(squarings):
        change = 2 * change + change @ change
    return (change + (np.eye(len(G)) - G)).ravel()


@kernel
def _squarings(Q: Floats) -> int:
    return math.ceil(math.log2(min(max(2 * np.abs(Q).max() / TAYLOR_NORM, 1.0), 1e30)))


@kernel
def _derivative(Q: Floats) -> Floats:
    """K[a, b, c, d] = ∂exp(Q)[a, d] / ∂Q[b, c], as an (n², n²) matrix.

    K = ∫ exp(Qs) ⊗ exp(Q(1 − s)) ds follows the scaling and squaring of exp(Q).
    """
    n = len(Q)
    squarings = max(_squarings(Q) - _DERIVATIVE_SKIPS, 0)
    step = 0.5**squarings
    change = expm_minus_identity(Q * step)
    K = _short_derivative(Q * step, step).ravel()
    early, late = np.empty((n, n**3)), np.empty((n**3, n))
    for _ in range(squarings):
        E = change + np.eye(n)
        np.dot(E, K.reshape(n, n**3), early)
        np.dot(K.reshape(n**3, n), E, late)
        np.add(early.ravel(), late.ravel(), K)
        change = 2 * change + change @ change
    return K.reshape(n * n, n * n)


@kernel
def _short_derivative(A: Floats, factor: float) -> Floats:
    """factor × Σ Aⁱ ⊗ Aʲ / (i + j + 1)!, the derivative of exp at a matrix of small norm."""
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
    return powers.T @ (weights @ powers * factor)


@kernel
def _newton_matrix(K: Floats, D1: Floats) -> Floats:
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
def workload(D0: Floats, D1: Floats, G: Floats) -> tuple[Floats, Floats, int, Floats, Floats]:
    """w, the mean workload by phase, of which an arrival meets w D1 1 / ρ.

    With α stationary for D = D0 + D1, and g for D0 + D1 G, it solves
    w D = α − α D1 − (1 − ρ) g and w (1 − D1 1) = ρ/2. One equation of the first set is
    redundant, so the second takes its column.

    Returns:
        w, the matrix of that system, the column, α and g.
    """
    n = len(D0)
    rates = D1 @ np.ones(n)
    alpha, g = stationary(D0 + D1), stationary(D0 + D1 @ G)
    load = alpha @ rates
    system = D0 + D1
    right = alpha - alpha @ D1 - (1 - load) * g
    spare = int(np.argmax(alpha))
    for i in range(n):
        system[i, spare] = 1 - rates[i]
    right[spare] = load / 2
    w: Any = np.linalg.solve(system.T.copy(), right)
    return w, system, spare, alpha, g
