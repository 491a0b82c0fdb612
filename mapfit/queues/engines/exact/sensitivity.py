"""The gradient of MAP/D/1's mean wait in the arrival rates, by the adjoint of its solver.

A gradient holds for the changes that keep the rows of D0 + D1 summing to zero and the load as it
is. The stationary vector α counts as an argument of its own, so that a caller with many functions
of α differentiates it once.
"""

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.queues.engines.exact.passage import exponential, stein_equation, workload

_STEPS = 3  # each cuts the gradient's error to about a fifth


def mean_wait(D0: Floats, D1: Floats, G: Floats) -> float:
    w, _, _, alpha, _ = workload(D0 + D1, D1, D1, D0 + D1 @ G)
    return float((w @ D1).sum() / (alpha @ D1).sum())


def gradients(
    D0: Floats, D1: Floats, G: Floats, steps: int = _STEPS
) -> tuple[Floats, Floats, Floats]:
    """In D0, D1 and α."""
    Q, rates = D0 + D1 @ G, D1.sum(axis=1)
    (w,), solver, spare, (alpha,), (g,) = workload(D0 + D1, D1, D1, Q)
    load = alpha @ rates
    u = solver @ rates / load
    through_rates = 1 / load + u[spare]
    u[spare] = 0.0
    by_Q = _through_passage(Q, D1, np.outer(np.linalg.solve(g - Q, (load - 1) * u), g), steps).T
    by_D1 = through_rates * w[:, None] - np.outer(w + alpha, u) + by_Q @ G.T
    return by_Q - np.outer(w, u), by_D1, u - D1 @ u


def _through_passage(Q: Floats, D1: Floats, by_Q: Floats, steps: int) -> Floats:
    """A transposed gradient in Q = D0 + D1 G, with what it gains as G = exp(Q) follows."""
    n, (change, early, late) = len(Q), exponential(Q, D1, 1.0, True)
    stein, both = stein_equation(change, early, late, 1, True), np.zeros((2 * n, 2 * n))
    both[:n, :n] = both[n:, n:] = Q
    by_G, total = np.zeros((n, n)), by_Q
    for _ in range(steps):
        step = total @ D1 - by_G
        step -= step.sum(axis=0) / n  # G stays stochastic, so a constant column has no effect
        for k in range(2, len(stein), 2):
            step += stein[k + 1] @ step @ stein[k]
        step = step @ stein[1]
        by_G += step + change @ step @ stein[0]
        both[:n, n:] = by_G / (size := np.abs(by_G).max() * n + 1e-300)
        total = by_Q + size * exponential(both, both, 1.0, False)[0][:n, n:]
    return total
