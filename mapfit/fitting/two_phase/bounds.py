"""The range of ρ₁ that a PH representation can carry.

Let F(a, b) be the probability of leaving from phase a and restarting in b. Its margins are
π_out and π, and E[X₀X₁] = Σ F(a, b) u(a) m(b), where u(a) is the mean of a gap that ends in a
and m(b) the mean of one that starts in b. For such a cost the linear programme is solved by
sorting: pair long with long for the maximum, and long with short for the minimum.
"""

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.models.checks import check_model
from mapfit.models.ph import PH


def rho1_bounds(ph: PH) -> tuple[float, float]:
    """The lowest and highest ρ₁ of any MAP with this π and D0."""
    check_model(ph, PH)
    used = ph.trimmed()
    g = used.pi @ used.M
    before, after = g @ used.M / g / used.mean, used.M.sum(axis=1) / used.mean
    exits, entries = np.argsort(before), np.argsort(after)
    low, high = (
        (corner_sum(used.pi_out, before, exits, used.pi, after, entries, rising) - 1) / used.scv
        for rising in (False, True)
    )
    return min(float(low), 0.0), max(float(high), 0.0)


def corner_sum(
    pi_out: Floats,
    before: Floats,
    exits: Ints,
    pi: Floats,
    after: Floats,
    entries: Ints,
    rising: bool,
) -> float:
    """E[X₀X₁] when F is filled from its corner. `exits` and `entries` sort the two means."""
    n = len(pi)
    i = j = 0
    # Starting from the long gaps keeps their tiny probabilities clear of the others' rounding.
    a, b = exits[n - 1], entries[n - 1 if rising else 0]
    supply, demand = pi_out[a], pi[b]
    total = 0.0
    while True:
        if supply <= demand:
            total += supply * before[a] * after[b]
            demand -= supply
            i += 1
            if i == n:
                return total
            a = exits[n - 1 - i]
            supply = pi_out[a]
        else:
            total += demand * before[a] * after[b]
            supply -= demand
            j += 1
            if j == n:
                return total
            b = entries[n - 1 - j if rising else j]
            demand = pi[b]
