"""The Coxian form of a PH, which is its canonical form CF1 passed through backwards."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, finite_array, frozen
from mapfit.base.errors import FitError, InputError
from mapfit.models.canonical import canonical_form
from mapfit.models.checks import check_model
from mapfit.models.ph import PH

_MAX_CYCLIC_ORDER = 32  # beyond it, eigenvalues with many digits take minutes
_SPLIT = 1e-4  # rounding gives a repeated eigenvalue an imaginary part up to this share
_SAME = 1e-7  # distributions that differ by less differ by rounding


@dataclass(frozen=True, eq=False, init=False)
class Coxian:
    """Exponential phases in a row. A time starts in the first, and may end after any.

    Attributes:
        rates: of the phases, per second.
        continuation: for each phase, the probability of going on to the next. The last is 0.
    """

    rates: Floats
    continuation: Floats

    def __init__(self, rates: ArrayLike, continuation: ArrayLike) -> None:
        speeds = finite_array("rates", rates, 1)
        onward = finite_array("continuation", continuation, 1)
        if speeds.min() <= 0:
            raise InputError("the rates must be above zero")
        if len(onward) != len(speeds) or onward.min() < 0 or onward.max() > 1 or onward[-1]:
            raise InputError("continuation needs a probability for each rate, and 0 for the last")
        vars(self).update(rates=frozen(speeds), continuation=frozen(onward))

    @property
    def ph(self) -> PH:
        onward = np.diag((self.rates * self.continuation)[:-1], 1)
        return PH(np.eye(len(self.rates))[0], onward - np.diag(self.rates))


def coxian_form(ph: PH) -> Coxian:
    """The same distribution as a Coxian with descending rates, and with no more phases.

    Raises:
        FitError: if there is none. That can only be so for a PH with a cycle.
    """
    check_model(ph, PH)
    ph = ph.trimmed()
    if not ph.is_acyclic:
        return _of_cyclic(ph)
    series = canonical_form(ph)
    return _reaching(-np.diag(series.D0)[::-1], np.cumsum(series.pi)[::-1])


def _reaching(rates: Floats, reach: Floats) -> Coxian:
    """From the probability that each phase is reached."""
    used = reach > 0
    return Coxian(rates[used], np.append(reach[used][1:], 0.0) / reach[used])


def _of_cyclic(ph: PH) -> Coxian:
    """The rates μ are those of D0's spectrum, and π ∏ (I + D0/μᵢ) 1 over i ≤ k passes phase k.

    Each factor cancels as many digits as the rates lie apart, so that many more are carried.
    """
    import mpmath

    if ph.order > _MAX_CYCLIC_ORDER:
        raise InputError(
            f"a Coxian form is sought for a PH with a cycle only up to order {_MAX_CYCLIC_ORDER}"
        )
    fastest, longest = -np.diag(ph.D0).min(), ph.M.sum(axis=1).max()
    with mpmath.workdps(30 + math.ceil(ph.order * math.log10(2 * fastest * longest))):
        D0, row = mpmath.matrix(ph.D0.tolist()), mpmath.matrix([ph.pi.tolist()])
        spectrum = sorted(mpmath.eig(-D0, right=False), key=lambda value: -value.real)
        real = [value for value in spectrum if abs(value.imag) <= _SPLIT * value.real]
        reach = []
        for rate in real:
            reach.append(float(sum(row).real))
            row += row * D0 / rate
    rates = np.array([float(rate.real) for rate in real])
    found = _reaching(rates, np.minimum.accumulate(np.clip(reach, 0.0, 1.0)))
    # Complex eigenvalues may have no weight, and a probability may be negative only by rounding.
    t = np.geomspace(0.01 / fastest, 30 * longest, 500)
    if np.allclose(found.ph.sf(t), ph.sf(t), rtol=_SAME, atol=_SAME * 1e-5):
        return found
    cause = "complex rates" if len(real) < ph.order else "a probability outside 0 to 1"
    raise FitError(
        f"this PH has no Coxian form of order {ph.order}: its cycle would need {cause}. "
        "A PH that is fitted to a sample of it has one"
    )
