"""Decide whether moments, or an ME representation, belong to a PH of their order."""

from dataclasses import dataclass

import numpy as np

from mapfit.base.arrays import Seed, generator
from mapfit.base.errors import FitError, InputError, check_count, warn
from mapfit.fitting.ph.me import conditions, search
from mapfit.fitting.ph.me.cyclic import block_cyclic_form
from mapfit.fitting.ph.me.matching import MAX_ME_ORDER, me_from_moments
from mapfit.fitting.ph.moment_checks import Moments, moments_of
from mapfit.fitting.result import Fit, check_order
from mapfit.models.me import ME
from mapfit.models.ph import PH
from mapfit.traces.given import TraceLike

FOUND, NO_DISTRIBUTION, NO_PH, NOT_FOUND = (
    "PH",
    "no distribution",
    "no PH of this order",
    "none found",
)
_TRACE_ORDER = 3


@dataclass(frozen=True, eq=False)
class MEVerdict:
    """Attributes:
    outcome: "PH", "no distribution", "no PH of this order" (which is proved) or "none found".
    evidence: the reasons, in words.
    me: the function examined.
    ph: its Markovian representation, for the outcome "PH".
    steps: that the search took.
    """

    outcome: str
    evidence: tuple[str, ...]
    me: ME
    ph: PH | None = None
    steps: int = 0

    def __str__(self) -> str:
        return f"order {self.me.order}: {self.outcome}: {'; '.join(self.evidence)}"


def examine_me(me: ME, *, starts: int = 30, seed: Seed = 0) -> MEVerdict:
    """Check that it is a distribution, test the spectral conditions, and search for a PH.

    The representation should be minimal: a mode without weight still counts in the conditions.
    """
    check_order(me.order, MAX_ME_ORDER)
    if isinstance(me, PH):
        return MEVerdict(FOUND, ("the given representation is Markovian",), me, me)
    fault, failed = conditions.distribution_fault(me), conditions.failed_conditions(me)
    if fault:
        return MEVerdict(
            NO_DISTRIBUTION, (fault, *(f"it also fails {text}" for text in failed)), me
        )
    if failed:
        return MEVerdict(NO_PH, tuple(f"it fails {text}" for text in failed), me)
    found = search.markovian(me, check_count("starts", starts), generator(seed))
    if found.ph is not None:
        return MEVerdict(
            FOUND,
            (f"start {found.starts} led to a Markovian representation",),
            me,
            found.ph,
            found.steps,
        )
    evidence = (
        f"it meets all three spectral conditions, but {found.starts} starts got R no higher "
        f"than {search.goodness_r(found.closest):.3g}"
    )
    relaxed = block_cyclic_form(conditions.spectrum(me)) is not None
    cyclic = f"{'a' if relaxed else 'no'} valid block-cyclic matrix has its eigenvalues"
    return MEVerdict(NOT_FOUND, (evidence, cyclic), me, steps=found.steps)


def fit_me(
    source: Moments | ME | TraceLike,
    order: int | None = None,
    *,
    fallback: bool = False,
    starts: int = 30,
    seed: Seed = 0,
) -> Fit[PH]:
    """The PH of order n with 2n − 1 moments, of a trace or given, or that equals a given ME.

    Args:
        order: by default as high as the given moments allow, and 3 for a trace.
        fallback: go down to the highest order that has a PH, with a warning.

    Returns:
        The objective is the largest relative error of the moments that the order matches.

    Raises:
        FitError: with the outcome and the evidence of `examine_me`, if that is no PH.
    """
    if isinstance(source, ME):
        if order not in (None, source.order):
            raise InputError(f"the order is {order}, but the given ME has order {source.order}")
        n, values = source.order, source.moments(2 * source.order - 1)
    else:
        n = check_order(_TRACE_ORDER if order is None else order, MAX_ME_ORDER)
        values = moments_of(source, 2 * n - 1, n).values
        n = (len(values) + 1) // 2 if order is None else n
    rejected: list[str] = []
    for size in range(n, 0, -1):
        try:
            me = (
                source
                if isinstance(source, ME) and size == n
                else me_from_moments(values[: 2 * size - 1], size)
            )
            verdict = examine_me(me, starts=starts, seed=seed)
        except FitError as error:
            rejected.append(f"order {size}: {NO_DISTRIBUTION}: {error}")
        else:
            if verdict.ph is not None:
                break
            rejected.append(str(verdict))
        if not fallback or size == 1:
            raise FitError(f"{rejected[0]}. Try a lower order, --fallback, or the method moments")
    assert verdict.ph is not None
    if rejected:
        warn(
            f"fell back to order {verdict.ph.order}, which matches {2 * size - 1} moments. "
            + ". ".join(rejected)
        )
    elif verdict.ph.order < n:
        warn(f"these moments are those of a PH of order {verdict.ph.order}, so that is its order")
    miss = np.abs(verdict.ph.moments(2 * size - 1) / values[: 2 * size - 1] - 1).max()
    return Fit(
        verdict.ph,
        "me",
        float(miss),
        verdict.steps,
        verdict.evidence[0],
        {"outcome": FOUND, "rejected": rejected},
    )
