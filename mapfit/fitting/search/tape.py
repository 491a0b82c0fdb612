"""Formulas in square matrices, written once and then run and differentiated by two kernels.

A formula is recorded as a list of steps. One pass computes them all, and a pass back through the
steps that a figure rests on gives its gradient. A number is a multiple of the identity.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.compiled import kernel, shared
from mapfit.models.dense import VANISHING, add, inverse

_PRODUCT, _SQUARE, _SUM, _INVERSE, _TOTAL = range(5)
_GIVEN = 4  # the identity, and the three arguments


@dataclass(frozen=True)
class Matrix:
    """A step's result. A plain number in a sum stands for that multiple of the identity."""

    tape: "Tape"
    slot: int

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return self.tape.record(_PRODUCT, self, other)

    def __add__(self, other: "Matrix | float") -> "Matrix":
        return self._sum(1.0, other, 1.0)

    def __sub__(self, other: "Matrix | float") -> "Matrix":
        return self._sum(1.0, other, -1.0)

    def __rsub__(self, other: float) -> "Matrix":
        return self._sum(-1.0, other, 1.0)

    def __mul__(self, factor: float) -> "Matrix":
        return self._sum(factor, 0.0, 0.0)

    def _sum(self, own: float, other: "Matrix | float", factor: float) -> "Matrix":
        if isinstance(other, Matrix):
            return self.tape.record(_SUM, self, other, own, factor)
        return self.tape.record(_SUM, self, self.tape.identity, own, factor * other)

    def inverse(self) -> "Matrix":
        return self.tape.record(_INVERSE, self, self)

    def total(self) -> "Matrix":
        """The mean row sum: x 1, if every row is the vector x."""
        return self.tape.record(_TOTAL, self, self)

    def squared(self) -> "Matrix":
        """Its size is kept apart as a logarithm, so only products and totals may follow."""
        return self.tape.record(_SQUARE, self, self)


class Tape:
    """Attributes:
    D0, D1, alpha: the arguments. Every row of `alpha` is the stationary vector.
    """

    def __init__(self) -> None:
        self.identity, self.D0, self.D1, self.alpha = (Matrix(self, k) for k in range(_GIVEN))
        self._slots: dict[tuple[int, int, int, float, float], int] = {}

    def record(self, kind: int, a: Matrix, b: Matrix, x: float = 0.0, y: float = 0.0) -> Matrix:
        """A step that is written twice is computed once."""
        step = kind, a.slot, b.slot, x, y
        return Matrix(self, self._slots.setdefault(step, _GIVEN + len(self._slots)))

    def program(self, figures: Sequence[Matrix]) -> "Program":
        steps = [(0, 0, 0, 0.0, 0.0)] * _GIVEN + list(self._slots)
        needs = [1 << slot for slot in range(len(steps))]  # sets of slots, as bits
        for slot, (_, a, b, _, _) in enumerate(steps[_GIVEN:], _GIVEN):
            needs[slot] |= needs[a] | needs[b]
        digits = (np.frombuffer(f"{needs[f.slot]:b}"[::-1].encode(), np.uint8) for f in figures)
        paths = [_GIVEN + np.flatnonzero(bits[_GIVEN:] == ord("1")) for bits in digits]
        table = np.array(steps)
        return Program(table[:, :3].astype(np.int64), table[:, 3:].copy(), paths)


