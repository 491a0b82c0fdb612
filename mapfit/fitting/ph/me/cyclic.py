"""Generators with a given spectrum, made of cyclic blocks (section 4)."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag, circulant

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError

_ROUNDING = 1e-10
_MAX_TRIED = 5000


def cyclic_matrix(eigenvalues: ArrayLike) -> Floats:
    """The cyclic matrix with these eigenvalues in this order (theorems 4.2 and 4.3).

    The first is real, and the others read backwards are their own conjugates.
    """
    row = np.fft.fft(np.asarray(eigenvalues, dtype=complex), norm="forward")
    if np.abs(row.imag).max() > _ROUNDING * np.abs(row).max():
        raise InputError("in this order the eigenvalues give no real cyclic matrix")
    return circulant(row.real).T


def block_cyclic_form(eigenvalues: ArrayLike) -> Floats | None:
    """A valid transient generator of cyclic blocks with this spectrum, or None if none was found.

    This settles only the relaxed problem, which leaves the initial vector aside.
    """
    values = np.asarray(eigenvalues, dtype=complex)
    reals = sorted(values[values.imag == 0].real, reverse=True)
    if values.real.max() >= 0:
        return None
    for blocks in itertools.islice(_arrangements(reals, list(values[values.imag > 0])), _MAX_TRIED):
        matrix = block_diag(*map(cyclic_matrix, blocks))
        hidden = matrix - np.diag(np.diag(matrix))
        if hidden.min() >= -_ROUNDING * np.abs(matrix).max():
            return matrix - np.minimum(hidden, 0)
    return None


def _arrangements(reals: list[float], pairs: list[complex]) -> Iterator[list[list[complex]]]:
    """Each block has one real eigenvalue at its head, some pairs, and perhaps a real middle."""
    if not pairs:
        yield [[value] for value in reals]
        return
    if not reals:
        return
    head, others = reals[0], reals[1:]
    for size in (*range(1, len(pairs) + 1), 0):
        for chosen in itertools.permutations(range(len(pairs)), size):
            left = [pair for i, pair in enumerate(pairs) if i not in chosen]
            for signs, middle in itertools.product(
                itertools.product((1, -1), repeat=size), [None, *range(len(others) if size else 0)]
            ):
                half = [
                    complex(pairs[i].real, sign * pairs[i].imag)
                    for i, sign in zip(chosen, signs, strict=True)
                ]
                block = [
                    head,
                    *half,
                    *([] if middle is None else [others[middle]]),
                    *np.conj(half[::-1]),
                ]
                for rest in _arrangements([x for i, x in enumerate(others) if i != middle], left):
                    yield [block, *rest]
