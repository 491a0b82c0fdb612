"""Ways to double the phases of a model, so that its gaps or its regimes become more regular.

Each takes and gives the logarithms of the rates, and hardly changes what the model does.
"""

import numpy as np

from mapfit.base.arrays import Floats

# The share of a rate that opens the unused moves beside it, since a zero would stay zero.
LOOSE = 0.003
_QUICK, _SELDOM = 2.0, 0.05  # a rate per mean gap, and the chance that such a phase skips a stage
_RARE = 0.1  # a move with less of a chance than this ends a regime


def with_steadier_gaps(logs: Floats) -> Floats:
    """Each phase as two in a row, the second of which may be skipped.

    Skipping half of the time leaves the model as it is, so the search can only gain. Quick
    phases seldom skip, which makes their short gaps more regular.
    """
    rates, total, n = _moves(logs)
    skips = np.where(total > _QUICK, _SELDOM, 0.5)
    both = np.zeros((2, 2 * n, 2 * n))
    both[:, :n, :n] = rates * (2 * skips)[:, None]
    both[:, n:, :n] = rates * (2 - 2 * skips)[:, None]
    both[0, :n, n:] = np.diag((2 - 2 * skips) * total)
    both[:, :, n:] += LOOSE * both[:, :, :n]
    return np.log(both + LOOSE**5 * total.min())


def with_steadier_regimes(logs: Floats) -> Floats:
    """Each regime as two halves in a row, so that its length varies half as much.

    The rare moves come twice as often. The first only leads to the same phase in the second half.
    """
    rates, total, n = _moves(logs)
    is_rare = (rates.sum(axis=0) < _RARE * total[:, None]) & ~np.eye(n, dtype=bool)
    rare = rates * is_rare
    both = np.tile(LOOSE * rare, (1, 2, 2))
    both[:, :n, :n] += rates - rare
    both[:, n:, n:] += rates - rare
    both[:, :n, n:] += 2 * rare.sum(axis=2, keepdims=True) * np.eye(n)
    both[:, n:, :n] += 2 * rare
    return np.log(both + LOOSE**5 * total.min())


def _moves(logs: Floats) -> tuple[Floats, Floats, int]:
    """The rates, their total out of each phase, and the order."""
    rates = np.exp(logs)
    np.fill_diagonal(rates[0], 0.0)
    return rates, rates.sum(axis=(0, 2)), rates.shape[1]
