"""The distribution of the number in the MAP/D/1 system, by Ramaswami's recursion."""

import math

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.compiled import kernel
from mapfit.models.dense import add, product, zeros
from mapfit.models.markov import TAYLOR_NORM, TAYLOR_TERMS
from mapfit.queues.engines.interface import TooLargeError

_NEGLIGIBLE = 1e-17  # the probability of so many arrivals in one service that they are ignored
_MAX_ARRIVALS = 1 << 16
_DIRECT_TERMS = 48  # longer polynomials are multiplied by FFT


def distribution(
    D0: Floats, D1: Floats, G: Floats, idle: Floats, count: int, tail: float = -1.0
) -> Floats:
    """P(0), P(1), … up to `count` levels, or until no more than `tail` is left."""
    return _walk(*_recursion(arrival_counts(D0, D1), G, idle), count, tail).sum(axis=1)


def arrival_counts(D0: Floats, D1: Floats, terms: int | None = None) -> Floats:
    """A_k, the first `terms` coefficients of exp(D0 + z D1): k arrivals during one service."""
    squarings = max(0, math.ceil(math.log2(2 * np.abs(D0).max() / TAYLOR_NORM)))
    change = _short_counts(D0 * 0.5**squarings, D1 * 0.5**squarings)[:terms]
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
        change = square[
            : np.flatnonzero(np.abs(square).max(axis=(1, 2)) > floor).max(initial=0) + 1
        ][:terms]
        if len(change) > _MAX_ARRIVALS:
            raise TooLargeError(
                f"more than {_MAX_ARRIVALS:,} arrivals can fall into one service time"
            )
    change[0] += np.eye(len(D0))
    return np.maximum(change, 0.0)


def _short_counts(D0: Floats, D1: Floats) -> Floats:
    """The coefficients of exp(D0 + z D1) − I, for matrices of small norm."""
    total, term = np.zeros((2, TAYLOR_TERMS + 1, *D0.shape))
    term[0] = np.eye(len(D0))
    for k in range(1, TAYLOR_TERMS + 1):
        arriving = term[:-1] @ D1
        term = term @ D0
        term[1:] += arriving
        term /= k
        total += term
    return total


@kernel
def _square(a: Floats) -> Floats:
    """The square of a polynomial with matrix coefficients."""
    terms, n, _ = a.shape
    out = zeros((2 * terms - 1) * n, n)
    for k in range(terms):
        add(out[k * n : (k + terms) * n], 1.0, product(a.reshape(terms * n, n), a[k]))
    return out.reshape(2 * terms - 1, n, n)


def _recursion(A: Floats, G: Floats, idle: Floats) -> tuple[Floats, Floats]:
    """b and W in x_k = b_k + Σ_j x_{k−1−j} W_j, where the sum leaves out x_0 = b_0.

    One service time later, all who were in service have left and the arrivals have joined,
    so the time averages obey the M/G/1-type chain with the blocks A_k in every row.
    """
    sums = np.zeros((len(A) + 2, *G.shape))  # Σ_{i ≥ k} A_i G^{i−k}
    for k in range(len(A) - 1, 0, -1):
        sums[k] = A[k] + sums[k + 1] @ G
    scaled = sums @ np.maximum(np.linalg.inv(np.eye(len(G)) - sums[1]), 0.0)
    boundary = np.vstack([idle, idle @ scaled[1:-1]])
    return boundary, scaled[2 : max(len(A), 3)][::-1].reshape(-1, len(G)).copy()


@kernel
def _walk(boundary: Floats, weights: Floats, count: int, tail: float) -> Floats:
    """x_0, x_1, …: the probabilities of each number in the system, by arrival phase.

    `weights` holds the W_j one below the other, from the last.
    """
    n = weights.shape[1]
    x, beyond = zeros(count, n), 1.0
    for k in range(count):
        used = min(len(weights) // n, max(k - 1, 0))
        if used:
            earlier = x[k - used : k].reshape(1, used * n)
            add(x[k : k + 1], 1.0, product(earlier, weights[len(weights) - used * n :]))
        for i in range(n):
            x[k, i] += boundary[k, i] if k < len(boundary) else 0.0
            beyond -= x[k, i]
        if beyond <= tail:
            return x[: k + 1]
    return x
