"""Replace a MAP by a smaller one."""

from dataclasses import replace
from typing import Any

from mapfit.base.arrays import Seed, generator
from mapfit.base.errors import InputError, check_choice, check_count, suggestion, warn
from mapfit.base.threads import one_thread
from mapfit.fitting.map2.adjust import adjusted
from mapfit.fitting.map2.density import MAX_GAPS, reduce_by_density
from mapfit.fitting.map2.fit import fit_map2
from mapfit.fitting.map2.forms import map2_point, match_map2
from mapfit.fitting.map2.methods import GAPS, REDUCTIONS
from mapfit.fitting.result import MAX_ORDER, Fit
from mapfit.models.map import MAP
from mapfit.models.marked import arrivals_alone

MAX_REDUCED_FROM = 2 * MAX_ORDER  # the distance of a MAP from itself takes order⁶ operations
_NOTICEABLE = 0.02  # a change in the mean


@one_thread
def reduce(
    model: MAP, method: str = "density", order: int = 2, *, seed: Seed = 0, **options: Any
) -> Fit[MAP]:
    """A MAP of lower order that resembles `model`.

    Args:
        method: "omam" and "decomposed" fit a MAP(2) to the moments, and take the options of
            `fit_map2`. "density" minimises `density_distance` over `gaps` gaps (10 by
            default), and "eigenvalue" over infinitely many; both take `starts` (12). They fit
            the mean too, as the paper does, unless `keep_mean` is true.
    """
    model = arrivals_alone(model)
    known = REDUCTIONS[check_choice("reduction", method, REDUCTIONS)]
    for name in options.keys() - known:
        raise InputError(f"{method} has no option {name!r}. {suggestion(name, known)}")
    if method in ("omam", "decomposed"):
        return replace(fit_map2(model, order, search=method, **options), method=method)
    if model.order > MAX_REDUCED_FROM:
        raise InputError(
            f"the MAP has order {model.order}; {method} is limited to order {MAX_REDUCED_FROM}"
        )
    check_count(
        f"the order, for a MAP of order {model.order},", order, high=min(model.order, MAX_ORDER)
    )
    gaps = (
        None
        if method == "eigenvalue"
        else check_count("gaps", options.get("gaps", GAPS), high=MAX_GAPS)
    )
    starts, keep_mean = (
        check_count("starts", options.get("starts", 12)),
        options.get("keep_mean", False),
    )
    if not isinstance(keep_mean, bool):
        raise InputError(f"keep_mean must be true or false, not {keep_mean!r}")
    fit = reduce_by_density(model, order, gaps, starts, keep_mean, generator(seed))
    if abs(fit.model.mean / model.mean - 1) > _NOTICEABLE:
        warn(
            f"the mean gap went from {model.mean:.4g} s to {fit.model.mean:.4g} s; "
            "the option keep_mean=true keeps it, and so does the method decomposed"
        )
    point = map2_point(fit.model)
    if order == 2 and adjusted(*point) == point:
        return replace(
            fit, model=match_map2(fit.model.mean, *point)
        )  # the same process, in canonical form
    return fit
