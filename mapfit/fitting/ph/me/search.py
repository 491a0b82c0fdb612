"""The search for a Markovian representation, by descending E (section 5).

The paper takes gradient steps and raises c and d by hand. Here each step also uses the
curvature of E, and c and d rise whenever the descent settles. A rate is measured against its
phase's own rate, so that one c suits phases of very different speeds.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError
from mapfit.fitting.ph.me.conditions import spectrum
from mapfit.fitting.ph.me.cyclic import block_cyclic_form
from mapfit.models.markov import with_diagonal
from mapfit.models.me import ME
from mapfit.models.ph import PH

MOMENT_ERROR = 1e-7  # that a representation may gain by rounding on its way
_RISE, _HIGHEST_C = 3.0, 1e12
_STEPS_PER_C, _SETTLED = 25, 2e-3
_NEARLY = 1e-7  # an R this close to zero may be a solution on the boundary
_HOPELESS = 60.0  # c R this far below zero: the descent has found its best, and it is negative


def indicators(me: ME) -> tuple[Floats, Floats]:
    """D0 with the exit rates on its diagonal, and π. All are non-negative just for a PH."""
    matrix = me.D0.copy()
    np.fill_diagonal(matrix, -me.D0.sum(axis=1))
    return matrix, me.pi


def goodness_r(me: ME) -> float:
    """R = min(R_A, n R_π), which is at least 0 just for a Markovian representation."""
    matrix, pi = indicators(me)
    return float(min(matrix.min(), me.order * pi.min()))


def error_e(me: ME, c: float, d: float) -> float:
    """E = Σ exp(−c x) over the matrix's indicators + Σ exp(−d x) over π: a smooth −R."""
    matrix, pi = indicators(me)
    return float(np.exp(-c * matrix).sum() + np.exp(-d * pi).sum())


@dataclass(frozen=True, eq=False)
class Search:
    """`closest` is the representation with the highest R, if no `ph` was found."""

    ph: PH | None
    closest: ME
    steps: int
    starts: int


def markovian(me: ME, starts: int, rng: np.random.Generator) -> Search:
    unit = me.with_mean(1.0)
    closest, steps, tried = unit, 0, 0
    for tried, (pi, D0) in zip(range(1, starts + 1), _starts(unit, rng), strict=False):
        ph = _rounded(pi, D0, unit)
        if ph is None:
            with np.errstate(all="ignore"):
                pi, D0, taken = _descend(pi, D0, unit)
            ph, steps = _rounded(pi, D0, unit), steps + taken
        if ph is not None:
            return Search(ph.with_mean(me.mean), me, steps, tried)
        if np.isfinite(D0).all() and abs(pi.sum() - 1) < 1e-9 and np.linalg.cond(D0) < 1e14:
            closest = max(closest, ME(pi, D0), key=goodness_r)
    return Search(None, closest.with_mean(me.mean) if closest.mean > 0 else me, steps, tried)


