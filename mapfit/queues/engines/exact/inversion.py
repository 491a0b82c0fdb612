"""Tails from their transforms, at a cost that does not grow with the length of the queue.

Abate and Whitt, "Numerical inversion of probability generating functions" and "The Fourier-series
method for inverting transforms of probability distributions".
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats

Complex: TypeAlias = NDArray[Any]

_ALIASING = 1e-6  # the weight with which level 3k leaks into level k
_AVERAGED = 16  # the terms of an alternating series that Euler's summation averages over
# The same for a time, where the terms turn by at least a right angle, and the log of the aliasing.
_AVERAGED_IN_TIME, _DAMPING = 64, 20.0


@cache
def euler_weights(plain: int, averaged: int) -> Floats:
    """Weights that sum ½a₀ + a₁ + a₂ + … by averaging its last partial sums."""
    binomials = [float(math.comb(averaged, j)) for j in range(averaged + 1)]
    return np.concatenate([[0.5], np.ones(plain - 1), np.cumsum(binomials)[::-1] / 2.0**averaged])


def circle(level: int, terms: int) -> tuple[Complex, Floats]:
    """ln z and weights, with which Re f(z) sums to the coefficient of f at `level` ≥ 1."""
    if level <= terms + _AVERAGED:
        weights = np.concatenate([[0.5], np.ones(level - 1), [0.5]])  # the whole series
    else:
        weights = euler_weights(terms, _AVERAGED)
    k = np.arange(len(weights))
    logs = (math.log(_ALIASING) / 2 + 1j * math.pi * k) / level
    return logs, weights * (-1.0) ** k / level / math.sqrt(_ALIASING)


def inverted(transforms: Callable[[Complex], Complex], terms: int) -> Callable[[float], Floats]:
    """Smooth functions of time from their Laplace transforms, one in each row.

    One series serves a whole octave of times, so the search for a percentile costs little.
    """
    weights = euler_weights(terms, _AVERAGED_IN_TIME)

    @cache
    def series(period: float) -> tuple[Complex, Complex]:
        s = (_DAMPING / 2 + 1j * math.pi * np.arange(len(weights))) / period
        return s, transforms(s) * weights / period

    def at(time: float) -> Floats:
        s, coefficients = series(2.0 ** math.ceil(math.log2(time)))
        return (coefficients @ np.exp(s * time)).real

    return at
