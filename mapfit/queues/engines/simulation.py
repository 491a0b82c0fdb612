"""Simulate a MAP's queue until its figures are precise enough."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, generator
from mapfit.base.progress import current_listener
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.sampling import MarkedStream, Stream
from mapfit.queues.engines.batches import BATCH, Estimate, record
from mapfit.queues.engines.interface import EVERYTHING, Effort, Question
from mapfit.queues.engines.line import CHUNK, Line
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.figures import is_share, is_time, within_of
from mapfit.queues.service import Shape, own_mean
from mapfit.queues.station import Station

_BATCHES = 64  # when they are full, neighbours merge
_LEAST_BATCH, _LEAST_PER_SERVER, _LEAST_PER_DISPERSION = 4096, 10, 100
# The limit is counted in moves of the chain, so that a seed gives one result on any machine.
_MOVES_PER_SECOND, _MOVES_PER_ARRIVAL = 35e6, 4.0
# Below these sizes a time, in service times, and a share need no relative precision.
_SMALL_TIME, _SMALL_SHARE = 0.01, 0.001
_TOO_SHORT = 1.5  # the doubt at which the batches have not seen the slowest regimes
_SEEN = 0.9  # of the service's second moment


@dataclass(frozen=True)
class Simulator:
    """A run ends when the figures are precise, when the question is decided, or at the limit."""

    model: MAP
    shape: Shape
    sources: int
    effort: Effort
    seed: int

    def run(self, station: Station, question: Question = EVERYTHING) -> Outcome:
        estimate = self._estimate(station, question)
        if not (station.capacity or station.patience) and hasattr(self.shape.law, "isf"):
            estimate.remarks += _tail_cautions(self.shape.law, estimate.arrivals)
        if _is_filling(estimate, station):
            estimate.remarks += (
                "the overloaded queue was still filling up, so its long-run figures are larger "
                "than these, whatever the intervals say",
            )
        return estimate

    def _estimate(self, station: Station, question: Question) -> Estimate:
        effort, allowed, listener = self.effort, self.allowed_arrivals, current_listener()
        path = _Path(self, station, self._batch_size(station, allowed))
        for check in itertools.count():
            path.extend(_BATCHES // 8 if check else _BATCHES // 2)
            estimate = path.estimate()
            reached, loosest = max((width(estimate, name), name) for name in question.figures)
            if reached <= effort.precision or (question.decided and question.decided(estimate)):
                return estimate
            if path.arrivals >= allowed:
                break
            if listener:
                listener("simulated arrivals", path.arrivals, int(allowed))
        remark = (
            f"the simulation stopped short at its time limit: after {path.arrivals:,} arrivals, "
            f"{loosest} is known to {reached:.1%}, not to {effort.precision:.1%}"
        )
        if estimate.doubt > _TOO_SHORT:
            remark += ", and the model's slowest regimes have hardly been seen"
        estimate.remarks = (f"{remark}; raise --time-limit",)
        return estimate

    @property
    def allowed_arrivals(self) -> float:
        model = self.model
        moves = -model.alpha @ np.diag(model.D0) * model.mean * (1 if self.sources == 1 else 2)
        return self.effort.time_limit * _MOVES_PER_SECOND / (_MOVES_PER_ARRIVAL + float(moves))

    def _batch_size(self, station: Station, allowed: float) -> int:
        """A batch has to outlast a service time and the slowest regime, many times over."""
        model = self.model
        slowest = _dispersion(model, model.D1)
        if self.shape.is_own and isinstance(model, MarkedMAP):
            slowest = max(slowest, _dispersion(model, model.work))
        wanted = max(_LEAST_PER_SERVER * station.servers, _LEAST_PER_DISPERSION * slowest)
        return max(_LEAST_BATCH, int(min(wanted, allowed / _BATCHES)))


class _Path:
    """One long run from an empty queue, kept as the totals of its batches."""

    def __init__(self, simulator: Simulator, station: Station, size: int) -> None:
        model, law, sources = simulator.model, simulator.shape.law, simulator.sources
        self._model, self._shape, self._station = model, simulator.shape, station
        self._mean_gap = model.mean / sources
        arriving, self._serving, quitting = generator(simulator.seed).spawn(3)
        self._line = Line(station, quitting, self._shape.is_own)
        self._source = Stream(model.alpha, model.D0, model.D1, arriving, sources)
        self._names: Sequence[str] = ()
        if isinstance(model, MarkedMAP):
            self._source = MarkedStream(model, model.alpha, arriving, sources)
            self._names = model.class_names
        is_correlated = isinstance(law, MAP)
        self._services = Stream(law.pi, law.D0, law.D1, self._serving) if is_correlated else None
        self._batches, self._filled, self._size = np.zeros(_BATCHES, BATCH), 0, size
        self._classes = np.zeros((len(self._names), 1), BATCH)  # one batch each: no intervals
        self.arrivals = 0

    def extend(self, batches: int) -> None:
        if self._filled == _BATCHES:
            self._merge_neighbours()
        for _ in range(batches):
            for start in range(0, self._size, CHUNK):
                self._feed(min(CHUNK, self._size - start))
            self._filled += 1
            self.arrivals += self._size

    def estimate(self) -> Estimate:
        model, is_constant, atoms = self._model, self._shape.law is None, np.empty(0)
        if self._shape.is_own and isinstance(model, MarkedMAP) and (own := model.service_law):
            is_constant = own.low.min() == own.high.max()
            atoms = own.low[own.low == own.high] / own.mean
        used = self._batches[1 : self._filled]  # the first holds the start from an empty queue
        spread = np.var(used["time"], ddof=1) * self._station.offered**2 / self._size
        doubt = math.sqrt(max(_dispersion(model, model.D1) / spread, 1.0))
        estimate = Estimate(used, doubt, is_constant, atoms)
        estimate.classes = {
            name: Estimate(total, 1.0, is_constant, atoms)
            for name, total in zip(self._names, self._classes, strict=True)
            if total["arrivals"].any()
        }
        return estimate

    def _feed(self, count: int) -> None:
        new = self._source.arrivals(count)
        if self._shape.is_own and new.service is not None and (mean := own_mean(self._model)):
            work = new.service / mean
        elif self._services:
            work = self._services.take(count)
        else:
            work = self._shape.sample(count, self._serving)
        part = self._line.feed(new.gaps, self._mean_gap, work)
        record(self._batches[self._filled], part, self._line.take_times())
        if self._filled and new.classes is not None:
            parts = part.by_class(new.classes, len(self._names))
            for (total,), some in zip(self._classes, parts, strict=True):
                record(total, some, np.empty(0))

    def _merge_neighbours(self) -> None:
        totals = self._batches.view(float).reshape(_BATCHES, -1)
        self._size *= 2
        self._filled //= 2
        totals[: self._filled] = totals[::2] + totals[1::2]
        totals[self._filled :] = 0.0


def width(estimate: Outcome, name: str) -> float:
    """Half of a figure's interval, relative to the figure."""
    low, high = estimate.interval(name) or (0.0, 0.0)
    least = _SMALL_TIME if is_time(name) else _SMALL_SHARE if is_share(name) else 1.0
    steps = name.endswith("in_system") and name != "mean_in_system"  # it moves by whole numbers
    size = estimate.figure(name) if within_of(name) is None else 1 - estimate.figure(name)
    return max(high - low - steps, 0.0) / 2 / max(size, least)


