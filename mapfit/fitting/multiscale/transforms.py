"""The model's side of the fit, with gradients. Time is in mean gaps, so π = α D1."""

import math

import numpy as np

from mapfit.arrays import Floats, Ints
from mapfit.compiled import kernel


@kernel
def log_powers(
    D0: Floats, D1: Floats, pi: Floats, s: Floats, doublings: Ints, arrivals: bool
) -> tuple[Floats, Floats, Floats, Floats]:
    """ln π Aᵏ 1 for each s and k = 2^doublings, with its gradients in D0, D1 and π.

    With `arrivals`, A = (sI − D0)⁻¹ D1, which gives ln E[exp(−s S_k)]. Otherwise
    A = (sI − D0)⁻¹ s, which gives the log probability that a gap outlasts an Erlang(k, s)
    time. The gradient runs back through the same squarings.
    """
    n, rows = len(pi), len(s)
    values, by_pi = np.empty(rows), np.empty((rows, n))
    by_D0, by_D1 = np.empty((rows, n, n)), np.zeros((rows, n, n))
    powers = np.empty((doublings.max() + 1, n, n))
    sizes = np.empty(len(powers))
    back, left, right = np.empty((n, n)), np.empty((n, n)), np.empty((n, n))
    for row in range(rows):
        resolvent = np.linalg.inv(s[row] * np.eye(n) - D0)
        A = resolvent @ D1 if arrivals else resolvent * s[row]
        log_size, last = 0.0, doublings[row]
        for level in range(last + 1):
            if level:
                np.dot(powers[level - 1], powers[level - 1], left)
            sizes[level] = _normalise(left if level else A, powers[level])
            log_size = 2 * log_size + math.log(sizes[level])
        total = 1e-100
        for i in range(n):
            total += pi[i] * powers[last, i].sum()
        values[row] = log_size + math.log(total)
        for i in range(n):
            by_pi[row, i] = powers[last, i].sum() / total
            for j in range(n):
                back[j, i] = pi[i] / total / sizes[last]  # the transposed gradient
        for level in range(last - 1, -1, -1):
            np.dot(powers[level], back, left)
            np.dot(back, powers[level], right)
            factor = 1 / sizes[level]
            for i in range(n):
                for j in range(n):
                    back[i, j] = (left[i, j] + right[i, j]) * factor
        through = (back @ resolvent).T.copy()
        np.dot(through, A.T.copy(), by_D0[row])
        if arrivals:
            by_D1[row] += through
    return values, by_D0, by_D1, by_pi


@kernel
def _normalise(matrix: Floats, out: Floats) -> float:
    """Scale the entries to a sum of 1, flushing those that would turn subnormal and slow."""
    size = matrix.sum() + 1e-300
    factor = 1 / size
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            value = matrix[i, j] * factor
            out[i, j] = value if value > 1e-120 else 0.0
    return size


def products(
    D0: Floats, D1: Floats, pi: Floats, count: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """E[X²], E[X³], and E[X₀ X_k] at `count` lags 1, 4, 16, …, with gradients in D0, D1 and π."""
    n, M = len(pi), np.linalg.inv(-D0)
    l1 = pi @ M
    l2 = l1 @ M
    r1 = M.sum(axis=1)
    r2 = M @ r1
    r3 = M @ r2
    lefts = np.array([[l1, l2, 0 * pi], [l1, l2, l2 @ M]])
    rights = np.array([[2 * r2, 2 * r1, r1], [6 * r3, 6 * r2, 6 * r1]])
    # The k-th power of this holds Pᵏ, and the transposed gradient of l1 Pᵏ r1 in P.
    blocks = np.zeros((count, 2 * n, 2 * n))
    blocks[0, :n, :n] = blocks[0, n:, n:] = P = M @ D1
    blocks[0, :n, n:] = r1[:, None] * l1
    for k in range(1, count):
        square = blocks[k - 1] @ blocks[k - 1]
        blocks[k] = square @ square
    powers, by_D1 = blocks[:, :n, :n], (blocks[:, :n, n:] @ M).mT
    ahead = powers @ r1 @ M.T
    by_D0 = by_D1 @ P.T + l1[:, None] * ahead[:, None, :] + (l1 @ powers @ M)[:, :, None] * r1
    by_pi = np.concatenate([rights[:, 0], ahead])
    return (
        by_pi @ pi,
        np.concatenate([lefts.mT @ rights, by_D0]),
        np.concatenate([np.zeros((2, n, n)), by_D1]),
        by_pi,
    )
