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
