"""The canonical form CF1 of an acyclic PH.

Cumani, "On the canonical representation of homogeneous Markov processes modelling
failure-time distributions". Every path through the phases is rewritten with the identity
Exp(a) = (a/b) Exp(b) + (1 − a/b) Exp(a) ∗ Exp(b) for a ≤ b, which involves no cancellation.
"""

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError
from mapfit.models.checks import check_model
from mapfit.models.markov import reachable
from mapfit.models.ph import PH


def canonical_form(ph: PH) -> PH:
    """The same distribution as one row of phases with ascending rates.

    Raises:
        InputError: if the PH has a cycle.
    """
    check_model(ph, PH)
    if not ph.is_acyclic:
        raise InputError("only an acyclic PH has a canonical form, and this one has a cycle")
    total = -np.diag(ph.D0)
    rates = np.empty(0)
    # Row i: the time from phase i to the exit, as a mixture over where to enter `rates`.
    # The last column stands for entering past the end, which is to leave at once.
    mixtures = np.zeros((ph.order, 1))
    for i in np.argsort(reachable(ph.D0).sum(axis=1), kind="stable"):
        onward = np.maximum(ph.D0[i], 0.0) @ mixtures
        onward[-1] += ph.exit_rates[i]
        at = int(np.searchsorted(rates, total[i]))
        mixtures = _widened(mixtures, rates, total[i], at)
        mixtures[i] = _lengthened(onward / total[i], rates, total[i], at)
        rates = np.insert(rates, at, total[i])
    return PH.from_series(ph.pi @ mixtures[:, :-1], rates)


def _widened(mixtures: Floats, rates: Floats, rate: float, at: int) -> Floats:
    """The same mixtures over `rates` with `rate` inserted at position `at`."""
    wider = np.insert(mixtures, at, 0.0, axis=1)
    skipping = mixtures[:, :at] * (rates[:at] / rate)
    wider[:, :at] -= skipping
    wider[:, 1 : at + 1] += skipping
    return wider


def _lengthened(mixture: Floats, rates: Floats, rate: float, at: int) -> Floats:
    """The mixture plus an Exp(`rate`) time, over `rates` with `rate` inserted at `at`."""
    longer = np.append(mixture, 0.0)
    carried = 0.0
    for j in range(len(rates), at, -1):
        carried += mixture[j]
        longer[j] = carried * rate / rates[j - 1]
        carried *= 1 - rate / rates[j - 1]
    longer[at] += carried
    return longer