class Program:
    """The logarithms of some figures, each of which is a positive number on the tape."""

    def __init__(self, steps: Ints, factors: Floats, paths: Sequence[Ints]) -> None:
        self._steps, self._factors = steps, factors
        self._paths, self._ends = np.concatenate(paths), np.cumsum([0, *map(len, paths)])
        self._used, self._results = np.unique(self._paths), self._paths[self._ends[1:] - 1]
        self._values, self._sizes = np.empty((0, 0, 0)), np.zeros((len(steps), 2))

    def __call__(self, D0: Floats, D1: Floats, alpha: Floats) -> Floats:
        if self._values.shape[1] != len(D0):
            self._values, self._pulls = np.zeros((2, len(self._steps), *D0.shape))
            self._values[0] = np.eye(len(D0))
        self._values[1], self._values[2], self._values[3] = D0, D1, alpha
        _forward(self._steps, self._factors, self._used, self._values, self._sizes)
        return np.log(self._values[self._results, 0, 0]) + self._sizes[self._results, 1]

    def gradients(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """Of these of the last call's logarithms, in D0, D1 and α, one in each row."""
        found = np.zeros((len(rows), _GIVEN, *self._values.shape[1:]))
        tape = self._steps, self._factors, self._values, self._sizes
        _backward(*tape, self._paths, self._ends, rows, self._pulls, found)
        return found[:, 1].mT, found[:, 2].mT, found[:, 3].sum(axis=2)


@kernel
def _forward(steps: Ints, factors: Floats, used: Ints, values: Floats, sizes: Floats) -> None:
    """`sizes` gets the factor that each step divided by, and the logarithm of all such factors."""
    n = values.shape[1]
    flat = values.reshape(len(values), n * n)
    for slot in used:
        kind, a, b, size = steps[slot, 0], steps[slot, 1], steps[slot, 2], 1.0
        sizes[slot, 1] = sizes[a, 1]
        if kind == _SUM:
            for i in range(n * n):
                flat[slot, i] = factors[slot, 0] * flat[a, i] + factors[slot, 1] * flat[b, i]
        elif kind == _INVERSE:
            found = inverse(values[a])
            for i in range(n * n):
                flat[slot, i] = found.flat[i]
        elif kind == _TOTAL:
            total = 0.0
            for i in range(n * n):
                total += flat[a, i] / n
            for i in range(n):
                values[slot, i, i] = total
        else:
            np.dot(values[a], values[b], values[slot])
            if kind == _SQUARE:
                size = VANISHING
                for i in range(n * n):
                    size += flat[slot, i]
            sizes[slot, 0] = factor = 1 / size
            sizes[slot, 1] += sizes[b, 1] + (math.log(size) if kind == _SQUARE else 0.0)
            for i in range(n * n):
                value = flat[slot, i] * factor
                flat[slot, i] = 0.0 if abs(value) < VANISHING else value


@kernel
def _backward(
    steps: Ints,
    factors: Floats,
    values: Floats,
    sizes: Floats,
    paths: Ints,
    ends: Ints,
    rows: Ints,
    pulls: Floats,
    found: Floats,
) -> None:
    """`pulls` are the transposed gradients in each slot. They start and end as zeros."""
    n = values.shape[1]
    flat, both = pulls.reshape(len(pulls), n * n), np.empty((2, n * n))
    left, right = both[0].reshape(n, n), both[1].reshape(n, n)
    for k, row in enumerate(rows):
        result = paths[ends[row + 1] - 1]
        pulls[result, 0, 0] = 1 / values[result, 0, 0]
        for position in range(ends[row + 1] - 1, ends[row] - 1, -1):
            slot = paths[position]
            kind, a, b = steps[slot, 0], steps[slot, 1], steps[slot, 2]
            if kind == _SUM:
                _gather(flat, a, factors[slot, 0], flat, slot)
                _gather(flat, b, factors[slot, 1] if b else 0.0, flat, slot)
            elif kind == _TOTAL:
                mean = 0.0
                for i in range(n):
                    mean += pulls[slot, i, i] / n
                for i in range(n * n):
                    flat[a, i] += mean
            elif kind == _INVERSE:
                np.dot(values[slot], pulls[slot], left)
                np.dot(left, values[slot], right)
                _gather(flat, a, -1.0, both, 1)
            else:
                np.dot(values[b], pulls[slot], left)
                np.dot(pulls[slot], values[a], right)
                _gather(flat, a, sizes[slot, 0], both, 0)
                _gather(flat, b, sizes[slot, 0], both, 1)
            _clear(flat, slot)
        for slot in range(_GIVEN):
            add(found[k, slot], 1.0, pulls[slot])
            _clear(flat, slot)


@shared
def _gather(target: Floats, row: int, factor: float, source: Floats, source_row: int) -> None:
    """Rows go by number, since a view of one costs more than a small matrix's sum."""
    if factor:
        for i in range(target.shape[1]):
            target[row, i] += factor * source[source_row, i]


@shared
def _clear(target: Floats, row: int) -> None:
    for i in range(target.shape[1]):
        target[row, i] = 0.0
