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


def products(D0: Floats, D1: Floats, pi: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """E[X²], E[X³] and E[X₀X₁], with their gradients in D0, D1 and π."""
    M = np.linalg.inv(-D0)
    l1 = pi @ M
    l2 = l1 @ M
    r1 = M.sum(axis=1)
    r2 = M @ r1
    r3, joint = M @ r2, M @ (D1 @ r1)
    lefts = np.array([[l1, l2, 0 * pi], [l1, l2, l2 @ M], [l1, l2, l2 @ D1 @ M]])
    rights = np.array([[2 * r2, 2 * r1, r1], [6 * r3, 6 * r2, 6 * r1], [M @ joint, joint, r1]])
    by_D1 = np.zeros((3, *D1.shape))
    by_D1[2] = np.outer(l2, r1)
    return rights[:, 0] @ pi, lefts.transpose(0, 2, 1) @ rights, by_D1, rights[:, 0]
