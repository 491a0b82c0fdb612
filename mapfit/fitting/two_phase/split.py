"""Give entry phases their own copies of the phases that they run through.

The distribution is unchanged, but the exit now tells where the gap began, and so roughly how
long it was. That frees the PHs which no representation of their own order makes flexible.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from mapfit.fitting.result import Fit
from mapfit.fitting.two_phase.bounds import rho1_bounds
from mapfit.fitting.two_phase.buchholz_kriege import buchholz_kriege
from mapfit.models.canonical import canonical_form
from mapfit.models.ph import PH

Groups = list[tuple[int, ...]]  # of entry phases that share one copy

_WORTHWHILE = 0.005  # a gain in ρ₁ that is worth more phases


def split(ph: PH, delta_rate: float, max_order: int, rho1: float | None) -> Fit[PH]:
    """Split greedily until `rho1` is in reach, or for the highest ρ₁ if it is None.

    The objective is the reachable ρ₁ in that direction.
    """
    whole = (canonical_form(ph) if ph.is_acyclic else ph).trimmed()
    side = 0 if rho1 is not None and rho1 < 0 else 1

    def reach(form: PH) -> float:
        return abs(rho1_bounds(form)[side])

    def best_form(groups: Groups) -> PH:
        # Buchholz–Kriege adds exits within each copy, which often helps and sometimes hurts.
        copies = [_copy(whole, group) for group in groups]
        opened = [buchholz_kriege(copy, delta_rate) if copy.is_acyclic else copy for copy in copies]
        shares = [whole.pi[list(group)].sum() for group in groups]
        return max(_mixture(shares, copies), _mixture(shares, opened), key=reach)

    groups: Groups = [tuple(np.flatnonzero(whole.pi).tolist())]
    form, stop = best_form(groups), "the correlation is in reach"
    while rho1 is None or reach(form) < abs(rho1):
        options = [
            (best_form(finer), finer)
            for finer in _finer(groups)
            if sum(_copy(whole, g).order for g in finer) <= max_order
        ]
        best = max(options, key=lambda option: reach(option[0]), default=None)
        if best is None or reach(best[0]) < reach(form) + _WORTHWHILE:
            stop = "no split within the order budget helps"
            break
        form, groups = best
    return Fit(form, "split", rho1_bounds(form)[side], len(groups) - 1, stop)


def _finer(groups: Groups) -> Iterator[Groups]:
    """One group cut into its slower and faster entries, or into one entry and the rest."""
    for i, group in enumerate(groups):
        cuts = [(group[:k], group[k:]) for k in range(1, len(group))]
        cuts += [(group[k : k + 1], group[:k] + group[k + 1 :]) for k in range(1, len(group) - 1)]
        for cut in cuts:
            yield [*groups[:i], *cut, *groups[i + 1 :]]


def _copy(ph: PH, entries: tuple[int, ...]) -> PH:
    pi = np.where(np.isin(np.arange(ph.order), entries), ph.pi, 0.0)
    return PH(pi / pi.sum(), ph.D0).trimmed()


def _mixture(shares: list[float], parts: list[PH]) -> PH:
    pi = np.concatenate([share * part.pi for share, part in zip(shares, parts, strict=True)])
    return PH(pi, block_diag(*(part.D0 for part in parts)))
