"""The options of the two steps, readable without loading their kernels."""

from dataclasses import dataclass

import numpy as np

from mapfit.base.arrays import Floats, Ints, finite_array
from mapfit.base.errors import InputError, check_choice, check_count, warn
from mapfit.base.options import option, settle
from mapfit.fitting.result import MAX_ORDER
from mapfit.fitting.two_phase.methods import OBJECTIVES
from mapfit.models.map import as_lags
from mapfit.scoring.theta import JOINT_MOMENTS, WEIGHT_BASE, theta_weights

REPRESENTATION = "rho-max"
REGIMES_ORDER = 12
DEFAULT_LAGS = (2, 3, 4, 5, 6, 7, 8, 9, 10, 16, 32, 64, 128, 256, 512, 1024)
MAX_LAG = 1_000_000
_MOST_MOMENTS = 8


@dataclass(frozen=True)
class RepresentationOptions:
    delta_rate: float = option(
        "δ_rate, the share of each largest possible Buchholz–Kriege step.", 0.9, above=0, most=1
    )
    a_min: float = option(
        "The climb to a goal ends when its step falls below this.", 1e-6, above=0, most=0.5
    )
    max_steps: int = option("That climb ends after this many steps.", 5000, least=0, most=10**12)
    max_order: int | None = option(
        "The order budget of `split`.",
        otherwise="twice the PH's order, less one",
        least=1,
        most=2 * MAX_ORDER,
    )
    regimes: int | None = option(
        "The number of copies that `regimes` makes.",
        otherwise=f"as many as fit into {REGIMES_ORDER} phases, and at least 2",
        least=1,
        most=2 * MAX_ORDER,
    )

    def __post_init__(self) -> None:
        settle(self)

    @staticmethod
    def used_by(method: object) -> set[str]:
        """The options that change the result of a method."""
        special = {
            "bk": {"delta_rate"},
            "split": {"delta_rate", "max_order"},
            "regimes": {"regimes"},
        }
        return special.get(str(method), {"delta_rate", "a_min", "max_steps"})

    def warn_of_unused(self, method: object) -> None:
        usual = vars(RepresentationOptions())
        for name, value in vars(self).items():
            if value != usual[name] and name not in self.used_by(method):
                warn(f"{name} is not used by the representation {method}")


def _objective(name: str, value: object) -> str:
    return check_choice("objective", str(value).strip().lower(), OBJECTIVES)


@dataclass(frozen=True)
class D1Options:
    objective: str | None = option(
        f"What D1 is fitted to: {', '.join(f'`{name}`' for name in OBJECTIVES)}.",
        otherwise="`queue` for `regimes`, and else `joint-moments`",
        read=_objective,
    )
    joint_moments: int = option(
        "θ covers E[X₀ⁱX₁ʲ] for i and j up to this.", JOINT_MOMENTS, least=1, most=_MOST_MOMENTS
    )
    weight_base: float = option(
        "θ weighs them by this to the power i + j − 2.", WEIGHT_BASE, above=0
    )
    joint_weights: list[list[float]] | None = option(
        "The weights of θ as a square matrix, in place of those two options."
    )
    slack: float = option(
        "The share by which θ may exceed its minimum for the sake of the higher lags.",
        1e-3,
        least=0,
    )
    lags: int | list[int] | None = option(
        "The higher lags to fit, or the last of them.",
        otherwise=f"2 to 10 and the powers of two up to {DEFAULT_LAGS[-1]:,}",
    )
    lag_weights: list[float] | None = option("One weight for each of those lags.", otherwise="1")

    def __post_init__(self) -> None:
        settle(self)
        if self.objective not in (None, "joint-moments") and self.slack != D1Options.slack:
            warn(f"the slack applies only to the objective joint-moments, not to {self.objective}")

    def weighted_lags(self, longest: float = MAX_LAG) -> tuple[Ints, Floats]:
        """The higher lags and their weights. The default lags end at the `longest`."""
        if self.lags is None:
            lags = as_lags([lag for lag in DEFAULT_LAGS if lag <= longest])
        elif isinstance(self.lags, int):
            lags = np.arange(2, check_count("lags", self.lags, high=MAX_LAG) + 1)
        else:
            lags = as_lags(list(self.lags))
        if lags.min(initial=2) < 2 or lags.max(initial=2) > MAX_LAG:
            raise InputError(f"lags must lie from 2 to {MAX_LAG:,}; lag 1 is always fitted")
        if self.lag_weights is None:
            return lags, np.ones(len(lags))
        weights = finite_array("lag_weights", self.lag_weights, 1)
        if len(weights) != len(lags) or (weights < 0).any():
            raise InputError(
                f"lag_weights must be {len(lags)} numbers, one for each lag, none negative"
            )
        return lags, weights

    def theta_weights(self) -> Floats:
        if self.joint_weights is None:
            return theta_weights(self.joint_moments, self.weight_base)
        if (self.joint_moments, self.weight_base) != (JOINT_MOMENTS, WEIGHT_BASE):
            raise InputError("joint_weights takes the place of joint_moments and weight_base")
        weights = finite_array("joint_weights", self.joint_weights, 2)
        is_square = len(weights) == weights.shape[1] <= _MOST_MOMENTS
        if not is_square or np.min(weights) < 0 or not weights.any():
            raise InputError(
                f"joint_weights must be a square matrix of up to {_MOST_MOMENTS} rows, with no "
                "negative entry and not all zero"
            )
        return weights
