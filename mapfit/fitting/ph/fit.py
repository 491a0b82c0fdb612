"""Fit a PH by any method."""

from typing import Any

from mapfit.base.errors import InputError, check_choice
from mapfit.base.threads import one_thread
from mapfit.fitting.ph.moment_checks import Moments
from mapfit.fitting.ph.observations import Observations
from mapfit.fitting.registry import PH_FITTERS
from mapfit.fitting.result import Fit
from mapfit.models.me import ME
from mapfit.models.ph import PH
from mapfit.traces.given import TraceLike


def ph_method_for(source: object, method: str | None) -> str:
    """`method` if it takes this source, or for None the first method that does."""
    kinds = {kind.__name__ for kind in (Moments, Observations, ME) if isinstance(source, kind)}
    able = [name for name, fitter in PH_FITTERS.items() if kinds <= set(fitter.sources)]
    if method is not None and check_choice("PH method", method, PH_FITTERS) not in able:
        raise InputError(f"{method} does not fit {type(source).__name__}; use {' or '.join(able)}")
    return method or able[0]


@one_thread
def fit_ph(
    source: TraceLike | Moments | Observations | ME,
    order: int | None = None,
    method: str | None = None,
    **options: Any,
) -> Fit[PH]:
    """Fit a PH to a trace's gaps, to `Moments`, to `Observations` or to an `ME` function.

    Args:
        method: "ml" (the default for gaps), "bic", "hyper-erlang", "moments" (the default for
            moments) or "me".
        options: those of the method's own function.
    """
    name = ph_method_for(source, method)
    return PH_FITTERS[name](name, source, order, options)
