"""The moments and the autocorrelations of a MAP as sums over eigenvalues (theorems 1 and 2)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray
from scipy import linalg
from scipy.sparse.csgraph import connected_components

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError
from mapfit.models.checks import check_model
from mapfit.models.map import MAP, as_lags
from mapfit.models.ph import PH

# Rounding splits an eigenvalue of multiplicity q by about 10^(−16/q). So eigenvalues are
# grouped ever more coarsely, until the form reproduces the sequence with modest coefficients.
_TOLERANCES = (1e-10, 1e-7, 1e-5, 1e-3, 1e-2, 0.05, 0.2)
_PRECISION = 1e-9


@dataclass(frozen=True, eq=False)
class SpectralForm:
    """s(k) = Σ_t eigenvalues[t]ᵏ Σ_j coefficients[t][j] kʲ, with j below the multiplicity.

    Attributes:
        eigenvalues: the distinct ones that are not zero, largest first.
        coefficients: the paper's M_t,j or A_t,j for each.
        transient: what a zero eigenvalue adds at k = 0, 1, …, before it dies out.
    """

    eigenvalues: NDArray[np.complex128]
    coefficients: tuple[NDArray[np.complex128], ...]
    transient: Floats

    def __call__(self, k: ArrayLike) -> Floats:
        steps = as_lags(k)
        total = np.append(self.transient, 0.0)[np.minimum(steps, len(self.transient))]
        for eigenvalue, coefficients in zip(self.eigenvalues, self.coefficients, strict=True):
            total = total + (eigenvalue**steps * Polynomial(coefficients)(steps)).real
        return total


def spectral_moments(model: MAP | PH) -> SpectralForm:
    """E[Xᵏ]/k!, over the eigenvalues of (−D0)⁻¹."""
    check_model(model, MAP, PH)
    return _form(model.pi, model.M, np.ones(model.order), may_vanish=False)


def spectral_autocorrelation(model: MAP) -> SpectralForm:
    """ρ_k for k ≥ 1, over the eigenvalues of P other than 1. At k = 0 it is (1 − 1/SCV)/2."""
    check_model(model, MAP)
    basis = linalg.null_space(model.pi[None, :])  # P keeps this space, without its eigenvalue 1
    M = model.M / model.mean
    return _form(
        model.pi @ M @ basis / model.scv,
        basis.T @ model.P @ basis,
        basis.T @ (M.sum(axis=1) - 1),
        may_vanish=True,
    )


def _form(left: Floats, matrix: Floats, right: Floats, may_vanish: bool) -> SpectralForm:
    n = len(matrix)
    if n == 0:
        return SpectralForm(np.empty(0, complex), (), np.empty(0))
    triangle, vectors = linalg.schur(matrix.astype(complex), output="complex")
    values = np.diag(triangle)
    radius = 1.0 if may_vanish else np.abs(values).max()
    steps = np.arange(min(2 * n + 2, 16))
    exact = np.array([left @ np.linalg.matrix_power(matrix / radius, k) @ right for k in steps])
    for tolerance in _TOLERANCES:
        sizes = np.ones((n, n)) if may_vanish else np.maximum.outer(np.abs(values), np.abs(values))
        count, labels = connected_components(np.abs(values[:, None] - values) <= tolerance * sizes)
        terms = [
            _term(left @ vectors, triangle, vectors.conj().T @ right, labels == c)
            for c in range(count)
        ]
        terms.sort(key=lambda term: -abs(term[0]))
        zero = [term for term in terms if may_vanish and abs(term[0]) <= tolerance]
        kept = terms[: len(terms) - len(zero)]
        form = SpectralForm(
            np.array([value for value, _ in kept], dtype=complex),
            tuple(_polynomial(*term) for term in kept),
            zero[0][1].real if zero else np.empty(0),
        )
        modest = all(np.abs(c).max() < 1e7 for c in form.coefficients)
        if modest and np.allclose(
            form(steps) / radius**steps, exact, rtol=_PRECISION, atol=_PRECISION
        ):
            return form
    raise FitError("the eigenvalues are too ill-conditioned for a spectral form")


def _term(
    left: NDArray[Any], triangle: NDArray[Any], right: NDArray[Any], chosen: NDArray[np.bool_]
) -> tuple[complex, NDArray[Any]]:
    """A group's eigenvalue θ, and left (A − θ)ʲ right within its invariant subspace."""
    q = int(chosen.sum())
    moved, turn, *_ = linalg.lapack.ztrsen(
        chosen.astype(np.int32), triangle, np.eye(len(triangle), dtype=complex), job="N"
    )
    left, right = left @ turn, turn.conj().T @ right
    block, own = moved[:q, :q], right[:q]
    if q < len(moved):
        own = own + linalg.solve_sylvester(block, -moved[q:, q:], moved[:q, q:]) @ right[q:]
    value = np.trace(block) / q
    nilpotent = block - value * np.eye(q)
    return value, np.array(
        [left[:q] @ np.linalg.matrix_power(nilpotent, j) @ own for j in range(q)]
    )


def _polynomial(value: complex, weights: NDArray[Any]) -> NDArray[np.complex128]:
    """Σ_j C(k, j) weights[j] / θʲ, by powers of k."""
    total = np.zeros(len(weights), dtype=complex)
    for j, weight in enumerate(weights):
        total[: j + 1] += (
            np.atleast_1d(np.poly(np.arange(j)))[::-1] / math.factorial(j) * weight / value**j
        )
    return total
