"""The transforms of several distributions of service times at once."""

import cmath
from collections.abc import Sequence

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.compiled import kernel, shared
from mapfit.models.histogram import Histogram
from mapfit.queues.engines.exact.inversion import Complex

_SERIES = 0.01  # below this size, six terms of a series are exact and a difference is not
_VANISHED = -40.0  # an exponent


class Transforms:
    """Attributes:
    means, second_moments: of each distribution.
    """

    def __init__(self, laws: Sequence[Histogram]) -> None:
        self._pieces = np.hstack([(law.low, law.high - law.low, law.weights) for law in laws])
        self._law = np.repeat(np.arange(len(laws)), [len(law.low) for law in laws])
        self.means, self.second_moments = np.array([(x.mean, x.second_moment) for x in laws]).T

    def __call__(self, z: Complex) -> tuple[Complex, Complex]:
        """E[exp(zX)] − 1 and its derivative, with a row for each distribution, for Re z ≤ 0."""
        values, slopes = np.zeros((2, len(self.means), len(z)), complex)
        _add_pieces(self._pieces, self._law, z.astype(complex), values, slopes)
        return (values, slopes) if np.iscomplexobj(z) else (values.real, slopes.real)


@kernel
def _add_pieces(pieces: Floats, law: Ints, z: Complex, values: Complex, slopes: Complex) -> None:
    for i in range(len(law)):
        low, width, weight = pieces[0, i], pieces[1, i], pieces[2, i]
        for k in range(len(z)):
            x, y = low * z[k], width * z[k]
            start, bend = _expm1(x), _bend(y)
            value = start + (start + 1) * bend * y
            values[law[i], k] += weight * value
            slopes[law[i], k] += weight * (
                low * (value + 1) + (start + 1) * width * (1 + bend * (y - 1))
            )


@shared
def _expm1(x: complex) -> complex:
    if x.real**2 + x.imag**2 < _SERIES**2:
        return x + x * x * _series(x)
    return (cmath.exp(x) if x.real > _VANISHED else 0j) - 1


@shared
def _bend(y: complex) -> complex:
    """(exp(y) − 1 − y) / y²."""
    size = y.real**2 + y.imag**2
    if size < _SERIES**2:
        return _series(y)
    inverse = y.conjugate() * (1 / size)
    return (_expm1(y) * inverse - 1) * inverse


@shared
def _series(y: complex) -> complex:
    return 1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))))
