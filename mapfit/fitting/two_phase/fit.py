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
from mapfit.fitting.two_phase.representation import check_options, represent
from mapfit.fitting.two_phase.search import Goal
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.queues.loads import CALIBRATION_LOADS
from mapfit.scoring.theta import JOINT_MOMENTS, WEIGHT_BASE
from mapfit.traces.given import TraceLike

DEFAULT_ORDER = 3
_NOTICEABLE = 0.03  # a shortfall in ρ₁


@one_thread
def fit_two_phase(
    trace: TraceLike,
    order: int | None = None,
    *,
    ph: PH | None = None,
    representation: str | Goal = "rho-max",
    delta_rate: float = methods.DELTA_RATE,
    a_min: float = methods.A_MIN,
    max_steps: int = methods.MAX_STEPS,
    max_order: int | None = None,
    objective: str | None = None,
    joint_moments: int = JOINT_MOMENTS,
    weight_base: float = WEIGHT_BASE,
    lags: int | Sequence[int] | None = None,
    lag_weights: Sequence[float] | None = None,
    seed: Seed = 0,
    regimes: int | None = None,
    joint_weights: Sequence[Sequence[float]] | None = None,
    slack: float = methods.SLACK,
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
    check_options(representation, delta_rate, a_min, max_steps)
    objective = objective or methods.usual_objective(representation)
    check_choice("objective", objective, methods.OBJECTIVES)
    if regimes is not None and representation != "regimes":
        raise InputError("the number of regimes applies only to --representation regimes")
    methods.check_slack(objective, slack)
    target = Dependence.of(data, joint_moments, weight_base, lags, lag_weights, joint_weights)
    marginal = fit_canonical(data, order, seed=seed).model if ph is None else ph
    flexible = represent(
        marginal,
        representation,
        delta_rate,
        a_min=a_min,
        max_steps=max_steps,
        max_order=max_order,
        trace=data,
        regimes=regimes,
    )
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
