"""The objective: 100 Σ over the terms of weight × the mean of √(miss² + KNEE²) − KNEE."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError
from mapfit.fitting.calibration.terms import Row
from mapfit.fitting.calibration.waits import Waits
from mapfit.fitting.calibration.weights import UNITS
from mapfit.fitting.search.descent import Point, softened
from mapfit.queues.description import Queue


class Form(Protocol):
    """A MAP with a mean gap of 1, as a function of free numbers."""

    logs: Floats
    D0: Floats
    D1: Floats
    alpha: Floats

    def jacobian(self, by_D0: Floats, by_D1: Floats, by_alpha: Floats) -> Floats: ...


F = TypeVar("F", bound=Form)


def calibration(loads: Floats, queue: Queue, misses: Mapping[str, float]) -> dict[str, Any]:
    """The record by which a verdict knows which of its figures are in-sample."""
    return {
        "utilizations": loads.tolist(),
        "service": queue.shape.name,
        "queue": str(queue.without_own_service()),
        "guards_tail": "tails" in misses and not queue.shape.is_own,
    }


class Objective(Generic[F]):
    """The `waits` are rows too, but a solver computes them, not the tape."""

    def __init__(
        self,
        rows: Sequence[Row],
        waits: Waits,
        weights: Mapping[str, float],
        form: Callable[[Floats], F],
    ) -> None:
        self.waits, self.form = waits, form
        self.program = rows[0].figure.tape.program([row.figure for row in rows])
        rows = [*rows, *(Row("waits", rows[0].figure, math.log(w)) for w in waits.by_load.values())]
        self.terms, counts = np.array([row.term for row in rows]), Counter(row.term for row in rows)
        self.weights = np.array([100 * weights[row.term] / counts[row.term] for row in rows])
        self.units = np.array([row.unit * UNITS.get(row.term, 1.0) for row in rows])
        self.targets, self.sides = np.array([(row.log_target, row.side) for row in rows]).T

    def at(
        self, logs: Floats, passages: dict[float, Floats], bound: float = math.inf
    ) -> Point[F] | None:
        try:
            with np.errstate(all="ignore"):
                return self._at(self.form(logs), passages, bound)
        except (FitError, np.linalg.LinAlgError):  # the model is too extreme to compute with
            return None

    def _at(self, rates: F, passages: dict[float, Floats], bound: float) -> Point[F] | None:
        logs = self.program(rates.D0, rates.D1, rates.alpha)
        on_tape = len(logs)
        if not self._misses(logs)[1] < bound:  # the waits can only add to that
            return None
        queues = self.waits.solved(rates.D0, rates.D1, passages)
        if queues:
            logs = np.append(logs, np.log(queues.values))
        misses, cost, factors = self._misses(logs)
        if not cost < bound:
            return None
        live = np.flatnonzero((misses != 0) | (self.sides == 0))
        parts = [self.program.gradients(live[live < on_tape])]
        if queues:
            parts.append(self.waits.gradients(queues))
        factors = factors[live]
        slopes = rates.jacobian(*map(np.concatenate, zip(*parts, strict=True)))
        jacobian = (factors / self.units[live])[:, None] * slopes
        if not np.isfinite(jacobian.sum()):
            return None
        return Point(rates, factors * misses[live], jacobian, cost, misses)

    def _misses(self, logs: Floats) -> tuple[Floats, float, Floats]:
        """Of the first rows, with their cost and the factors of their residuals."""
        rows = slice(len(logs))
        misses = (logs - self.targets[rows]) / self.units[rows]
        misses[self.sides[rows] * misses < 0] = 0.0
        return misses, *softened(misses, self.weights[rows])

    def mean_misses(self, point: Point[F]) -> dict[str, float]:
        return {
            str(t): float(np.abs(point.misses[self.terms == t]).mean())
            for t in dict.fromkeys(self.terms)
        }
