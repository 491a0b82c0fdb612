"""The MAPs with a given marginal, as a function of free numbers.

A table holds the probability of restarting in each entry after each exit. Sinkhorn's scaling makes
its margins those of the PH. Where D0 consists of copies, the share of each entry that goes to each
copy is free too.
"""

import numpy as np
from scipy.special import softmax

from mapfit.base.arrays import Floats
from mapfit.fitting.search.balance import Balanced
from mapfit.fitting.two_phase.regimes import copies_in
from mapfit.models.map import MAP
from mapfit.models.ph import PH

_RAREST = 20.0  # the logarithm of the largest ratio between shares; beyond it, rounding rules


class Frame:
    """What stays fixed, with a mean gap of 1.

    Attributes:
        pi: the entry vector of one copy, without its zeros.
        passage: the probability that a gap which starts in each entry ends in each exit.
    """

    def __init__(self, ph: PH) -> None:
        self.ph, self.copies = ph, copies_in(ph)
        self.D0, self.M = ph.D0 * ph.mean, ph.M / ph.mean
        pi = ph.pi.reshape(self.copies, -1).sum(axis=0)
        self.pi, self.entries = pi[pi > 0], np.flatnonzero(np.tile(pi, self.copies))
        self.exits = np.flatnonzero(ph.exit_rates)
        self.rates = ph.exit_rates[self.exits, None] * ph.mean
        self.passage = self.M[np.ix_(self.entries, self.exits)] * self.rates.T


class Restarts:
    """`logs` holds the logarithms of the copies' shares of each entry, and then the table's."""

    def __init__(self, frame: Frame, logs: Floats) -> None:
        self.frame, size = frame, len(frame.entries)
        split, table = logs[:size].reshape(frame.copies, -1), logs[size:].reshape(-1, size)
        self.shares = softmax(np.maximum(split - split.max(axis=0), -_RAREST), axis=0)
        pi = (self.shares * frame.pi).ravel()
        table = np.maximum(table - table.max(axis=1, keepdims=True), -_RAREST)
        self.balanced = Balanced(table, pi @ frame.passage, pi)
        self.logs = np.append(np.log(self.shares), self.balanced.logs)
        self.D0, self.D1 = frame.D0, np.zeros_like(frame.D0)
        self.D1[np.ix_(frame.exits, frame.entries)] = frame.rates * self.balanced.table
        self.alpha = pi @ frame.M[frame.entries]

    def model(self) -> MAP:
        return MAP.from_rates(self.frame.ph.D0, self.D1 / self.frame.ph.mean)

    def jacobian(self, by_D0: Floats, by_D1: Floats, by_alpha: Floats) -> Floats:
        """The gradients in `logs`, one row for each function of D0, D1 and α."""
        frame, count = self.frame, len(by_D1)
        by_table = by_D1[:, frame.exits][:, :, frame.entries] * frame.rates
        by_logs, by_exits, by_pi = self.balanced.gradients(by_table)
        by_pi = by_pi + by_exits @ frame.passage.T + by_alpha @ frame.M[frame.entries].T
        by_shares = by_pi.reshape(count, frame.copies, -1) * frame.pi
        by_split = self.shares * (by_shares - (by_shares * self.shares).sum(1, keepdims=True))
        return np.hstack([by_split.reshape(count, -1), by_logs.reshape(count, -1)])
