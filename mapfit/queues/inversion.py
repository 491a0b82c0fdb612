"""The tail of the number in the MAP/D/1 system, from its generating function.

The cost does not grow with the queue's length or with the arrivals in one service time, which
suits the very long and very bursty queues that Ramaswami's recursion would crawl through.
Abate and Whitt, "Numerical inversion of probability generating functions".
"""

import math

import numpy as np

from mapfit.arrays import Floats
from mapfit.errors import FitError
from mapfit.models.markov import TAYLOR_NORM, expm_minus_identity

_ALIASING = 1e-6  # the weight with which level 3k leaks into level k
_PLAIN_TERMS, _AVERAGED_TERMS = 30, 16  # of the alternating series, for Euler's summation
_MAX_LEVEL = 10**13


def euler_weights(plain: int, averaged: int) -> Floats:
    """Signed weights that sum ½a₀ − a₁ + a₂ − … by averaging its last partial sums."""
    shares = np.cumsum([math.comb(averaged, j) for j in range(averaged + 1)])[::-1] / 2**averaged
    weights = np.concatenate([[0.5], np.ones(plain - 1), shares])
    weights[1::2] *= -1
    return weights


def tail(D0: Floats, D1: Floats, idle: Floats, level: int) -> float:
    """P(more than `level` in the system), from X(z) = (1 − z) x_0 A(z) (A(z) − zI)⁻¹."""
    if level == 0:
        return float(1 - idle.sum())
    if level <= _PLAIN_TERMS + _AVERAGED_TERMS:
        weights = euler_weights(level, 0)
        weights[-1] /= 2  # the whole series
    else:
        weights = euler_weights(_PLAIN_TERMS, _AVERAGED_TERMS)
    # z − 1 and A(z) − I are kept as such: far out, both are tiny.
    shift = np.expm1((math.log(_ALIASING) / 2 + 1j * math.pi * np.arange(len(weights))) / level)[
        :, None, None
    ]
    squarings = max(0, math.ceil(math.log2(2 * np.abs(D0).max() / TAYLOR_NORM)))
    change = expm_minus_identity((D0 + D1 + shift * D1) * 0.5**squarings)
    for _ in range(squarings):
        change = 2 * change + change @ change
    onward = np.linalg.solve(
        change - shift * np.eye(len(D0)), 1 + change.sum(axis=2, keepdims=True)
    )
    values = -1 / shift.ravel() - onward[:, :, 0] @ idle
    return float(np.clip(weights @ values.real / level / math.sqrt(_ALIASING), 0.0, 1.0))


def percentile(D0: Floats, D1: Floats, idle: Floats, share: float, start: int) -> int:
    """The least level from `start` up whose tail is at most `share`."""

    def excess(level: int) -> float:
        return math.log(max(tail(D0, D1, idle, level), 1e-9) / share)

    low, above = start, excess(start)
    if above <= 0:
        return start
    high = 4 * start + 4
    while (below := excess(high)) > 0:
        low, above, high = high, below, 4 * high
        if high > _MAX_LEVEL:
            raise FitError(f"the queue's 99th percentile is beyond {_MAX_LEVEL:.0e}")
    while high - low > 1:  # the Illinois method: the log of the tail is nearly straight
        middle = min(max(round(low + (high - low) * above / (above - below)), low + 1), high - 1)
        value = excess(middle)
        if value > 0:
            low, above, below = middle, value, below * max(1 - value / above, 0.5)
        else:
            high, below, above = (
                middle,
                value,
                above * (max(1 - value / below, 0.5) if below else 0.5),
            )
    return high
