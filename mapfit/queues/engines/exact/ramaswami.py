"""The distribution of the number in the MAP/D/1 system, by Ramaswami's recursion."""

import math

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.compiled import kernel
from mapfit.models.dense import VANISHING, add, identity, inverse, product, row_sums, scaled, zeros
from mapfit.models.markov import TAYLOR_NORM, TAYLOR_TERMS
from mapfit.queues.engines.interface import TooLargeError

_NEGLIGIBLE = 1e-17  # the probability of so many arrivals in one service that they are ignored
_FFT_NOISE, _ROUNDING = 1e-15, 1e-15
_MAX_LEVELS = 4096  # beyond them, inversion is faster than the recursion
_NEARLY_ONE = 1 - 1e-7  # a slower decay magnifies the rounding in the weights too much
_MAX_ARRIVALS = 1 << 16
_DIRECT_TERMS, _DIRECT_ROWS = 48, 512  # with more terms, and more rows, the FFT squares faster


def distribution(D0: Floats, D1: Floats, G: Floats, idle: Floats, count: int) -> Floats:
    """P(0), P(1), … up to `count` levels."""
    x = np.empty((count, len(G)))
    x[0] = idle
    _walk(x, _weights(arrival_counts(D0, D1), G), 1)
    return x.sum(axis=1)


