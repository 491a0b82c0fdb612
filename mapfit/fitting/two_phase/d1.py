"""Step two: fit D1 to the trace's correlation, keeping π and D0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mapfit.arrays import Floats, Ints, finite_array
from mapfit.errors import InputError, check_choice, check_count
from mapfit.fitting.result import MAX_ORDER, Fit, check_order
from mapfit.fitting.two_phase import methods
from mapfit.fitting.two_phase.bounds import rho1_bounds
from mapfit.fitting.two_phase.coupling import EXACT, MIXING, Couplings
from mapfit.models.checks import check_model
from mapfit.models.map import MAP, as_lags
from mapfit.models.ph import PH
from mapfit.threads import one_thread
from mapfit.traces.trace import TraceLike, as_trace

DEFAULT_LAGS = (2, 3, 4, 5, 6, 7, 8, 9, 10, 16, 32, 64, 128, 256, 512, 1024)
MAX_LAG = 1_000_000
# θ may exceed its minimum by this share, and this amount, for the sake of the higher lags.
_SLACK, _SLACK_AT_ZERO = 1e-3, 1e-9
_WEIGHT_GROWTH = (1.0, 5.0, 25.0, 125.0)
_MAX_STEPS = 100
_SETTLED = 1e-4  # the relative gain in the lags' error at which to stop


@dataclass(frozen=True, eq=False)
class Dependence:
    """What D1 is fitted to.

    Attributes:
        joint_moments: E[X₀ⁱ X₁ʲ] for i, j = 1 … size, in seconds.
        joint_weights: β_ij of θ, in the same shape.
        rho1: the lag-1 autocorrelation.
        lags: higher lags, with their `correlations` and `lag_weights`.
    """

    joint_moments: Floats
    joint_weights: Floats
    rho1: float
    lags: Ints
    correlations: Floats
    lag_weights: Floats

    @classmethod
    def of(
        cls,
        source: TraceLike | MAP,
        joint_moments: int = methods.JOINT_MOMENTS,
        weight_base: float = methods.WEIGHT_BASE,
        lags: int | Sequence[int] | None = None,
        lag_weights: Sequence[float] | None = None,
    ) -> "Dependence":
        """Measure a trace or a MAP; see `fit_d1` for the options."""
        data = source if isinstance(source, MAP) else as_trace(source)
        if lags is None:
            lags = [k for k in DEFAULT_LAGS if isinstance(data, MAP) or k <= data.count / 4]
        elif isinstance(lags, int):
            lags = range(2, check_count("lags", lags, high=MAX_LAG) + 1)
        higher = as_lags(list(lags))
        if higher.min(initial=2) < 2 or higher.max(initial=2) > MAX_LAG:
            raise InputError(f"lags must lie from 2 to {MAX_LAG:,}; lag 1 is always fitted")
        weights = (
            np.ones(len(higher))
            if lag_weights is None
            else finite_array("lag_weights", lag_weights, 1)
        )
        if len(weights) != len(higher) or (weights < 0).any():
            raise InputError(
                f"lag_weights must be {len(higher)} numbers, one for each lag, none negative"
            )
        moments = data.joint_moments(check_count("joint_moments", joint_moments, high=8))
        return cls(
            moments,
            theta_weights(joint_moments, weight_base),
            data.rho1,
            higher,
            data.autocorrelation(higher),
            weights,
        )

    def theta(self, model: MAP) -> float:
        """θ = Σ β_ij (1 − μ_ij/ν_ij)², of the model's joint moments μ and the target's ν."""
        ratios = model.joint_moments(len(self.joint_moments)) / self.joint_moments
        return float((self.joint_weights * (1 - ratios) ** 2).sum())


def theta_weights(size: int, base: float) -> Floats:
    if not 0 < base < np.inf:
        raise InputError(f"weight_base must be positive, not {base:g}")
    weights: Floats = float(base) ** np.add.outer(np.arange(size), np.arange(size))
    return weights


@one_thread
def fit_d1(
    ph: PH,
    target: TraceLike | MAP | Dependence,
    objective: str = "joint-moments",
    *,
    joint_moments: int = methods.JOINT_MOMENTS,
    weight_base: float = methods.WEIGHT_BASE,
    lags: int | Sequence[int] | None = None,
    lag_weights: Sequence[float] | None = None,
) -> Fit[MAP]:
    """An irreducible MAP with the marginal `ph`. Phases that `ph` never visits are dropped.

    Args:
        objective: "joint-moments" minimises θ, and gives what freedom is left to the higher
            lags. "lag-correlations" matches ρ₁ as closely as `ph` allows, and minimises
            Σ w_k (ρ_k − ρ̂_k)² over the higher lags.
        joint_moments: θ covers E[X₀ⁱ X₁ʲ] for i and j up to this,
        weight_base: with the weights β_ij = weight_base^(i + j − 2).
        lags: the higher lags, or the highest of 2, 3, …. By default 2 to 10 and the powers
            of two up to 1,024 or a quarter of the trace.
        lag_weights: w_k, by default 1.

    Returns:
        The objective is θ or that sum. The details hold both, as `theta` and `lag_error`.
    """
    check_choice("objective", objective, methods.OBJECTIVES)
    check_model(ph, PH)
    check_order(ph.order, 2 * MAX_ORDER)
    if not isinstance(target, Dependence):
        target = Dependence.of(target, joint_moments, weight_base, lags, lag_weights)
    if not (target.joint_moments > 0).all():
        raise InputError("no two consecutive gaps are both above zero, so θ is undefined")
    space = Couplings(ph)
    if objective == "joint-moments":
        F, steps, settled = _fit_joint_moments(space, target)
    else:
        F, steps, settled = _fit_correlations(space, target)
    model = space.model(F)
    details = {"theta": target.theta(model), "lag_error": _lag_error(space, F, target)}
    value = details["theta" if objective == "joint-moments" else "lag_error"]
    return Fit(
        model, objective, value, steps, "converged" if settled else "iteration limit", details
    )


def _fit_joint_moments(space: Couplings, target: Dependence) -> tuple[Floats, int, bool]:
    """The least θ usually lies at a nearly reducible vertex; the slack buys a way out of it."""
    powers = np.arange(1, len(target.joint_moments) + 1)
    moments = target.joint_moments / space.ph.mean ** np.add.outer(powers, powers)
    goals = np.sqrt(target.joint_weights).ravel()
    rows = space.moment_rows(len(powers)) * (goals / moments.ravel())[:, None]
    F = space.nearest(rows, goals)
    least = np.sum((rows @ F - goals) ** 2)
    limit = (1 + _SLACK) * least + _SLACK_AT_ZERO
    # At this weight, even removing all of the lags' error costs θ no more than the slack.
    weight = np.sqrt((limit - least) / max(_lag_error(space, F, target), _SLACK_AT_ZERO))
    total, settled = 0, True
    for growth in _WEIGHT_GROWTH:
        trial, steps, settled = _fit_lags(space, F, rows, goals, target, growth * weight)
        total += steps
        miss, change = rows @ F - goals, rows @ (trial - F)
        if np.sum((miss + change) ** 2) > limit:
            share = np.roots([change @ change, 2 * miss @ change, miss @ miss - limit]).real.max()
            partway = F + np.clip(share, 0, 1) * (trial - F)
            return min(F, partway, key=lambda F: _lag_error(space, F, target)), total, settled
        F = trial
    return F, total, settled


def _fit_correlations(space: Couplings, target: Dependence) -> tuple[Floats, int, bool]:
    low, high = rho1_bounds(space.ph)
    rho1 = np.clip(target.rho1, (1 - MIXING) * low, (1 - MIXING) * high)
    row, offset = space.moment_rows(1) / space.ph.scv, 1 / space.ph.scv
    # Start from the corner that reaches furthest, diluted to the right ρ₁.
    corner = space.nearest(row, np.array([(high if rho1 > 0 else low) + offset]))
    extreme = (row @ corner)[0] - offset
    share = np.clip(rho1 / extreme, 0, 1) if extreme else 0.0
    F = share * corner + (1 - share) * space.independent
    weight = 10 / EXACT / np.sqrt(target.lag_weights.max(initial=0) or 1.0)
    return _fit_lags(space, F, row, np.array([rho1 + offset]), target, weight)


def _lag_error(space: Couplings, F: Floats, target: Dependence) -> float:
    if not len(target.lags):
        return 0.0
    return float(
        target.lag_weights @ (space.correlations(F, target.lags)[0] - target.correlations) ** 2
    )


def _fit_lags(
    space: Couplings, F: Floats, rows: Floats, goals: Floats, target: Dependence, weight: float
) -> tuple[Floats, int, bool]:
    """Levenberg–Marquardt on ‖rows F − goals‖² + weight² × the lags' error, over the couplings."""
    if not len(target.lags) or min(len(space.exits), len(space.entries)) == 1:
        return F, 0, True
    weights = weight * np.sqrt(target.lag_weights)

    def assess(F: Floats) -> tuple[float, Floats, Floats]:
        values, slopes = space.correlations(F, target.lags)
        misses = weights * (values - target.correlations)
        return (
            float(np.sum((rows @ F - goals) ** 2) + misses @ misses),
            misses,
            weights[:, None] * slopes,
        )

    cost, misses, slopes = assess(F)
    damping = 0.1
    for step in range(1, _MAX_STEPS + 1):
        anchor = weights.max() * damping / space.scale
        trial = space.nearest(
            np.vstack([rows, slopes, np.diag(anchor)]),
            np.concatenate([goals, slopes @ F - misses, anchor * F]),
        )
        outcome = assess(trial)
        gain = cost - outcome[0]
        if gain > 0:
            F, (cost, misses, slopes) = trial, outcome
        if damping > 1e3 or abs(gain) <= _SETTLED * (misses @ misses) * min(1.0, 0.1 / damping):
            return F, step, True
        damping = max(damping / 3, 1e-4) if gain > 0 else damping * 5
    return F, _MAX_STEPS, False
