"""The distribution of the number in the MAP/D/1 system, by Ramaswami's recursion."""

import math

import numpy as np

from mapfit.arrays import Floats
from mapfit.compiled import kernel
from mapfit.errors import FitError
from mapfit.models.markov import TAYLOR_NORM, TAYLOR_TERMS

_NEGLIGIBLE = 1e-17  # the probability of so many arrivals in one service that they are ignored
_MAX_ARRIVALS = 1 << 16
_DIRECT_TERMS = 48  # longer polynomials are multiplied by FFT


def distribution(
    D0: Floats, D1: Floats, G: Floats, idle: Floats, count: int, tail: float = -1.0
) -> Floats:
    """P(0), P(1), … up to `count` levels, or until no more than `tail` is left."""
    return _walk(*_recursion(_arrival_counts(D0, D1), G, idle), count, tail).sum(axis=1)


def _arrival_counts(D0: Floats, D1: Floats) -> Floats:
    """A_k, the coefficients of exp(D0 + z D1): k arrivals during one service."""
    squarings = max(0, math.ceil(math.log2(2 * np.abs(D0).max() / TAYLOR_NORM)))
    change = _short_counts(D0 * 0.5**squarings, D1 * 0.5**squarings)
    for _ in range(squarings):
        floor = _NEGLIGIBLE
        if len(change) <= _DIRECT_TERMS:
            square = _square(change)
        else:
            size = 2 * len(change) - 1
            padded = 1 << size.bit_length()
            spectrum = np.fft.rfft(change, padded, axis=0)
            square = np.fft.irfft(spectrum @ spectrum, padded, axis=0)[:size]
            floor = 1e-15  # the transform's own noise
        square[: len(change)] += 2 * change
        change = square[: np.flatnonzero(np.abs(square).max(axis=(1, 2)) > floor)[-1] + 1]
        if len(change) > _MAX_ARRIVALS:
            raise FitError(f"more than {_MAX_ARRIVALS:,} arrivals can fall into one service time")
    change[0] += np.eye(len(D0))
    return np.maximum(change, 0.0)


@kernel
def _short_counts(D0: Floats, D1: Floats) -> Floats:
    """The coefficients of exp(D0 + z D1) − I, for matrices of small norm."""
    n = len(D0)
    total = np.zeros(((TAYLOR_TERMS + 1) * n, n))
    term = np.zeros_like(total)
    for i in range(n):
        term[i, i] = 1.0
    for k in range(1, TAYLOR_TERMS + 1):
        arriving = term @ D1
        term = term @ D0
        for i in range(len(term)):
            for j in range(n):
                term[i, j] = (term[i, j] + (arriving[i - n, j] if i >= n else 0.0)) / k
                total[i, j] += term[i, j]
    return total.reshape(-1, n, n)


@kernel
def _square(a: Floats) -> Floats:
    """The square of a polynomial with matrix coefficients."""
    terms, n, _ = a.shape
    out = np.zeros((2 * terms - 1) * n * n)
    for k in range(terms):
        product = (a.reshape(-1, n) @ a[k]).ravel()
        for i in range(len(product)):
            out[k * n * n + i] += product[i]
    return out.reshape(-1, n, n)


@kernel
def _recursion(A: Floats, G: Floats, idle: Floats) -> tuple[Floats, Floats]:
    """b and W in x_k = b_k + Σ_j x_{k−1−j} W_j, where the sum leaves out x_0 = b_0.

    One service time later, all who were in service have left and the arrivals have joined,
    so the time averages obey the M/G/1-type chain with the blocks A_k in every row.
    """
    terms, n, _ = A.shape
    sums = np.zeros((terms + 2, n, n))  # Σ_{i ≥ k} A_i G^{i−k}
    for k in range(terms - 1, 0, -1):
        later = sums[k + 1] @ G
        for i in range(n):
            for j in range(n):
                sums[k, i, j] = A[k, i, j] + later[i, j]
    visits = np.maximum(np.linalg.inv(np.eye(n) - sums[1]), 0.0)
    scaled = (sums.reshape(-1, n) @ visits).reshape(-1, n, n)
    boundary = np.zeros((terms + 1, n))
    for k in range(terms + 1):
        row = idle @ scaled[k] if k else idle
        for i in range(n):
            boundary[k, i] = row[i]
    return boundary, scaled[2 : max(terms, 3)].copy()


@kernel
def _walk(boundary: Floats, weights: Floats, count: int, tail: float) -> Floats:
    """x_0, x_1, …: the probabilities of each number in the system, by arrival phase."""
    terms, n, _ = weights.shape
    stacked = weights[::-1].copy().reshape(-1, n)
    x = np.empty((count, n))
    beyond = 1.0
    for k in range(count):
        used = min(terms, max(k - 1, 0))
        if used:
            np.dot(x[k - used : k].reshape(-1), stacked[(terms - used) * n :], x[k])
        for i in range(n):
            value = (x[k, i] if used else 0.0) + (boundary[k, i] if k < len(boundary) else 0.0)
            x[k, i] = value if value > 1e-250 else 0.0  # subnormal numbers are very slow
            beyond -= value
        if beyond <= tail:
            return x[: k + 1]
    return x
