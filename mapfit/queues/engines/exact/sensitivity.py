"""The gradient of MAP/D/1's mean wait in the arrival rates, by the adjoint of its solver.

A gradient holds for the changes that keep the rows of D0 + D1 summing to zero and the load as it
is. The stationary vector α counts as an argument of its own, so that a caller with many functions
of α differentiates it once.
"""

from mapfit.base.arrays import Floats
from mapfit.base.compiled import kernel
from mapfit.models.dense import add, inverse, norm, product, zeros
from mapfit.queues.engines.exact.passage import exponential, stein_equation, workload

_STEPS = 2  # each cuts the gradient's error to about a fifth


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
    pull = (inverse(g - Q) @ u * (load - 1))[:, None] * g
    by_Q = _through_passage(Q, D1, pull, steps).T
    by_D1 = through_rates * w[:, None] - (w + alpha)[:, None] * u + by_Q @ G.T
    return by_Q - w[:, None] * u, by_D1, u - D1 @ u


@kernel
def _through_passage(Q: Floats, D1: Floats, by_Q: Floats, steps: int) -> Floats:
    """A transposed gradient in Q = D0 + D1 G, with what it gains as G = exp(Q) follows."""
    n = len(Q)
    change, early, late = exponential(Q, D1, 1.0, True)
    stein = stein_equation(change, early, late, 1, True)
    by_G, total = zeros(n, n), by_Q
    for _ in range(steps if len(stein) else 0):
        step = add(product(total, D1), -1.0, by_G)
        for j in range(n):  # G stays stochastic, so a constant column has no effect
            mean = 0.0
            for i in range(n):
                mean += step[i, j] / n
            for i in range(n):
                step[i, j] -= mean
        for k in range(2, len(stein), 2):
            add(step, 1.0, product(product(stein[k + 1], step), stein[k]))
        step = product(step, stein[1])
        add(add(by_G, 1.0, step), 1.0, product(product(change, step), stein[0]))
        total = add(_along(Q, by_G), 1.0, by_Q)
    return total


@kernel
def _along(Q: Floats, E: Floats) -> Floats:
    """The derivative of exp at Q in the direction E: a corner of exp of [[Q, E], [0, Q]]."""
    n, size = len(Q), norm(E) + 1e-300
    both, corner = zeros(2 * n, 2 * n), zeros(n, n)
    for i in range(n):
        for j in range(n):
            both[i, j] = both[n + i, n + j] = Q[i, j]
            both[i, n + j] = E[i, j] / size
    change = exponential(both, both, 1.0, False)[0]
    for i in range(n):
        for j in range(n):
            corner[i, j] = size * change[i, n + j]
    return corner