def _starts(me: ME, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
    """The given form, the series form, the block-cyclic form, and random ones near these."""
    n, values = me.order, spectrum(me)
    if goodness_r(me) >= 0:
        yield me.pi, me.D0
    forms = [_similar(me, target) for target in _targets(values)]
    found = [form for form in forms if form is not None] or [(me.pi, me.D0)]
    yield from found
    while True:
        pi, D0 = found[rng.integers(len(found))]
        mixing = rng.dirichlet(np.full(n, 0.3), n) * rng.uniform(0.05, 0.8)
        T = np.eye(n) + (mixing - np.diag(mixing.sum(axis=1))) * rng.choice([-1, 1], (n, 1))
        yield pi @ T, np.linalg.solve(T, D0 @ T)


def _targets(values: np.ndarray) -> Iterator[Floats]:
    """Matrices with this spectrum whose blocks are chained, so that every mode reaches the exit."""
    blocks = [
        np.array([[v.real]]) if not v.imag else np.array([[v.real, v.imag], [-v.imag, v.real]])
        for v in values
        if v.imag >= 0
    ]
    cyclic = block_cyclic_form(values) if values.imag.any() else None
    for matrix in (
        [linalg.block_diag(*blocks)] if cyclic is None else [cyclic, linalg.block_diag(*blocks)]
    ):
        chained = matrix.copy()
        ends = [
            k
            for k in range(1, len(matrix))
            if not matrix[:k, k:].any() and not matrix[k:, :k].any()
        ]
        for end in ends:
            chained[end - 1, end] = abs(matrix[end - 1].sum())
        yield chained
        if cyclic is not None and matrix is cyclic:
            # A cyclic block leaves from all its phases alike, and so hides all modes but one.
            # Rescaling its phases makes them differ.
            scales = 1 + 0.2 * np.cos(np.arange(len(matrix)) + 1.0)
            yield chained * scales / scales[:, None]


def _similar(me: ME, target: Floats) -> tuple[Floats, Floats] | None:
    """The representation whose matrix is `target`: solve D0 T = T target with T 1 = 1."""
    n, identity = me.order, np.eye(me.order)
    system = np.vstack(
        [np.kron(me.D0, identity) - np.kron(identity, target.T), np.kron(identity, np.ones(n))]
    )
    system /= (sizes := np.linalg.norm(system, axis=1) + 1e-300)[:, None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        T = linalg.lstsq(system, np.append(np.zeros(n * n), np.ones(n)) / sizes)[0].reshape(n, n)
    pi = me.pi @ T
    return (
        (pi / pi.sum(), target)
        if abs(pi.sum() - 1) < 1e-6 and _keeps(ME(pi / pi.sum(), target), me)
        else None
    )


def _keeps(candidate: ME, me: ME) -> bool:
    count = 2 * me.order - 1
    return bool(np.allclose(candidate.moments(count), me.moments(count), rtol=MOMENT_ERROR, atol=0))


def _rounded(pi: Floats, D0: Floats, me: ME) -> PH | None:
    """The PH that is left when the slightest negative entries are set to zero, if that is all."""
    if not _relative(pi, D0, np.abs(np.diag(D0))).min() >= -_NEARLY:
        return None
    try:
        kept = np.maximum(pi, 0)
        ph = PH(kept / kept.sum(), with_diagonal(np.maximum(D0, 0), np.maximum(-D0.sum(axis=1), 0)))
    except InputError:
        return None
    return ph if _keeps(ph, me) else None


def _relative(pi: Floats, D0: Floats, rates: Floats) -> Floats:
    matrix = D0.copy()
    matrix.flat[:: len(pi) + 1] = -D0.sum(axis=1)
    return np.append(matrix / rates[:, None], pi)


def _descend(pi: Floats, D0: Floats, me: ME) -> tuple[Floats, Floats, int]:
    n, identity = len(pi), np.eye(len(pi))
    # The steps β, with β 1 = 0, and the map from a change in D0 to one in the indicators.
    basis = np.kron(identity, linalg.null_space(np.ones((1, n))))
    to_indicators = np.eye(n * n)
    to_indicators[:: n + 1] = -np.kron(identity, np.ones(n))
    speeds = np.abs(np.linalg.eigvals(D0))
    c, damping, steps = 0.0, 1.0, 0
    while c < _HIGHEST_C:
        rates = np.clip(-np.diag(D0), speeds.min(), speeds.max())
        x = _relative(pi, D0, rates)
        if (
            not np.isfinite(x).all()
            or x.min() >= 0
            or _rounded(pi, D0, me)
            or c * x.min() < -_HOPELESS
        ):
            break
        c = c * _RISE if c else 3 / max(-x.min(), 1e-3)
        for _ in range(_STEPS_PER_C):
            steps += 1
            shift = x.min()
            weights = np.exp(-c * (x - shift))
            by_matrix = (
                to_indicators
                @ (np.kron(D0, identity) - np.kron(identity, D0.T))
                / np.repeat(rates, n)[:, None]
            )
            J = c * np.vstack([by_matrix, np.kron(pi, identity)]) @ basis
            curvature, slope = J.T * weights @ J, weights @ J
            for _ in range(30):
                beta = basis @ np.linalg.solve(
                    curvature + (damping + 1e-14 * np.trace(curvature)) * np.eye(len(slope)), slope
                )
                T = identity + beta.reshape(n, n) * min(1.0, 0.5 / (np.linalg.norm(beta) + 1e-300))
                trial = pi @ T, np.linalg.solve(T, D0 @ T)
                moved = _relative(*trial, rates)
                gain = 1 - np.exp(-c * (moved - shift)).sum() / weights.sum()
                damping *= 0.3 if gain > 0 else 5
                if gain > 0:
                    (pi, D0), x = trial, moved
                    break
            if not gain > _SETTLED or x.min() >= 0:
                break
        damping = min(damping, c * c)
    return pi, D0, steps
