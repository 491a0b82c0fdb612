"""Moments as input: from a list or a trace, and only if some distribution has them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, finite_array, frozen
from mapfit.base.errors import InputError
from mapfit.fitting.result import fittable
from mapfit.traces.given import TraceLike

MAX_MOMENTS = 63
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class Moments:
    """E[X], E[X²], … of a positive random variable, in seconds.

    Raises:
        InputError: naming the inequality that they break, if no distribution has them.
    """

    values: Floats

    def __init__(self, values: ArrayLike) -> None:
        moments = finite_array("the moments", values, 1)
        if len(moments) > MAX_MOMENTS:
            raise InputError(f"at most {MAX_MOMENTS} moments can be used")
        _check(moments)
        object.__setattr__(self, "values", frozen(moments))

    @property
    def mean(self) -> float:
        return float(self.values[0])

    @property
    def reduced(self) -> Floats:
        """E[Xᵏ]/k! in units of the mean, for k = 0, 1, …; they are π Mᵏ 1 for a PH."""
        steps = self.values / np.append(1.0, self.values[:-1]) / self.mean
        return np.cumprod(np.append(1.0, steps / np.arange(1, len(steps) + 1)))


def moments_of(source: Moments | TraceLike, count: int, order: int = 1) -> Moments:
    """Given moments as they are, or the first `count` of a trace."""
    return (
        source if isinstance(source, Moments) else Moments(fittable(source, order).moments(count))
    )


def _check(moments: Floats) -> None:
    def name(k: int) -> str:
        return "E[X]" if k == 1 else f"E[X^{k}]"

    for k, value in enumerate(moments, 1):
        if value <= 0:
            raise InputError(
                f"no distribution of gaps has these moments: {name(k)} > 0 is broken by {value:g}"
            )
    logs = np.log(np.append(1.0, moments))
    for k in range(1, len(moments)):
        if logs[k - 1] + logs[k + 1] < 2 * logs[k] - _ROUNDING:
            left = name(2) if k == 1 else f"{name(k - 1)} {name(k + 1)}"
            raise InputError(
                f"no distribution has these moments: {left} ≥ {name(k)}^2 is broken, "
                f"as {np.exp(logs[k - 1] + logs[k + 1]):g} < {np.exp(2 * logs[k]):g}"
            )
    for last in range(4, len(moments) + 1):  # Stieltjes's conditions
        size, shift = last // 2 + 1, last % 2
        hankel = logs[np.add.outer(np.arange(size), np.arange(size)) + shift]
        diagonal = np.diag(hankel) / 2
        if np.linalg.eigvalsh(np.exp(hankel - np.add.outer(diagonal, diagonal)))[0] < -_ROUNDING:
            raise InputError(
                "no distribution has these moments: "
                f"the Hankel inequality det(E[X^(i+j{'+1' * shift})]) ≥ 0 "
                f"for i, j = 0 … {size - 1} is broken, "
                f"so {name(last)} is too small for those before it"
            )
