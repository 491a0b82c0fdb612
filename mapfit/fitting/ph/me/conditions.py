"""What rules out a distribution, or a PH of the same order, without any search."""

import math

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.models.me import ME

_ROUNDING = 1e-8
# Rounding splits an eigenvalue of multiplicity q by this to the power 1/q.
_SPLIT = 1e-13
_NEGATIVE = 1e-7  # of the density, against its local size: clearly no rounding
_POINTS = 3000


def spectrum(me: ME) -> np.ndarray:
    """The eigenvalues of D0, dominant first, with the scatter of repeated ones taken out."""
    values = np.linalg.eigvals(me.D0).astype(complex)
    noise = _SPLIT * max(1.0, np.abs(me.D0).max() / np.abs(values).max()) ** 2
    settled = np.zeros(me.order, dtype=bool)
    for size in range(me.order, 1, -1):
        for centre in values[~settled]:
            near = np.argsort(np.abs(values - centre) + np.where(settled, np.inf, 0))[:size]
            mean = values[near].mean()
            offsets = (values[near] - mean) / np.abs(values).max()
            if (
                not settled[near].any()
                and np.abs(np.poly(offsets)[1:]).max() < noise
                and np.abs(offsets).max() * np.abs(values).max() < 0.1 * abs(mean)
            ):
                values[near], settled[near] = mean, True
    values.imag[np.abs(values.imag) < _ROUNDING * np.abs(values)] = 0
    return values[np.lexsort((np.abs(values.imag), -values.real))]


def distribution_fault(me: ME) -> str | None:
    """Why the function is no distribution, or None if no reason was found.

    The density is checked at some thousand points, out to where the dominant term rules.
    """
    values = spectrum(me)
    if values[0].real >= 0:
        return f"it has the eigenvalue {_shown(values[0])}, whose real part is not negative"
    if values[0].imag:
        return (
            f"the complex pair {_shown(values[0])} dominates, so the density changes sign forever"
        )
    decay = -values[0].real
    longest = 60 * me.order / decay
    t = np.concatenate(
        [
            [0],
            np.geomspace(1e-4 / np.abs(values).max(), longest, _POINTS),
            np.linspace(0, longest / 6, _POINTS),
        ]
    )
    rows = me.phases_at(t)
    density = rows @ me.exit_rates
    size = np.abs(rows).max(axis=1) * np.abs(me.D0).max()
    negative = np.flatnonzero((density < -_NEGATIVE * size) & (size > 1e-250))
    if len(negative):
        worst = negative[np.argmin(density[negative])]
        return f"its density is {density[worst]:.3g} at t = {t[worst]:.4g}"
    return None


def residual_polynomial(matrix: Floats) -> Floats:
    """R_min, highest power first: the characteristic polynomial less (λ − mean eigenvalue)ⁿ."""
    return (
        np.poly(matrix).real - np.poly(np.full(len(matrix), np.trace(matrix) / len(matrix)))
    ).astype(np.float64)


def failed_conditions(me: ME) -> list[str]:
    """Those of theorems 3.5 to 3.7 that fail. Any one proves that no PH of this order exists."""
    failed = []
    for theorem, name, matrix in (
        ("3.5", "D0", me.D0),
        ("3.6", "the phase process D0 + dπ", me.D0 + np.outer(me.exit_rates, me.pi)),
    ):
        residual = residual_polynomial(matrix)
        sizes = np.poly(np.full(me.order, -np.abs(np.linalg.eigvals(me.D0)).mean()))
        worst = int(np.argmax(residual / sizes))
        if residual[worst] > _ROUNDING * max(1.0, np.abs(me.pi).max()) * sizes[worst]:
            failed.append(
                f"theorem {theorem}: R_min of {name} has the positive coefficient "
                f"{residual[worst]:.4g} at λ^{me.order - worst}"
            )
    values = spectrum(me)
    # The paper misprints this inequality.
    room = (values[0].real - values.real) / math.tan(math.pi / max(me.order, 2))
    excess = (np.abs(values.imag) - room) / np.abs(values)
    if excess.max() > 1e-6:
        failed.append(
            f"theorem 3.7: the eigenvalue {_shown(values[excess.argmax()])} turns too "
            f"fast for {me.order} phases"
        )
    return failed


def _shown(value: complex) -> str:
    return f"{value.real:.6g}" + (f" ± {abs(value.imag):.6g}i" if value.imag else "")
