"""The true moments of a SciPy distribution, and how a PH compares with it.

SciPy's own moments will not do: some families give NaN or a finite number for a moment that is
infinite, and those without a formula are integrated too coarsely for a long tail.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.integrate import tanhsinh
from scipy.special import logsumexp

from mapfit.base.arrays import Floats
from mapfit.models.ph import PH

EXTREME = 1e60  # seconds; a fit's third moment would overflow not far beyond
_POWERS = np.arange(1, 4)[:, None]
_STEPS = 16  # for each factor of e along the tail
_UNDERFLOW = -650.0  # a density with a smaller logarithm may have lost its digits
_FLAT = 1e-7  # an integrand whose logarithm falls more slowly has no finite integral
_QUANTILES = 400


@contextmanager
def far_out() -> Iterator[None]:
    """SciPy's formulas overflow at the ends of their range, and say so."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@far_out()
def true_moments(law: Any) -> Floats:
    """E[X], E[X²] and E[X³], each of which may be infinite, or NaN if it is out of reach.

    The body is ∫ k tᵏ⁻¹ S(t) dt. The tail comes from the density, since many an S is 1 − F.
    """
    if not hasattr(law, "logpdf"):  # a discrete one
        return np.nan_to_num([law.moment(k) for k in (1, 2, 3)], nan=np.inf, posinf=np.inf)
    start, end = np.maximum(law.support(), 0.0)
    edges = np.unique(np.maximum([start, *law.ppf([0.01, 0.5, 0.99])], start))
    unit = end if end < math.inf else edges[-1] or 1.0
    if not edges[-1] < EXTREME:
        return np.full(3, np.nan)
    edges = np.unique(np.append(edges, unit)) / unit
    body = tanhsinh(
        lambda t, k: k * t ** (k - 1) * law.sf(t * unit),
        edges[:-1],
        edges[1:],
        args=(_POWERS,),
        rtol=1e-9,
        maxlevel=7,
    ).integral.sum(axis=1)
    tail = _beyond(law, unit) if end == math.inf else 0.0
    return ((edges[0] ** _POWERS).ravel() + body + tail) * (unit**_POWERS).ravel()


def _beyond(law: Any, unit: float) -> Floats:
    """∫ (tᵏ − 1) f(t) dt from t = 1 on, in this unit, by the trapezoid rule in ln(t − 1)."""
    excess = np.arange(-30 * _STEPS, 600 * _STEPS) / _STEPS
    log_t = np.logaddexp(0.0, excess)
    density = law.logpdf(np.exp(log_t) * unit) + math.log(unit)
    known = np.isfinite(density) if np.isfinite(density).all() else density > _UNDERFLOW
    known = np.logical_and.accumulate(known)
    terms = (_POWERS * log_t + np.log(-np.expm1(-_POWERS * log_t)) + density + excess)[:, known]
    # Past the last point, the tail goes on as the power of t that it has there.
    decay = terms[:, -1 - _STEPS] - terms[:, -1]
    rest = np.where(decay > _FLAT, np.exp(terms[:, -1]) / np.expm1(decay / _STEPS), np.inf)
    is_bending = decay - (terms[:, -1 - 2 * _STEPS] - terms[:, -1 - _STEPS]) > _FLAT
    rest[is_bending & (decay <= _FLAT)] = np.nan  # it is no power, and will fall further out
    return (np.exp(logsumexp(terms, axis=1)) + rest) / _STEPS


@far_out()
def kolmogorov(law: Any, ph: PH) -> float:
    """The largest difference of the distribution functions, sought where either one rises."""
    means = -1 / np.diag(ph.D0)
    own = np.geomspace(means.min() / 1e4, means.sum() * 20, 10 * _QUANTILES)
    own = own[np.searchsorted(ph.cdf(own)[:-1], levels := np.linspace(0, 1, _QUANTILES + 1))]
    points = np.concatenate([own, quantiles := law.ppf(levels), np.nextafter(quantiles, 0)])
    points = points[np.isfinite(points)]
    return float(np.nanmax(np.abs(law.cdf(points) - ph.cdf(points))))


def comparison(law: Any, moments: Sequence[float], ph: PH) -> dict[str, Any]:
    """Ready for JSON, in which None stands for an infinite figure."""
    mean, second, _ = known = [m if m < math.inf else None for m in moments]
    return {
        "true_mean": mean,
        "true_scv": second / mean / mean - 1 if mean and second else None,
        "true_moments": known,
        "kolmogorov": kolmogorov(law, ph),
    }