def _dispersion(model: MAP, rates: Floats) -> float:
    """The variance of very many arrivals' number, over that of as many of a Poisson process.

    `rates` is D1, or D1 times the mean work of each move for the regimes' share in the work's.
    """
    rates = rates / (model.alpha @ rates).sum()
    deviation = np.linalg.solve(model.alpha - model.D0 - model.D1, rates.sum(axis=1) - 1)
    return float(1 + 2 * model.alpha @ rates @ deviation / model.mean)


def _tail_cautions(law: Any, arrivals: int) -> tuple[str, ...]:
    """A mean wait grows with the service's second moment, to which rare times may add much."""
    if not law.var() < math.inf:
        return ("the service has no finite variance, so no simulation can be trusted on the means",)
    shares = np.geomspace(1 / arrivals, 1, 500)
    seen = np.trapezoid(law.isf(shares) ** 2, shares) / (law.var() + law.mean() ** 2)
    if not seen < _SEEN:
        return ()
    return (
        "service times too rare to be simulated add much to the mean wait, so the true one is "
        "longer, whatever its interval says",
    )


def _is_filling(estimate: Estimate, station: Station) -> bool:
    """In the long run, all that the servers cannot take is lost or gives up."""
    shed = estimate.interval("loss")[1] + estimate.interval("abandoned")[1]
    return shed < (1 - station.servers / station.offered) / 2
