"""The objective: 100 Σ over the terms of weight × the mean of √(miss² + KNEE²) − KNEE."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError
from mapfit.fitting.calibration.terms import Row
from mapfit.fitting.calibration.weights import UNITS
from mapfit.fitting.search.descent import Point, softened
from mapfit.queues.description import Queue
from mapfit.queues.engines.exact import sensitivity
from mapfit.queues.engines.exact.passage import first_passage
from mapfit.queues.engines.replay import Replayer

_EDGE_WAIT, _EDGE_RISE = 0.01, 20  # in service times, and as a factor to the next load's wait


class Form(Protocol):
    """A MAP with a mean gap of 1, as a function of free numbers."""

    logs: Floats
    D0: Floats
    D1: Floats
    alpha: Floats

    def jacobian(self, by_D0: Floats, by_D1: Floats, by_alpha: Floats) -> Floats: ...


F = TypeVar("F", bound=Form)


class Waits(NamedTuple):
    """The trace's mean waits at one server with constant service.

    Attributes:
        lapse: the model is a time-lapse, and meets them once it is `slowed` so many times.
    """

    by_load: Mapping[float, float]
    lapse: float = 1.0

    @classmethod
    def of(cls, constant: Replayer, loads: Floats) -> "Waits":
        """A trace with a least gap has no wait below some load, and no MAP follows that edge."""
        means = constant.mean_waits(loads)
        is_edge = (means < _EDGE_WAIT) & (means * _EDGE_RISE < np.append(means[1:], 0.0))
        kept = (means > 0) & ~is_edge
        return cls(dict(zip(loads[kept], means[kept], strict=True)))

    def along(self, count: int) -> "Waits":
        """At most so many, evenly spaced along the curve of ln wait, so that a knee gets some."""
        if len(self.by_load) <= count:
            return self
        loads, waits = np.array(list(self.by_load.items())).T
        steps = np.diff(loads) / np.ptp(loads) + np.abs(np.diff(logs := np.log(waits))) / np.ptp(
            logs
        )
        way = np.cumsum(np.append(0, steps))
        chosen = np.unique(np.abs(way - np.linspace(0, way[-1], count)[:, None]).argmin(axis=1))
        return self._replace(by_load=dict(zip(loads[chosen], waits[chosen], strict=True)))


def slowed(D0: Floats, D1: Floats, lapse: float) -> tuple[Floats, Floats]:
    """Each phase keeps its arrival rate, and lasts so many times longer."""
    if lapse == 1:
        return D0, D1
    kept = np.diag(D1.sum(axis=1) * (1 - 1 / lapse))
    return D0 / lapse - kept, D1 / lapse + kept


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
        self.waits, self.lapse, self.form = waits.by_load, waits.lapse, form
        self.program = rows[0].figure.tape.program([row.figure for row in rows])
        rows = [*rows, *(Row("waits", rows[0].figure, math.log(w)) for w in self.waits.values())]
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
        figures = self.program(rates.D0, rates.D1, rates.alpha)
        queues: list[tuple[Floats, Floats, Floats]] = []
        if not self._misses(figures)[1] < bound:  # the waits can only add to that
            return None
        for load in self.waits:
            D0, D1 = slowed(load * rates.D0, load * rates.D1, self.lapse)
            guess = passages.get(load, queues[-1][2] if queues else None)
            passages[load] = first_passage(D0, D1, guess=guess)
            queues.append((D0, D1, passages[load]))
        waits = [sensitivity.mean_wait(*queue) for queue in queues]
        misses, cost, factors = self._misses(np.append(figures, np.log(waits)))
        if not cost < bound:
            return None
        live = np.flatnonzero((misses != 0) | (self.sides == 0))
        parts = [self.program.gradients(live[live < len(figures)])]
        for load, wait, queue in zip(self.waits, waits, queues, strict=True):
            by_D0, by_D1, by_alpha = (x[None] / wait for x in sensitivity.gradients(*queue))
            by_kept = np.diag(by_D1[0] - by_D0[0])[:, None] * (self.lapse - 1)
            scale = load / self.lapse
            parts.append((by_D0 * scale, (by_D1 + by_kept) * scale, by_alpha))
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
