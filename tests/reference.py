"""Slow, plain versions of the algorithms, to check and to time the real ones against."""

import numpy as np
from scipy.optimize import linprog


def linprog_bounds(pi, D0):
    """The ρ₁ bounds from a general LP solver, over F = diag(g) D1."""
    n, M = len(pi), np.linalg.inv(-D0)
    g, m = pi @ M, M.sum(axis=1)
    mean, variance = g.sum(), 2 * g @ m - g.sum() ** 2
    cost = np.outer(g @ M / g, m).ravel() / variance
    margins = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    totals = np.concatenate([g * -D0.sum(axis=1), pi])
    tight = {
        "primal_feasibility_tolerance": 1e-10,
        "dual_feasibility_tolerance": 1e-10,
        "presolve": False,
    }
    low, high = (
        s * linprog(s * cost, A_eq=margins, b_eq=totals, options=tight).fun for s in (1, -1)
    )
    return low - mean**2 / variance, high - mean**2 / variance


def plain_search(pi, D0, goal, a_min, max_steps):
    """Method 2 as the paper states it, with explicit matrices."""
    n, a, steps = len(pi), 0.5, 0
    value = goal(pi, D0)
    while a >= a_min and steps < max_steps:
        best = None
        for i, j, x in ((i, j, x) for i in range(n) for j in range(n) if i != j for x in (a, -a)):
            T = np.eye(n)
            T[i, i], T[i, j] = 1 - x, x
            p, D = pi @ T, np.linalg.solve(T, D0 @ T)
            noise = 1e-14 * np.abs(D).max()
            if (
                p.min() >= 0
                and (D - np.diag(np.diag(D))).min() >= -noise
                and D.sum(axis=1).max() <= noise
            ):
                reached = goal(p, D)
                if reached > value + 1e-12:
                    value, best = reached, (p, D)
        if best is None:
            a /= 2
        else:
            (pi, D0), steps = best, steps + 1
    return value, steps


def canonical_points(count, rng):
    """(n₂, n₃, γ) of random canonical MAP(2)s, crowded towards the parameters' ends."""
    a, b, fast = np.clip(rng.beta(0.3, 0.3, (3, count)), 1e-7, 1 - 1e-7)
    positive = rng.random(count) < 0.5
    first = np.where(positive, (1 - b) / (1 - a * b), b / (1 + a * b))
    # The slow phase has mean 1; `through` is the chance of going on to the fast one.
    through = 1 - a
    h1, h2, h3 = (
        first * (1 + through * sum(fast**j for j in range(1, k + 1))) + (1 - first) * fast**k
        for k in (1, 2, 3)
    )
    return np.column_stack([2 * h2 / h1**2, 3 * h3 / (h2 * h1), np.where(positive, a * b, -a * b)])


def outside_points(count, rng):
    """Half of them near the cusp at the exponential point, the rest far and wide."""
    from mapfit.fitting.map2.adjust import adjusted

    found = []
    while len(found) < count:
        near = rng.random() < 0.5
        point = tuple(
            rng.uniform((1.2, 1.5, -1.2), (3, 5, 1.2))
            if near
            else rng.uniform((1, 1, -1.5), (12, 25, 1.5))
        )
        if adjusted(*point) != point:
            found.append(point)
    return found