@kernel
def percentile(D0: Floats, D1: Floats, G: Floats, idle: Floats, share: float) -> tuple[int, bool]:
    """The least level with no more than `share` above it, and whether it is that or a lower bound.

    The weights are not negative. So once the ratios x_{k+1} / x_k have been within some range for
    as long as the weights reach, they stay there, and that bounds the whole tail.
    """
    A, squarings = _first_counts(D0, D1, _MAX_ARRIVALS)
    if squarings:
        return 0, False
    weights, n = _weights(_with_identity(A), G), len(G)
    reach, x = len(weights) // n, np.empty((_MAX_LEVELS, n))
    for i in range(n):
        x[0, i] = idle[i]
    done, further, beyond = 0, 0, 1.0
    while done < _MAX_LEVELS:
        stop = min(done + done // 4 + 8, _MAX_LEVELS)
        _walk(x[:stop], weights, max(done, 1))
        for level in range(done, stop):
            beyond -= row_sums(x[level : level + 1])[0, 0]
            if beyond <= share:
                return level, True
        done = stop
        if done > 2 * reach:
            least, most = _ratios(x[done - reach - 1 : done])
            fall = math.log(share / beyond)
            further = math.ceil(fall / math.log(least))
            if least <= most < _NEARLY_ONE and further * math.log(most) <= fall:
                return done - 1 + further, True
    return done - 1 + max(further - 1, 0), False


@kernel
def _ratios(x: Floats) -> tuple[float, float]:
    """The range of an entry's ratio to the one above it, with a margin for rounding."""
    least, most = _NEARLY_ONE, 0.0
    for k in range(1, len(x)):
        for i in range(x.shape[1]):
            if x[k, i] > 0 or x[k - 1, i] > 0:
                ratio = x[k, i] / x[k - 1, i]
                least, most = min(least, ratio), max(most, ratio)
    return max(least - _ROUNDING, VANISHING), most + _ROUNDING


def arrival_counts(D0: Floats, D1: Floats, terms: int = _MAX_ARRIVALS + 1) -> Floats:
    """A_k, the first `terms` coefficients of exp(D0 + z D1): k arrivals during one service."""
    change, squarings = _first_counts(D0, D1, terms)
    for _ in range(squarings):
        size = 2 * len(change) - 1
        padded = 1 << size.bit_length()
        spectrum = np.fft.rfft(change, padded, axis=0)
        square = np.fft.irfft(spectrum @ spectrum, padded, axis=0)[:size]
        square[: len(change)] += 2 * change
        change = _shortened(np.ascontiguousarray(square), _FFT_NOISE, terms)
        if len(change) > _MAX_ARRIVALS:
            raise TooLargeError(
                f"more than {_MAX_ARRIVALS:,} arrivals can fall into one service time"
            )
    return _with_identity(change)


@kernel
def _with_identity(change: Floats) -> Floats:
    add(change[0], 1.0, identity(change.shape[1]))
    for i in range(change.size):
        change.flat[i] = max(change.flat[i], 0.0)
    return change


@kernel
def _first_counts(D0: Floats, D1: Floats, terms: int) -> tuple[Floats, int]:
    """The coefficients of exp((D0 + z D1) / 2ᵏ) − I, and k: the squarings left to the FFT."""
    n, fastest = len(D0), 0.0
    for i in range(n):
        fastest = max(fastest, -D0[i, i])
    squarings = max(0, math.ceil(math.log2(2 * fastest / TAYLOR_NORM)))
    change = _short_counts(scaled(0.5**squarings, D0), scaled(0.5**squarings, D1))
    change = _shortened(change, 0.0, terms)
    while squarings and len(change) <= max(_DIRECT_TERMS, _DIRECT_ROWS // n):
        stacked = change.reshape(len(change) * n, n)
        square = zeros(2 * len(stacked) - n, n)
        add(square[: len(stacked)], 2.0, stacked)
        for k in range(len(change)):
            add(square[k * n : k * n + len(stacked)], 1.0, product(stacked, change[k]))
        change = _shortened(square.reshape(len(square) // n, n, n), _NEGLIGIBLE, terms)
        squarings -= 1
    return change, squarings


@kernel
def _short_counts(D0: Floats, D1: Floats) -> Floats:
    """The coefficients of exp(D0 + z D1) − I, for matrices of small norm."""
    n = len(D0)
    total, term = zeros((TAYLOR_TERMS + 1) * n, n), identity(n)
    for k in range(1, TAYLOR_TERMS + 1):
        following = zeros((k + 1) * n, n)
        add(following[: k * n], 1 / k, product(term, D0))
        add(following[n:], 1 / k, product(term, D1))
        add(total[: len(following)], 1.0, following)
        term = following
    return total.reshape(TAYLOR_TERMS + 1, n, n)


@kernel
def _shortened(coefficients: Floats, floor: float, terms: int) -> Floats:
    """At most `terms`, and without the last ones as far as they are no more than `floor`."""
    for k in range(min(len(coefficients), terms) - 1, 0, -1):
        for i in range(coefficients.shape[1]):
            for j in range(coefficients.shape[2]):
                if abs(coefficients[k, i, j]) > floor:
                    return coefficients[: k + 1]
    return coefficients[:1]


@kernel
def _walk(x: Floats, weights: Floats, start: int) -> None:
    """Fill the rows from `start` on: x_k = x_0 W_k + Σ_{0 < j < k} x_j W_{k+1−j}.

    One service time later, all who were in service have left and the arrivals have joined,
    so the time averages obey the M/G/1-type chain with the blocks A_k in every row.
    """
    n, flat = x.shape[1], x.reshape(x.size)
    reach = len(weights) // n
    for k in range(start, len(x)):
        used = min(reach - 1, k - 1)
        if used > 0:
            np.dot(flat[(k - used) * n : k * n], weights[(reach - 1 - used) * n : -n], x[k])
        else:
            x[k] = 0.0
        if k <= reach:
            add(x[k : k + 1], 1.0, product(x[:1], weights[(reach - k) * n : (reach - k + 1) * n]))
        for i in range(n):
            x[k, i] = 0.0 if x[k, i] < VANISHING else x[k, i]


@kernel
def _weights(A: Floats, G: Floats) -> Floats:
    """W_k = S_k (I − S_1)⁻¹ with S_k = Σ_{i ≥ k} A_i G^{i−k}, stacked from the last to W_1."""
    n, reach = len(G), max(len(A) - 1, 1)
    sums, last = zeros(reach * n, n), zeros(n, n)
    for k in range(len(A) - 1, 0, -1):
        last = add(product(last, G), 1.0, A[k])
        add(sums[(reach - k) * n : (reach - k + 1) * n], 1.0, last)
    repeats = inverse(add(identity(n), -1.0, last))
    for i in range(n):
        for j in range(n):
            repeats[i, j] = max(repeats[i, j], 0.0)
    return product(sums, repeats)
