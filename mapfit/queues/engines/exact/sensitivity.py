"""The gradient of MAP/D/1's mean wait in the arrival rates, by the adjoint of its solver.

A gradient holds for the changes that keep the rows of D0 + D1 summing to zero and the load as it
is. The stationary vector α counts as an argument of its own, so that a caller with many functions
of α differentiates it once.
"""

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.compiled import kernel
from mapfit.models.dense import add, product, scaled, zeros
from mapfit.queues.engines.exact.passage import (
    exponential,
    squarings_for,
    stein_equation,
    workload,
)

STEPS = 2  # each cuts the gradient's error to about a fifth
_TERMS = 6  # of a Taylor series, which leave an error of 10⁻⁶


class MeanWaits:
    """Of several queues, whose matrices are stacked. Vectors are stacks of rows or of columns.

    Attributes:
        values: in service times.
    """

    def __init__(self, D0: Floats, D1: Floats, G: Floats) -> None:
        self._D1, self._G, self._Q = D1, G, D0 + D1 @ G
        solved = map(workload, D0 + D1, D1, D1, self._Q)
        self._w, self._solver, self._spare, self._alpha, self._g = map(
            np.array, zip(*solved, strict=True)
        )
        self._rates = D1.sum(axis=2, keepdims=True)
        self._loads = self._alpha @ self._rates
        self.values = (self._w @ self._rates / self._loads).ravel()

    def gradients(self) -> tuple[Floats, Floats, Floats]:
        """In D0, D1 and α."""
        D1, Q, w, g, loads = self._D1, self._Q, self._w, self._g, self._loads
        u = self._solver @ self._rates / loads
        spare = np.arange(len(Q)), self._spare
        through_rates = 1 / loads + u[spare][:, None]
        u[spare] = 0.0
        pulls = np.linalg.solve(g - Q, u) * (loads - 1) * g
        by_Q = np.array([_through_passage(*x, STEPS).T for x in zip(Q, D1, pulls, strict=True)])
        by_D1 = through_rates * w.mT - (u * (w + self._alpha)).mT + by_Q @ self._G.mT
        return by_Q - (u * w).mT, by_D1, (u - D1 @ u)[:, :, 0]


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
    """The derivative of exp at Q in the direction E, by scaling and squaring."""
    squarings = squarings_for(Q, 1.0)
    A, B = scaled(0.5**squarings, Q), scaled(0.5**squarings, E)
    change, slope = scaled(1.0, A), scaled(1.0, B)  # exp(A) − I, and its derivative
    term, its_slope = A, B
    for k in range(2, _TERMS + 1):
        its_slope = scaled(1 / k, add(product(its_slope, A), 1.0, product(term, B)))
        term = scaled(1 / k, product(term, A))
        add(change, 1.0, term)
        add(slope, 1.0, its_slope)
    for _ in range(squarings):
        slope = add(add(product(change, slope), 1.0, product(slope, change)), 2.0, slope)
        change = add(product(change, change), 2.0, change)
    return slope
