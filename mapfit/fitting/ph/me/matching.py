"""The ME function of order n with 2n − 1 given moments: van de Liefvoort's moment problem.

The reduced moments π Mᵏ 1 fill two Hankel matrices, from which a balanced M follows. They are
so ill-conditioned that the algebra is done with 80 digits, and only the result is rounded.
"""

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError, InputError
from mapfit.fitting.ph.moment_checks import Moments
from mapfit.fitting.result import check_order
from mapfit.models.me import ME

MAX_ME_ORDER = 16
_DIGITS = 80
_SAME = 1e-12  # moments that a lower order matches this well hold nothing more than rounding


def me_from_moments(moments: Moments | ArrayLike, order: int | None = None) -> ME:
    """The ME function with the first 2n − 1 moments, which need not be a distribution.

    By default n is as high as the moments allow. If they are those of a lower order, the result
    has that order.
    """
    given = moments if isinstance(moments, Moments) else Moments(moments)
    n = check_order((len(given.values) + 1) // 2 if order is None else order, MAX_ME_ORDER)
    if len(given.values) < 2 * n - 1:
        raise InputError(
            f"order {n} needs {2 * n - 1} moments, and only {len(given.values)} are given"
        )
    reduced = given.reduced[: 2 * n]
    for size in range(1, n + 1):
        found = _realised(reduced, size)
        if found is not None:
            return found.with_mean(given.mean)
    raise FitError(
        f"no ME function of order {n} has these moments: their Hankel matrix is singular"
    )


def _realised(reduced: Floats, n: int) -> ME | None:
    """None unless a function of order n has all these moments."""
    with mpmath.workdps(_DIGITS):
        plain, shifted = (
            mpmath.matrix([[reduced[i + j + k] for j in range(n)] for i in range(n)])
            for k in (0, 1)
        )
        values, vectors = mpmath.eigsy(plain)
        if min(map(abs, values)) < mpmath.mpf(10) ** (-_DIGITS // 2):
            return None
        roots = mpmath.diag([mpmath.sqrt(abs(value)) for value in values])
        before, after = (
            vectors * roots,
            mpmath.diag([mpmath.sign(value) for value in values]) * roots * vectors.T,
        )
        M, left, right = before**-1 * shifted * after**-1, before[0, :], after[:, 0]
        if any(
            abs((left * M**k * right)[0] / reduced[k] - 1) > _SAME
            for k in range(2 * n, len(reduced))
        ):
            return None
        if abs(mpmath.det(M)) < mpmath.mpf(10) ** (-_DIGITS // 2):
            return None
        D0, pi, closing = (
            np.array(part.tolist(), dtype=np.float64) for part in (-(M**-1), left, right)
        )
    # A scaled reflection turns the closing vector into ones, and keeps the conditioning.
    unit = closing.ravel() / np.linalg.norm(closing)
    sign = 1.0 if unit.sum() < 0 else -1.0
    mirror = unit - sign / np.sqrt(n)
    turn = np.eye(n) - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
    return ME(pi.ravel() @ turn * (sign * np.linalg.norm(closing) / np.sqrt(n)), turn @ D0 @ turn)
