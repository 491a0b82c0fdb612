"""Step two: fit D1 to the trace's correlation, keeping π and D0."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from mapfit.base.arrays import Seed
from mapfit.base.errors import check_choice
from mapfit.base.threads import one_thread
from mapfit.fitting.result import MAX_ORDER, Fit, check_order
from mapfit.fitting.two_phase import methods
from mapfit.fitting.two_phase.calibrated import QueueGoal
from mapfit.fitting.two_phase.correlations import fit_correlations
from mapfit.fitting.two_phase.dependence import Dependence
from mapfit.fitting.two_phase.options import (
    D1Options,
)
from mapfit.models.checks import check_model
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.queues.loads import CALIBRATION_LOADS
from mapfit.traces.given import TraceLike, as_trace


@one_thread
def fit_d1(
    ph: PH,
    target: TraceLike | MAP,
    objective: str = "joint-moments",
    *,
    joint_moments: int = D1Options.joint_moments,
    weight_base: float = D1Options.weight_base,
    lags: int | Sequence[int] | None = None,
    lag_weights: Sequence[float] | None = None,
    joint_weights: ArrayLike | None = None,
    slack: float = D1Options.slack,
    calibrate_at: Sequence[float] = CALIBRATION_LOADS,
    seed: Seed = 0,
) -> Fit[MAP]:
    """An irreducible MAP with the marginal `ph`. Phases that `ph` never visits are dropped.

    Args:
        objective: "joint-moments" minimises θ, and gives what freedom is left to the higher
            lags. "lag-correlations" matches ρ₁ as closely as `ph` allows, and minimises
            Σ w_k (ρ_k − ρ̂_k)² over the higher lags. "queue" calibrates to the target's queues,
            which makes the queue error in-sample, and gives what freedom is left to ρ₁ and θ.
        joint_moments, weight_base, joint_weights, slack, lags, lag_weights: as the config's keys of
            these names. The default lags end at a quarter of the trace.
        calibrate_at, seed: the utilizations of the objective "queue", and the seed of its starts.

    Returns:
        The objective is θ, that sum, or the calibration's cost. The details hold the first two,
        as `theta` and `lag_error`.
    """
    check_choice("objective", objective, methods.OBJECTIVES)
    check_model(ph, PH)
    check_order(ph.order, 2 * MAX_ORDER)
    source = target if isinstance(target, MAP) else as_trace(target)
    measured = Dependence.of(
        source,
        objective=objective,
        joint_moments=joint_moments,
        weight_base=weight_base,
        joint_weights=joint_weights,
        slack=slack,
        lags=lags,
        lag_weights=lag_weights,
    )
    if objective == "queue":
        return QueueGoal(source, measured, calibrate_at).fit(ph, seed)
    return fit_correlations(ph, measured, objective, slack)
