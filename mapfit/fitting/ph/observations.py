"""What a likelihood can be made of: weighted, grouped or censored gaps, or a whole distribution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, finite_array, frozen
from mapfit.base.errors import InputError, suggestion
from mapfit.models.distributions import named_distribution

Function = Callable[[Any], Any]

_SEARCHED = 2.0 ** np.arange(-60, 80, 1 / 16)  # where a function's mass is sought, in seconds
_LEFT_OUT = 1e-7  # the mass at either end of a distribution that goes into one interval
_MAX_INTERVALS = 400
_RESOLVED = 1e-13  # below this, 1 − F is mostly rounding


@dataclass(frozen=True, eq=False, init=False)
class Observations:
    """Gaps known to lie from `lower` to `upper`, in seconds, each with a weight.

    Equal ends make an exact value, and an infinite upper end a right-censored one.

    Attributes:
        count: the number of observations, for BIC; None if they stand for a distribution.
        moments: the first of the distribution that they stand for, as far as those are known.
        law: that distribution, if it is one of SciPy's.
    """

    lower: Floats
    upper: Floats
    weights: Floats
    count: float | None
    moments: tuple[float, ...] = ()
    law: Any = None

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        *,
        is_distribution: bool = False,
    ) -> None:
        low = finite_array("the values", lower, 1)
        high = low if upper is None else np.array(upper, dtype=np.float64)
        mass = np.ones(len(low)) if weights is None else finite_array("the weights", weights, 1)
        if not low.shape == high.shape == mass.shape:
            raise InputError("the lower ends, the upper ends and the weights must be equally many")
        for fault, wrong in (
            ("is negative", low < 0),
            ("ends before it begins", ~(high >= low)),
            ("has a negative weight", mass < 0),
        ):
            if wrong.any():
                raise InputError(f"observation {np.argmax(wrong) + 1} {fault}")
        kept = mass > 0
        if not (np.isfinite(high) & (high > 0))[kept].any():
            raise InputError("every observation is censored, zero or without weight")
        # Whole weights count observations; other weights only say how the rows compare.
        count = mass.sum() if (mass == np.rint(mass)).all() else mass.sum() ** 2 / (mass @ mass)
        for name, value in (("lower", low), ("upper", high), ("weights", mass / mass.sum())):
            object.__setattr__(self, name, frozen(value[kept]))
        object.__setattr__(self, "count", None if is_distribution else float(count))

    @classmethod
    def from_cdf(cls, cdf: Function) -> "Observations":
        """From a distribution function on the positive numbers."""
        return cls._from_survival(_SEARCHED, 1 - _evaluated(cdf, _SEARCHED))

    @classmethod
    def from_pdf(cls, pdf: Function) -> "Observations":
        """From a density, which need not be normalised."""
        nodes, weights = np.polynomial.legendre.leggauss(12)
        edges = _SEARCHED[:-1, None] + np.diff(_SEARCHED)[:, None] * (nodes + 1) / 2
        masses = _evaluated(pdf, edges.ravel()).reshape(edges.shape) @ weights * np.diff(_SEARCHED)
        if (
            masses.min() < 0
            or not 0 < masses.sum() < np.inf
            or masses[-16:].sum() > 1e-6 * masses.sum()
        ):
            raise InputError("the density must be non-negative and have a finite mass above zero")
        # A density with a pole at zero goes on below the first edge as a power of t.
        below = masses[0] / (masses[1] / masses[0] - 1) if 0 < masses[0] < masses[1] else 0.0
        return cls._from_survival(
            _SEARCHED, np.append(np.cumsum(masses[::-1])[::-1], 0) / (masses.sum() + below)
        )

    @classmethod
    def from_distribution(cls, distribution: Any) -> "Observations":
        """From a frozen SciPy distribution, or its name, as in "lomax(1.5, scale=2)"."""
        from mapfit.fitting.ph.laws import EXTREME, far_out, true_moments

        law = named_distribution(distribution) if isinstance(distribution, str) else distribution
        if not law.cdf(0) <= 1e-6:
            raise InputError(
                "the distribution's parameters are invalid, or it has mass at or below zero"
            )
        moments = true_moments(law)
        if not (1 / EXTREME < moments[0] < EXTREME or moments[0] == np.inf):
            raise InputError(
                f"the distribution's times or its mean lie outside {1 / EXTREME:g} to {EXTREME:g} "
                "seconds; check its parameters"
            )
        with far_out():
            body = law.ppf(np.linspace(0, 1, 65)[:-1])
            grid = _SEARCHED * (moments[0] if moments[0] < np.inf else np.median(body))
            points = np.unique(np.concatenate([grid, body[body > grid[0]]]))
            found = cls._from_survival(points, _evaluated(law.sf, points))
        vars(found).update(moments=tuple(moments.tolist()), law=law)
        return found

    @classmethod
    def from_table(cls, columns: Mapping[str, ArrayLike]) -> "Observations":
        """By the columns' names: x and pdf, x and cdf, lower and upper, or value.

        The last two may have a weight or a count, and a value may be flagged as censored.
        """
        table = {
            _ALIASES.get(name.lower(), name.lower()): np.asarray(column, dtype=np.float64)
            for name, column in columns.items()
        }
        for name in table.keys() - _ALIASES.values():
            raise InputError(
                f"unknown column {name!r}. {suggestion(name, dict.fromkeys(_ALIASES.values()))}"
            )
        if {"lower", "upper"} <= table.keys():
            return cls(
                table["lower"],
                np.where(np.isnan(table["upper"]), np.inf, table["upper"]),
                table.get("weight"),
            )
        if "x" not in table:
            raise InputError(
                "the table needs the columns x and pdf, x and cdf, lower and upper, or value"
            )
        x = finite_array("the column x", table["x"], 1)
        if not {"pdf", "cdf"} & table.keys():
            return cls(
                x,
                np.where(np.isin(table.get("censored", 0), (0, np.inf)), x, np.inf),
                table.get("weight"),
            )
        order = np.argsort(x, kind="stable")
        x, y = (
            x[order],
            finite_array("the function's column", table.get("cdf", table.get("pdf", ())), 1)[order],
        )
        if "cdf" in table:
            return cls._from_survival(x, 1 - y)
        return cls(x[:-1], x[1:], (y[:-1] + y[1:]) * np.diff(x), is_distribution=True)

    @classmethod
    def _from_survival(cls, points: Floats, survival: Floats) -> "Observations":
        if (
            np.diff(survival).max(initial=0) > 1e-9
            or survival.min() < -1e-9
            or survival.max() > 1 + 1e-9
        ):
            raise InputError("a distribution function must rise from 0 to 1")
        first = max(int(np.count_nonzero(survival > 1 - _LEFT_OUT)) - 1, 0)
        last = min(int(np.count_nonzero(survival > _LEFT_OUT)), len(points) - 1)
        chosen = np.unique(np.linspace(first, last, _MAX_INTERVALS).round().astype(np.int64))
        edges = np.concatenate([[0.0], points[chosen], [np.inf]])
        masses = -np.diff(np.concatenate([[1.0], np.clip(survival[chosen], 0, 1), [0.0]]))
        found = cls(edges[:-1], edges[1:], np.maximum(masses, 0), is_distribution=True)
        vars(found).update(moments=_settled_mean(points, survival))
        return found


def _settled_mean(points: Floats, survival: Floats) -> tuple[float, ...]:
    """The mean, if the points are close enough and go far enough out to tell it."""
    stop = np.count_nonzero(survival > _RESOLVED) + 1
    t, above = np.append(0.0, points[:stop]), np.append(1.0, survival[:stop])
    least, most = float(above[1:] @ np.diff(t)), float(above[:-1] @ np.diff(t))
    is_settled = most < 1.05 * least and t[-1] * above[-1] < 1e-3 * least
    return ((least + most) / 2,) if is_settled else ()


_ALIASES = {
    **dict.fromkeys(["x", "t", "value", "gap", "time"], "x"),
    **dict.fromkeys(["pdf", "density"], "pdf"),
    **dict.fromkeys(["weight", "weights", "count", "frequency"], "weight"),
    "cdf": "cdf",
    "lower": "lower",
    "from": "lower",
    "upper": "upper",
    "to": "upper",
    "censored": "censored",
}


def _evaluated(function: Function, points: Floats) -> Floats:
    """Far outside its range a formula may overflow, which counts as its limit there."""

    def one(t: float) -> float:
        try:
            return float(function(t))
        except (OverflowError, ZeroDivisionError):
            return np.nan

    with np.errstate(all="ignore"):
        try:
            values = np.asarray(function(points), dtype=np.float64) + 0 * points
        except (TypeError, ValueError):
            values = np.array([one(t) for t in points.tolist()])
    known = np.flatnonzero(np.isfinite(values))
    if not len(known) or (np.abs(np.diff(values[known]))[np.diff(known) > 1] > 1e-12).any():
        raise InputError("the function is not finite on the positive numbers")
    return values[known[np.searchsorted(known, np.arange(len(points))).clip(max=len(known) - 1)]]
