"""The matrices D1 that keep a PH as the marginal, seen as couplings of exits and entries.

F(a, b) = g(a) D1(a, b) is the probability of leaving from phase a and restarting in b. Any
F ≥ 0 with the margins π_out and π gives a valid MAP, and lag-1 moments are linear in F.
"""

import numpy as np
from scipy.optimize import nnls

from mapfit.base.arrays import Floats, Ints
from mapfit.base.compiled import kernel
from mapfit.base.errors import FitError
from mapfit.models.map import MAP, moment_vectors
from mapfit.models.ph import PH

# Every F holds this share of the independent coupling, which makes the MAP irreducible.
MIXING = 1e-5
# The weight that turns a least-squares row into an equation.
EXACT = 1e5


class Couplings:
    """F = MIXING π_out ⊗ π + scale ∘ z, for a flat vector z of entries from 0 to 1."""

    def __init__(self, ph: PH) -> None:
        self.ph = ph = ph.trimmed()
        self.M = ph.M / ph.mean
        self.g = ph.pi @ self.M
        self.exits, self.entries = np.flatnonzero(ph.pi_out), np.flatnonzero(ph.pi)
        self.supply, self.demand = ph.pi_out[self.exits], ph.pi[self.entries]
        self.independent = np.outer(self.supply, self.demand).ravel()
        self.scale = (1 - MIXING) * np.minimum.outer(self.supply, self.demand).ravel()
        by_exit = np.repeat(np.diag(1 / self.supply), len(self.entries), axis=1)
        by_entry = np.tile(np.diag(1 / self.demand), len(self.exits))
        self.margins = np.vstack([by_exit, by_entry])
        # The probability that a gap which starts in each entry ends in each exit.
        self.passage = (ph.M * ph.exit_rates)[np.ix_(self.entries, self.exits)].copy()

    def moment_rows(self, size: int) -> Floats:
        """Row (i, j) maps F to E[X₀ⁱ X₁ʲ] in units of the mean."""
        rows, columns = moment_vectors(self.g, self.M, size)
        before, after = rows[:, self.exits] / self.g[self.exits], columns[:, self.entries]
        products: Floats = np.einsum("ia,jb->ijab", before, after)
        return products.reshape(size * size, -1)

    def nearest(self, rows: Floats, targets: Floats) -> Floats:
        """The coupling F that minimises ‖rows F − targets‖."""
        matrix = np.vstack([EXACT * self.margins, rows])
        right = np.append(np.full(len(self.margins), EXACT), targets)
        floor = MIXING * self.independent
        try:
            z, _ = nnls(matrix * self.scale, right - matrix @ floor, maxiter=50 * len(floor))
        except RuntimeError as error:
            raise FitError("the least-squares solver for D1 did not converge") from error
        return floor + (1 - MIXING) * self._balanced(z * self.scale / (1 - MIXING))

    def _balanced(self, flat: Floats) -> Floats:
        """Exact margins: shrink the rows and columns that exceed theirs, then spread the rest."""
        F = flat.reshape(len(self.exits), -1)
        F = F * (self.supply / np.maximum(F.sum(axis=1), self.supply))[:, None]
        F = F * (self.demand / np.maximum(F.sum(axis=0), self.demand))
        short = np.maximum(self.supply - F.sum(axis=1), 0) + 1e-15 * self.supply
        lacking = np.maximum(self.demand - F.sum(axis=0), 0) + 1e-15 * self.demand
        balanced: Floats = F + np.outer(short, lacking) / max(short.sum(), lacking.sum())
        return balanced.ravel()

    def correlations(self, F: Floats, lags: Ints) -> tuple[Floats, Floats]:
        """ρ_k at the lags, and their Jacobian in F."""
        restart = F.reshape(len(self.exits), -1) / self.supply[:, None]
        ending = (self.g @ self.M / self.g)[self.exits] * self.supply
        centred = self.M.sum(axis=1)[self.entries] - 1
        values, slopes = _covariances(ending, restart, self.passage, centred, lags)
        return values / self.ph.scv, (slopes / self.supply[:, None]).reshape(
            len(lags), -1
        ) / self.ph.scv

    def model(self, F: Floats) -> MAP:
        restart = F.reshape(len(self.exits), -1)
        D1 = np.zeros_like(self.M)
        rates = self.ph.exit_rates[self.exits] / restart.sum(axis=1)
        D1[np.ix_(self.exits, self.entries)] = restart * rates[:, None]
        return MAP.from_rates(self.ph.D0, D1)


@kernel
def _covariances(
    ending: Floats, C: Floats, B: Floats, centred: Floats, lags: Ints
) -> tuple[Floats, Floats]:
    """ending (C B)^(k−1) C centred for each lag k, and its gradient in C."""
    longest = lags.max()
    left, right = _orbit(ending, C @ B, longest), _orbit(centred, (B @ C).T.copy(), longest)
    right = right[::-1].copy()
    values = np.empty(len(lags))
    slopes = np.empty((len(lags), C.shape[0], C.shape[1]))
    for i, k in enumerate(lags):
        values[i] = left[k - 1] @ C @ centred
        np.dot(left[:k].T, right[longest - k :], slopes[i])
    return values, slopes


@kernel
def _orbit(row: Floats, step: Floats, count: int) -> Floats:
    """row stepᵗ for t < count."""
    rows, power = row.copy().reshape(1, -1), step
    while len(rows) < count:
        rows, power = np.concatenate((rows, rows @ power)), power @ power
    return rows[:count]
