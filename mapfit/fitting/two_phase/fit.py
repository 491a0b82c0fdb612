"""The whole two-phase method, from a trace to a MAP."""

from collections.abc import Sequence
from dataclasses import replace

from mapfit.base.arrays import Seed
from mapfit.base.errors import InputError, check_choice, warn
from mapfit.base.threads import one_thread
from mapfit.fitting.ph.likelihood import fit_canonical
from mapfit.fitting.result import Fit, fittable
from mapfit.fitting.two_phase import methods
from mapfit.fitting.two_phase.calibrated import QueueGoal
from mapfit.fitting.two_phase.correlations import fit_correlations
from mapfit.fitting.two_phase.dependence import Dependence
from mapfit.fitting.two_phase.options import (
    REPRESENTATION,
    D1Options,
    RepresentationOptions,
)
from mapfit.fitting.two_phase.representation import check_method, represent
from mapfit.fitting.two_phase.search import Goal
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.queues.loads import CALIBRATION_LOADS
from mapfit.traces.given import TraceLike

DEFAULT_ORDER = 3
_NOTICEABLE = 0.03  # a shortfall in ρ₁


@one_thread
def fit_two_phase(
    trace: TraceLike,
    order: int | None = None,
    *,
    ph: PH | None = None,
    representation: str | Goal = REPRESENTATION,
    delta_rate: float = RepresentationOptions.delta_rate,
    a_min: float = RepresentationOptions.a_min,
    max_steps: int = RepresentationOptions.max_steps,
    max_order: int | None = None,
    objective: str | None = None,
    joint_moments: int = D1Options.joint_moments,
    weight_base: float = D1Options.weight_base,
    lags: int | Sequence[int] | None = None,
    lag_weights: Sequence[float] | None = None,
    seed: Seed = 0,
    regimes: int | None = None,
    joint_weights: Sequence[Sequence[float]] | None = None,
    slack: float = D1Options.slack,
    calibrate_at: Sequence[float] = CALIBRATION_LOADS,
) -> Fit[MAP]:
    """Fit a PH of `order` (3 by default) unless `ph` is given, then `represent` and `fit_d1`.

    The options and the objective are those of these two functions. By default the `objective` is
    "queue" for the representation "regimes", and "joint-moments" for the others.
    """
    if ph is not None and order not in (None, ph.order):
        raise InputError(f"the order is {order}, but the given PH has order {ph.order}")
    if order is None:
        order = DEFAULT_ORDER if ph is None else ph.order
    data = fittable(trace, order)
    check_method(representation)
    changes = RepresentationOptions(delta_rate, a_min, max_steps, max_order, regimes)
    objective = objective or methods.usual_objective(representation)
    check_choice("objective", objective, methods.OBJECTIVES)
    if regimes is not None and representation != "regimes":
        raise InputError("the number of regimes applies only to --representation regimes")
    target = Dependence.of(
        data,
        objective=objective,
        joint_moments=joint_moments,
        weight_base=weight_base,
        joint_weights=joint_weights,
        slack=slack,
        lags=lags,
        lag_weights=lag_weights,
    )
    marginal = fit_canonical(data, order, seed=seed).model if ph is None else ph
    flexible = represent(marginal, representation, trace=data, **vars(changes))
    low, high = flexible.details["rho1_min"], flexible.details["rho1_max"]
    if objective != "queue" and not low - _NOTICEABLE <= target.rho1 <= high + _NOTICEABLE:
        warn(
            f"the trace has ρ₁ = {target.rho1:.3f}, but this PH can carry only {low:.3f} to "
            f"{high:.3f}; try the split representation, or another order"
        )
    if objective == "queue":
        result = QueueGoal(data, target, calibrate_at).fit(flexible.model, seed)
    else:
        result = fit_correlations(flexible.model, target, objective, slack)
    details = {
        "representation": flexible.method,
        **flexible.details,
        "d1_objective": objective,
        **result.details,
    }
    return replace(result, method="two-phase", details=details)
