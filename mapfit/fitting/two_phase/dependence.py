"""What D1 is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, Ints, finite_array
from mapfit.base.errors import InputError, check_count
from mapfit.models.map import MAP, as_lags
from mapfit.scoring.theta import JOINT_MOMENTS, WEIGHT_BASE, theta, theta_weights
from mapfit.traces.given import TraceLike, as_trace

DEFAULT_LAGS = (2, 3, 4, 5, 6, 7, 8, 9, 10, 16, 32, 64, 128, 256, 512, 1024)
MAX_LAG, _MOST_MOMENTS = 1_000_000, 8


@dataclass(frozen=True, eq=False)
class Dependence:
    """Attributes:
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
        joint_moments: int = JOINT_MOMENTS,
        weight_base: float = WEIGHT_BASE,
        lags: int | Sequence[int] | None = None,
        lag_weights: Sequence[float] | None = None,
        joint_weights: ArrayLike | None = None,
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
        betas = _weights(joint_moments, weight_base, joint_weights)
        if not ((moments := data.joint_moments(len(betas))) > 0).all():
            raise InputError("no two consecutive gaps are both above zero, so θ is undefined")
        return cls(
            moments,
            betas,
            data.rho1,
            higher,
            data.autocorrelation(higher),
            weights,
        )

    def theta(self, model: MAP) -> float:
        return theta(model, self.joint_moments, self.joint_weights)


def _weights(size: int, base: float, given: ArrayLike | None) -> Floats:
    if not 0 < base < np.inf:
        raise InputError(f"weight_base must be positive, not {base:g}")
    if given is None:
        return theta_weights(check_count("joint_moments", size, high=_MOST_MOMENTS), base)
    if (size, base) != (JOINT_MOMENTS, WEIGHT_BASE):
        raise InputError("joint_weights takes the place of joint_moments and weight_base")
    weights = finite_array("joint_weights", given, 2)
    if (
        not len(weights) == weights.shape[1] <= _MOST_MOMENTS
        or not weights.max() > 0 <= weights.min()
    ):
        raise InputError(
            f"joint_weights must be a square matrix of up to {_MOST_MOMENTS} rows, with no "
            "negative entry and not all zero"
        )
    return weights
