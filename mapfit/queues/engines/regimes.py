"""The queue of a model whose regimes last too long to be simulated.

A time-lapse of the model is simulated with the true service times, which gives the mixture of the
regimes' quick queues. It lacks the backlog of long overloads. That backlog is a fluid to which the
service's shape means nothing, so the exact solver adds it: it is the difference between the model
and its time-lapse, both with exponential service.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mapfit.models.map import MAP
from mapfit.queues.engines.exact.engine import Solver
from mapfit.queues.engines.interface import EVERYTHING, Question, TooLargeError
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.engines.simulation import Simulator, width
from mapfit.queues.patience import Patience
from mapfit.queues.service import Shape
from mapfit.queues.station import Station

_DRAWS = 1000  # of a regime, in one simulation
_STAYS = 10  # a regime of the time-lapse outlasts so many service times, and patiences
_MEANS = ("loss", "abandoned", "wait_probability", "mean_wait", "mean_in_system")


@dataclass(frozen=True)
class SlowRegimes:
    """It takes the model, the service and the effort of a `simulator`."""

    simulator: Simulator

    def run(self, station: Station, question: Question = EVERYTHING) -> Outcome:
        simulator, patience = self.simulator, station.patience
        arrivals = max(simulator.allowed_arrivals / _DRAWS, _STAYS * station.offered)
        is_exponential = not patience or patience.is_exponential
        if patience and not is_exponential and arrivals < _STAYS * patience.mean * station.offered:
            raise TooLargeError("the patience outlasts the regimes of a time-lapse")
        lapsed = _in_time_lapse(simulator.model, arrivals / simulator.sources)
        plain = station._replace(patience=patience and Patience(patience.mean))
        slow, quick = (
            Solver(model, Shape.of("exponential"), simulator.sources).run(plain)
            for model in (simulator.model, lapsed)
        )

        def is_decided(simulated: Outcome) -> bool:
            whole = _WithBacklog(simulated, slow, quick)
            if question.decided and question.decided(whole):
                return True
            return (
                max(width(whole, name) for name in question.figures) <= simulator.effort.precision
            )

        asked = Question(question.figures, is_decided)
        return _WithBacklog(replace(simulator, model=lapsed).run(station, asked), slow, quick)


def _in_time_lapse(model: MAP, arrivals: float) -> MAP:
    """The phase is drawn anew once in so many arrivals. Every phase keeps its share of the time."""
    return MAP.from_rates(model.D0 + model.alpha / (arrivals * model.mean), model.D1)


class _WithBacklog(Outcome):
    """The `simulated` figures, plus the `slow` model's less those of its `quick` time-lapse."""

    method = "simulation"

    def __init__(self, simulated: Outcome, slow: Outcome, quick: Outcome) -> None:
        self._simulated, self._slow, self._quick = simulated, slow, quick
        for name in _MEANS:
            backlog = getattr(slow, name) - getattr(quick, name)
            setattr(self, name, max(getattr(simulated, name) + backlog, 0.0))
        self.remarks = (
            *simulated.remarks,
            "the model's regimes last too long to simulate each arrival, so the figures are "
            "approximate: they join a simulated time-lapse and the backlog of the long overloads",
        )

    def tail(self, of: str, value: float) -> float:
        backlog = self._slow.tail(of, value) - self._quick.tail(of, value)
        return float(np.clip(self._simulated.tail(of, value) + backlog, 0.0, 1.0))

    def interval(self, name: str) -> tuple[float, float]:
        low, high = self._simulated.interval(name) or (0.0, math.inf)
        shift = self.figure(name) - self._simulated.figure(name)
        return max(low + shift, 0.0), high + shift
