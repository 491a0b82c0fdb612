"""A whole MAP from moments and lag-1 joint moments or autocorrelations, with no trace.

The two-phase method gives the starts. All rates are then refined together, which frees the
result from the first PH that happened to have the moments.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mapfit.base.arrays import Floats, Seed, finite_array, generator
from mapfit.base.errors import FitError, InputError, MapfitWarning, check_count, warn
from mapfit.base.progress import track
from mapfit.base.threads import one_thread
from mapfit.fitting.ph.moment_checks import Moments
from mapfit.fitting.ph.moments import fit_moments
from mapfit.fitting.result import Fit, check_order
from mapfit.fitting.search.descent import Descent, Point, descend
from mapfit.fitting.search.rates import Rates
from mapfit.fitting.two_phase.correlations import fit_correlations
from mapfit.fitting.two_phase.dependence import Dependence
from mapfit.fitting.two_phase.representation import represent
from mapfit.models.map import MAP, as_lags

MAX_ORDER = 12  # the Jacobian takes 2n² evaluations
_MOMENT_WEIGHT = 10.0  # where not everything can be met, the marginal gives way last
_MATCHED, _NOTICEABLE = 1e-7, 1e-4
_EXTRA_ORDERS = 2
_SLOWEST, _STEP, _MAX_STEPS = 1e-13, 1e-20, 400


@one_thread
def fit_map_to_moments(
    moments: Moments | ArrayLike,
    order: int | None = None,
    *,
    joint_moments: ArrayLike | None = None,
    autocorrelations: ArrayLike | None = None,
    lags: ArrayLike | None = None,
    starts: int = 4,
    seed: Seed = 0,
) -> Fit[MAP]:
    """The MAP nearest to these figures, with the mean exact.

    Args:
        moments: E[X], E[X²], … in seconds; at least two.
        order: by default the least, within a few of the first possible, that matches all.
        joint_moments: the square matrix of E[X₀ⁱ X₁ʲ] for i, j = 1, 2, …
        autocorrelations: ρ at the `lags`, which are 1, 2, … by default.

    Returns:
        The objective is the largest error: relative for a moment, absolute for a correlation.
    """
    given, rng = moments if isinstance(moments, Moments) else Moments(moments), generator(seed)
    if len(given.values) < 2 or (joint_moments is None and autocorrelations is None):
        raise InputError("a MAP needs at least two moments, and joint moments or autocorrelations")
    targets = _Targets(given, joint_moments, autocorrelations, lags)
    orders = [check_order(order, MAX_ORDER)] if order is not None else targets.orders()
    count, best = check_count("starts", starts), None
    for n in track(orders, "MAP from moments"):
        for logs in targets.starts(n, count, rng):
            if (point := targets.at(logs, {})) is not None:
                run = descend(
                    targets, Descent(point, damping=0.1), _MAX_STEPS, negligible=_MATCHED**2 / 100
                )
                best = run if best is None or run.point.cost < 0.9 * best.point.cost else best
            if best and np.abs(best.point.misses).max() < _MATCHED:
                break
        if best and np.abs(best.point.misses).max() < _NOTICEABLE:
            break
    if best is None:
        raise FitError("these moments are too extreme to compute with")
    error, steps = float(np.abs(best.point.misses).max()), best.steps
    model = best.point.rates.model().with_mean(given.mean)
    if error > _NOTICEABLE:
        warn(
            f"no MAP of order {model.order} was found with all these figures; "
            f"the largest error is {error:.3g}"
        )
    return Fit(
        model,
        "moments",
        error,
        steps,
        "matched" if error <= _NOTICEABLE else "nearest found",
        {"moments": given.values.tolist()},
    )


class _Targets:
    """In units of the mean."""

    def __init__(
        self,
        moments: Moments,
        joint: ArrayLike | None,
        correlations: ArrayLike | None,
        lags: ArrayLike | None,
    ) -> None:
        self.moments = moments.values / moments.mean ** np.arange(1, len(moments.values) + 1)
        self.joint = (
            np.empty((0, 0))
            if joint is None
            else finite_array("the joint moments", np.atleast_2d(joint), 2)
        )
        powers = np.arange(1, len(self.joint) + 1)
        if self.joint.shape[0] != self.joint.shape[1] or (self.joint <= 0).any():
            raise InputError("the joint moments must be a square matrix of positive numbers")
        self.joint = self.joint / moments.mean ** np.add.outer(powers, powers)
        self.correlations = (
            np.empty(0)
            if correlations is None
            else finite_array("the autocorrelations", correlations, 1)
        )
        self.lags = np.arange(1, len(self.correlations) + 1) if lags is None else as_lags(lags)
        if len(self.lags) != len(self.correlations) or (self.lags < 1).any():
            raise InputError("give one lag, of at least 1, for each autocorrelation")
        if (np.abs(self.correlations) >= 1).any():
            raise InputError("no MAP has these autocorrelations: |ρ| < 1 is broken")
        for i, j in np.argwhere(
            np.ones_like(self.joint[: len(self.moments) // 2, : len(self.moments) // 2])
        ):
            if self.joint[i, j] ** 2 > self.moments[2 * i + 1] * self.moments[2 * j + 1]:
                raise InputError(
                    f"no process has these moments: E[X0^{i + 1} X1^{j + 1}]^2 ≤ "
                    f"E[X^{2 * i + 2}] E[X^{2 * j + 2}] is broken"
                )
        self.weights = np.append(
            np.full(len(self.moments), _MOMENT_WEIGHT), np.ones(self.joint.size + len(self.lags))
        )

    def orders(self) -> range:
        least = max(
            2, fit_moments(Moments(self.moments[:3])).model.order, (len(self.moments) + 1) // 2
        )
        if least > MAX_ORDER:
            raise InputError(
                f"these moments need {least} phases, and the limit here is {MAX_ORDER}"
            )
        return range(least, min(least + _EXTRA_ORDERS, MAX_ORDER) + 1)

    def starts(self, order: int, count: int, rng: np.random.Generator) -> Iterator[Floats]:
        scv = max(self.moments[1] - 1, 1e-6)
        first = (
            self.correlations[np.argmin(self.lags)]
            if len(self.lags)
            else (self.joint[0, 0] - 1) / scv
        )
        higher = self.lags > 1
        joint = self.joint if self.joint.size else np.array([[max(1 + first * scv, 1e-3)]])
        target = Dependence(
            joint,
            np.ones_like(joint),
            first,
            self.lags[higher],
            self.correlations[higher],
            np.ones(higher.sum()),
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MapfitWarning)  # the final result is judged instead
            ph = fit_moments(Moments(self.moments), order, starts=4, seed=rng).model
        for k in range(count):
            form = represent(
                ph, "rho-max" if first > 0 else "rho-min", rng.uniform(0.3, 0.99)
            ).model
            model = fit_correlations(
                form, target, "joint-moments" if self.joint.size else "lag-correlations"
            ).model
            rates = np.full((2, order, order), 0.01)
            rates[:, : model.order, : model.order] = np.maximum(
                [model.D0, model.D1], 0
            ) + 1e-3 * np.outer(-np.diag(model.D0), model.pi + 1e-3)
            yield np.log(rates) + rng.normal(0, 0.2 * k, rates.shape)
            # The same speeds with moves at random can reach correlations that alternate.
            yield np.log(rates.sum(axis=(0, 2)))[:, None] + rng.normal(-2, 2, rates.shape)

    def at(
        self, logs: Floats, guesses: dict[Any, Any], bound: float = np.inf
    ) -> Point[Rates] | None:
        """The Jacobian comes from one complex step in each rate, which is exact to rounding."""
        rates = Rates(logs, _SLOWEST)
        steps = np.eye(logs.size).reshape(-1, *logs.shape)
        try:
            with np.errstate(all="ignore"):
                errors = self._errors(rates.values * (1 + 1j * _STEP * steps))
        except np.linalg.LinAlgError:
            return None
        values, jacobian = errors[0].real, errors.imag.T / _STEP
        if not np.isfinite(errors).all() or np.abs(errors.imag).max() > 1e-3:
            return None
        residuals = self.weights * values
        return Point(
            rates, residuals, self.weights[:, None] * jacobian, residuals @ residuals, values
        )

    def _errors(self, rates: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """For a stack of models, each as its hidden rates and D1."""
        identity, size = np.eye(rates.shape[-1]), len(self.joint)
        M = np.linalg.inv(identity * rates.sum(axis=(1, 3))[:, :, None] - rates[:, 0])
        P = M @ rates[:, 1]
        rows = [np.linalg.inv(identity - P + 1).sum(axis=1, keepdims=True)]
        M = M / (rows[0] @ M).sum(axis=2, keepdims=True)
        columns = [np.ones_like(rows[0]).mT]
        for k in range(1, max(len(self.moments), size) + 1):
            rows.append(k * rows[-1] @ M)
            columns.append(k * M @ columns[-1])
        left, right = np.concatenate(rows[1:], axis=1), np.concatenate(columns[1:], axis=2)
        moments = left.sum(axis=2)[:, : len(self.moments)]
        joint = (left[:, :size] @ P @ right[:, :, :size] / self.joint).reshape(len(P), -1)
        products = [
            (rows[1] @ np.linalg.matrix_power(P, lag) @ columns[1]).ravel() for lag in self.lags
        ]
        correlations = (np.reshape(products, (-1, len(P))).T - 1) / (moments[:, 1:2] - 1)
        return np.hstack(
            [np.log(moments / self.moments), np.log(joint), correlations - self.correlations]
        )
