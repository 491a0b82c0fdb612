"""Acyclic PHs from moments: exactly for two or three, and by least squares for any number."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import least_squares

from mapfit.base.arrays import Floats, Seed, finite_array, generator
from mapfit.base.errors import FitError, InputError, MapfitError, check_count, warn
from mapfit.base.progress import track
from mapfit.fitting.ph.me.fit import examine_me
from mapfit.fitting.ph.me.matching import me_from_moments
from mapfit.fitting.ph.moment_checks import MAX_MOMENTS, Moments, moments_of
from mapfit.fitting.result import MAX_ORDER, Fit, check_order
from mapfit.models.canonical import canonical_form
from mapfit.models.checks import MAX_MODEL_ORDER
from mapfit.models.ph import PH
from mapfit.traces.given import TraceLike

EXACT = 1e-8  # the relative error of a moment that counts as matched
_TRACE_MOMENTS = 5  # higher moments of a trace tell only about its few longest gaps
_LOG_RANGE = 30.0


def fit_moments(
    source: Moments | TraceLike,
    order: int | None = None,
    *,
    count: int | None = None,
    weights: Sequence[float] | None = None,
    starts: int = 12,
    seed: Seed = 0,
) -> Fit[PH]:
    """An acyclic PH, in CF1, with the given moments or those of a trace.

    Without an order, up to three moments are matched exactly at the least order that can.
    Otherwise the squared log errors of the moments are minimised, with the mean kept exact.

    Args:
        count: how many moments of a trace; by default 3, or with an order 2n − 1 up to 5.
        weights: of the moments' errors; by default 1.

    Returns:
        The objective is the largest relative error of a moment.
    """
    default = 3 if order is None else min(2 * check_order(order) - 1, _TRACE_MOMENTS)
    moments = moments_of(
        source, check_count("count", count or default, high=MAX_MOMENTS), order or 1
    )
    reduced = moments.reduced
    if order is None and len(reduced) <= 4:
        ph, steps, stop = (
            _minimal(reduced, MAX_MODEL_ORDER),
            0,
            "matched exactly at the least order",
        )
        if ph is None:
            raise FitError(
                "these moments are so near those of one or two fixed gaps that a PH "
                f"needs more than {MAX_MODEL_ORDER} phases"
            )
    else:
        scales = (
            np.ones(len(reduced) - 1)
            if weights is None
            else finite_array("the weights", weights, 1)
        )
        if len(scales) != len(reduced) - 1 or scales.min() < 0:
            raise InputError(
                f"the weights must be {len(reduced) - 1} numbers, one for each moment, "
                "none negative"
            )
        size = order or min(len(reduced) // 2 + len(reduced) % 2, MAX_ORDER)
        ph, steps, stop = _least_squares(
            reduced, size, np.sqrt(scales), check_count("starts", starts), generator(seed)
        )
    error = _error(ph, reduced)
    if error > 1e-6:
        warn(
            f"no acyclic PH of order {ph.order} was found with these moments; "
            f"the largest relative error is {error:.3g}"
        )
    return Fit(
        ph.with_mean(moments.mean),
        "moments",
        error,
        steps,
        stop,
        {"moments": moments.values.tolist()},
    )


def _reduced(pi: Floats, means: Floats, count: int) -> Floats:
    """π Mᵏ 1 for k = 1 … count, for phases in a row."""
    found = np.empty(count)
    for k in range(count):
        pi = np.cumsum(pi) * means
        found[k] = pi.sum()
    return found


def _error(ph: PH, reduced: Floats) -> float:
    return float(
        np.abs(
            _reduced(ph.pi, -1 / np.diag(ph.D0) / ph.mean, len(reduced) - 1) / reduced[1:] - 1
        ).max()
    )


def _minimal(reduced: Floats, most: int) -> PH | None:
    """Bobbio, Horváth and Telek show that one of two shapes reaches the least order."""
    if np.allclose(reduced, 1, rtol=EXACT, atol=0):
        return PH([1.0], [[-1.0]])
    scv = 2 * reduced[2] - 1
    if scv * most < 1 - EXACT:
        return None
    least = max(2, math.ceil(1 / scv - EXACT))
    two = _two_moments(scv, least)
    if len(reduced) == 3 or _error(two, reduced) <= EXACT:
        return two
    candidates = (
        ph
        for n in range(least, most + 1)
        for always in (n - 1, 1)
        for ph in _two_erlangs(reduced, always, n - always)
    )
    return next((ph for ph in candidates if _error(ph, reduced) <= EXACT), None)


def _two_moments(scv: float, order: int) -> PH:
    if scv > 1:  # two exponentials with equal shares of the mean
        rare = (1 - math.sqrt((scv - 1) / (scv + 1))) / 2
        return canonical_form(PH([rare, 1 - rare], np.diag([-2 * rare, -2 * (1 - rare)])))
    # An Erlang that may skip its first phase.
    skip = np.clip(
        (order * scv - math.sqrt(max(order * (1 + scv) - order**2 * scv, 0))) / (1 + scv), 0, 1
    )
    return PH.from_series([1 - skip, skip, *[0.0] * (order - 2)], [order - skip] * order)


def _two_erlangs(reduced: Floats, always: int, sometimes: int) -> Iterator[PH]:
    """With chance p an Erlang of `sometimes` phases, and then always one of `always` phases.

    Dividing the second out of the moments' generating function must leave a geometric sequence
    p, p t, p t², which is a polynomial equation in the second's mean.
    """
    factor = [math.comb(always, j) * (-1 / always) ** j for j in range(4)]
    y1, y2, y3 = (
        Polynomial([reduced[k - j] * factor[j] for j in range(k + 1)])
        / math.comb(sometimes + k - 1, k)
        for k in (1, 2, 3)
    )
    for root in map(complex, (y1 * y3 - y2**2).trim().roots()):
        mean = root.real
        if (
            abs(root.imag) < 1e-4
            and 0 < mean < 1
            and y2(mean) > 0
            and (p := y1(mean) ** 2 / y2(mean)) <= 1 + 1e-6
        ):
            pi = np.zeros(always + sometimes)
            pi[[0, sometimes]] = min(p, 1), max(1 - p, 0)
            yield canonical_form(
                PH.from_series(pi, [y1(mean) / y2(mean)] * sometimes + [always / mean] * always)
            )


def _from_me(reduced: Floats) -> PH | None:
    """2n − 1 moments leave only one candidate, which needs no search."""
    values, order = reduced[1:] * np.cumprod(np.arange(1.0, len(reduced))), len(reduced) // 2
    with suppress(MapfitError):
        ph = examine_me(me_from_moments(values), starts=1).ph
        if ph is not None and ph.is_acyclic and ph.order == order:
            return canonical_form(ph)
    return None


def _least_squares(
    reduced: Floats, order: int, weights: Floats, starts: int, rng: np.random.Generator
) -> tuple[PH, int, str]:
    count = len(reduced) - 1

    def unpacked(x: Floats) -> tuple[Floats, Floats]:
        pi, means = np.exp(x).reshape(2, -1)
        return pi / pi.sum(), means * pi.sum() / (np.cumsum(pi) @ means)

    def residuals(x: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return weights * np.clip(np.log(_reduced(*unpacked(x), count) / reduced[1:]), -700, 700)

    slowest = max(reduced[-1] / reduced[-2], 1.0)
    beginnings = []
    for _ in range(starts):
        means = np.sort(np.exp(rng.uniform(-math.log(2 * order), math.log(slowest), order)))[::-1]
        means[0] = slowest * rng.uniform(0.8, 1.5)
        beginnings.append(
            np.log(np.append(rng.dirichlet(np.ones(order)) / np.maximum(means, 1) ** 2, means))
        )
    if (exact := _minimal(reduced[:4], order)) is not None:
        # The spare phases start as slow ones that are hardly ever entered.
        spare = np.geomspace(2, 1.2, order - exact.order) * -1 / exact.D0[0, 0]
        beginnings.insert(
            0,
            np.log(
                np.concatenate(
                    [1e-3 * spare**-3.0 / order, exact.pi + 1e-12, spare, -1 / np.diag(exact.D0)]
                )
            ),
        )
    if count == 2 * order - 1 and (unique := _from_me(reduced)) is not None:
        return unique, 0, "matched exactly"
    best = None
    for start in track(beginnings, "moment fit"):
        found = least_squares(
            residuals,
            start.clip(-_LOG_RANGE, _LOG_RANGE),
            bounds=(-_LOG_RANGE, _LOG_RANGE),
            xtol=1e-14,
            ftol=1e-12,
            gtol=1e-15,
            max_nfev=400,
        )
        best = found if best is None or found.cost < best.cost else best
        if np.abs(best.fun).max() < EXACT / 10:
            break
    assert best is not None
    pi, means = unpacked(best.x)
    return (
        canonical_form(PH.from_series(pi, 1 / means)),
        best.nfev,
        "converged" if best.status else "iteration limit",
    )
