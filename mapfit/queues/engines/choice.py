"""The one place that chooses an engine."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mapfit.base.errors import InputError, check_choice
from mapfit.models.map import MAP
from mapfit.queues.description import MAX_SERVERS, Queue
from mapfit.queues.engines.count_replay import replayer_of
from mapfit.queues.engines.exact.engine import Solver
from mapfit.queues.engines.interface import EVERYTHING, Effort, Engine, Question, TooLargeError
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.engines.simulation import Simulator
from mapfit.queues.service import Shape
from mapfit.queues.station import Station
from mapfit.traces.traffic import Traffic

METHODS = ("auto", "exact", "simulation")
LARGE_ORDER = 64  # beyond it, the exact percentiles of constant service take minutes
_NOBODY = 1e-12  # a share of the arrivals
_SIMULATED = 1e7  # arrivals, about as many as a simulation gets through


def choose_engine(
    arrivals: MAP | Traffic, queue: Queue, method: str, effort: Effort, seed: int
) -> Engine:
    """A trace is replayed. A model is solved where that is quick, and simulated elsewhere."""
    engine = _for_limited_servers(
        arrivals, queue, check_choice("method", method, METHODS), effort, seed
    )
    return _Unlimited(engine) if queue.is_unlimited else engine


def _for_limited_servers(
    arrivals: MAP | Traffic, queue: Queue, method: str, effort: Effort, seed: int
) -> Engine:
    shape, sources = queue.shape, queue.sources
    if not isinstance(arrivals, MAP):
        if method != "auto":
            raise InputError(f"a trace is replayed; the method {method} needs a model")
        return replayer_of(arrivals, shape, seed, sources)
    solver = Solver(arrivals, shape, sources)
    simulator = Simulator(arrivals, shape, sources, effort, seed)
    if method != "auto":
        return solver if method == "exact" else simulator
    engine: Engine = simulator
    if not shape.is_own:
        engine = _Preferring(_ExponentialTwin(arrivals, sources), engine)
    is_slow_to_solve = shape.law is None and arrivals.order > LARGE_ORDER
    return engine if is_slow_to_solve else _Preferring(solver, engine)


@dataclass(frozen=True)
class _Preferring:
    """The first engine for every station that it can do, and the second for the rest."""

    first: Engine
    second: Engine

    def run(self, station: Station, question: Question = EVERYTHING) -> Outcome:
        with suppress(TooLargeError):
            return self.first.run(station, question)
        return self.second.run(station, question)


@dataclass(frozen=True)
class _Unlimited:
    """Infinitely many servers are so many that nobody waits."""

    engine: Engine

    def run(self, station: Station, question: Question = EVERYTHING) -> Outcome:
        servers = math.ceil(station.offered + 10 * math.sqrt(station.offered) + 10)

        def is_decided(outcome: Outcome) -> bool:
            return outcome.wait_probability > _NOBODY

        brief = Question(question.figures, is_decided)
        while servers <= 2 * MAX_SERVERS:
            outcome = self.engine.run(station._replace(servers=servers), brief)
            if not is_decided(outcome):
                outcome.mean_wait = outcome.wait_probability = 0.0
                return outcome
            servers *= 2
        raise InputError(f"more than {MAX_SERVERS:,} would be in service at once")


@dataclass(frozen=True)
class _ExponentialTwin:
    """For a model with a regime that outlasts the arrivals of any simulation."""

    model: MAP
    sources: int

    def run(self, station: Station, question: Question = EVERYTHING) -> Outcome:
        decays = np.sort(-np.linalg.eigvals(self.model.D0 + self.model.D1).real)[1:]
        if decays.min(initial=math.inf) * self.model.mean * _SIMULATED >= 1:
            raise TooLargeError("the model can be simulated")
        twin = Solver(self.model, Shape.of("exponential"), self.sources).run(station)
        twin.remarks = (
            "the model's regimes last too long to be simulated, so these are the figures "
            "for exponential service. Its shape matters only to short waits",
        )
        return twin
