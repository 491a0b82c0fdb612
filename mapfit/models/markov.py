"""Linear algebra of Markov chains that stays accurate when time scales lie far apart.

The loops are plain so that compiled kernels can share them.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats

# With a norm below TAYLOR_NORM, TAYLOR_TERMS terms reach the precision of a double.
TAYLOR_NORM = 0.25
TAYLOR_TERMS = 12


def stationary(rates: Floats) -> Floats:
    """The stationary vector of an irreducible generator or stochastic matrix.

    The algorithm of Grassmann, Taksar and Heyman (GTH) reads only the off-diagonal
    entries and never subtracts, so nearly reducible chains lose no digits.
    """
    a = rates.copy()
    n = len(a)
    for k in range(n - 1, 0, -1):
        # The floor lets transient phases, whose inflow is zero, come out with weight zero.
        outflow = 1e-150
        for j in range(k):
            outflow += a[k, j]
        for i in range(k):
            a[i, k] /= outflow
            for j in range(k if a[i, k] else 0):
                a[i, j] += a[i, k] * a[k, j]
    x = np.empty(n)
    x[0] = 1.0
    for k in range(1, n):
        x[k] = 0.0
        for i in range(k):
            x[k] += x[i] * a[i, k]
        total = 1.0 + x[k]
        for i in range(k + 1):
            x[i] /= total
    return x


def sojourn_times(D0: Floats, exit_rates: Floats) -> Floats:
    """M = (−D0)⁻¹ of a transient generator, by elimination without subtraction."""
    n = len(D0)
    a = np.concatenate([D0, exit_rates[:, None], np.eye(n)], axis=1)
    for k in range(n):
        a[k, k] = 0.0
        a[k] /= a[k, : n + 1].sum()
        inflow = a[:, k, None].copy()
        a[:, k] = 0.0
        a += inflow * a[k]
    return a[:, n + 1 :].copy()


def expm_minus_identity(a: NDArray[Any]) -> NDArray[Any]:
    """exp(a) − I by a Taylor series, for a norm of at most TAYLOR_NORM.

    Squaring in this form, x ← 2x + x², keeps the rates that 1 + x would round away.
    """
    term = a.copy()
    total = a.copy()
    for k in range(2, TAYLOR_TERMS + 1):
        term = term @ a
        term /= k
        total += term
    return total


def doubled_exponentials(a: Floats) -> Iterator[tuple[Floats, float]]:
    """exp(a), exp(2a), exp(4a), … for a small `a`, each as a matrix and the log of its factor."""
    change, one = expm_minus_identity(a), np.eye(len(a))
    # The difference from I is exact early on, the power itself once it has decayed.
    while 0.5 < np.abs(power := change + one).max() < 1e10:
        yield power, 0.0
        change = 2 * change + change @ change
    log_size = 0.0
    while True:
        size = max(np.abs(power).max(), 1e-300)
        power, log_size = power / size, log_size + math.log(size)
        yield power, log_size
        power, log_size = power @ power, 2 * log_size


def reachable(rates: Floats) -> NDArray[np.bool_]:
    """Entry (i, j) tells whether positive rates lead from phase i to phase j."""
    reach = (rates > 0) | np.eye(len(rates), dtype=bool)
    for _ in range(len(rates).bit_length()):
        if reach.all():
            break
        paths = reach.astype(np.float64)
        reach = paths @ paths > 0
    return reach


def with_diagonal(rates: Floats, exit_rates: Floats) -> Floats:
    """`rates` with the diagonal that makes each row sum to minus its exit rate."""
    D0 = np.array(rates, dtype=np.float64)
    np.fill_diagonal(D0, 0.0)
    np.fill_diagonal(D0, -D0.sum(axis=1) - exit_rates)
    return D0
