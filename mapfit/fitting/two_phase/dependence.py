"""What D1 is fitted to."""

from dataclasses import dataclass
from typing import Any

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError
from mapfit.fitting.two_phase.options import MAX_LAG, D1Options
from mapfit.models.map import MAP
from mapfit.scoring.theta import theta
from mapfit.traces.given import TraceLike, as_trace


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
    def of(cls, source: TraceLike | MAP, **options: Any) -> "Dependence":
        """Measure a trace or a MAP, as some `D1Options` say."""
        chosen = D1Options(**options)
        data = source if isinstance(source, MAP) else as_trace(source)
        higher, weights = chosen.weighted_lags(MAX_LAG if isinstance(data, MAP) else data.count / 4)
        betas = chosen.theta_weights()
        if not ((moments := data.joint_moments(len(betas))) > 0).all():
            raise InputError("no two consecutive gaps are both above zero, so θ is undefined")
        return cls(moments, betas, data.rho1, higher, data.autocorrelation(higher), weights)

    def theta(self, model: MAP) -> float:
        return theta(model, self.joint_moments, self.joint_weights)
