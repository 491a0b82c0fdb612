"""The exact engine, which knows the solver that fits a service and a station."""

import math
from dataclasses import dataclass

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.ph import PH
from mapfit.queues.engines.exact import counted
from mapfit.queues.engines.exact.constant import Constant
from mapfit.queues.engines.exact.constant_limited import ConstantLimited
from mapfit.queues.engines.exact.marked import MarkedQueue
from mapfit.queues.engines.exact.markovian import Markovian
from mapfit.queues.engines.interface import EVERYTHING, Question, TooLargeError
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.service import Shape
from mapfit.queues.station import Station

MAX_ORDER_OF_SOURCES, MAX_MARKED_ORDER = 200, 64
# Of a mean wait. The first is in service times; the second, in mean gaps, counts at tiny loads.
_ROUNDING, _ROUNDING_OF_GAPS = 1e-7, 1e-12


def solve(model: MAP, shape: Shape, station: Station) -> Outcome:
    return Solver(model, shape).run(station)


@dataclass(frozen=True)
class Solver:
    """The stationary queue of `sources` copies of the model together."""

    model: MAP
    shape: Shape
    sources: int = 1

    def run(self, station: Station, question: Question = EVERYTHING) -> Outcome:
        self._check_order()
        load = station.offered / station.servers
        try:
            outcome = self._solved(station)
        except np.linalg.LinAlgError as error:
            raise FitError(f"the queue at utilization {load:g} is singular") from error
        if not -_ROUNDING - _ROUNDING_OF_GAPS / load < outcome.mean_wait < math.inf:
            raise FitError("the MAP is too close to reducible for its queue to be computed")
        outcome.mean_wait = max(outcome.mean_wait, 0.0)
        return outcome

    def _check_order(self) -> None:
        phases = counted.count_states(self.sources, self.model.order)
        most = MAX_MARKED_ORDER if self.shape.is_own else MAX_ORDER_OF_SOURCES
        if phases > most and (self.shape.is_own or self.sources > 1):
            raise TooLargeError(f"the arrivals have {phases:,} phases, more than {most}")

    def _solved(self, station: Station) -> Outcome:
        if station.shifts:
            raise TooLargeError("none is known for servers that change with time")
        if station.patience and not station.patience.is_exponential:
            raise TooLargeError("none is known for this patience with these arrivals")
        law, is_single, is_patient = self.shape.law, station.servers == 1, not station.patience
        D0, D1 = self._together(self.model.D0, station), self._together(self.model.D1, station)
        if self.shape.is_own and is_single and is_patient and not station.capacity:
            return self._with_own_work(D0, station)
        if law is None and is_patient and not station.capacity:
            return Constant(D0, D1, station.servers, station.offered)
        if law is None and is_patient and is_single and station.capacity:
            return ConstantLimited(D0, D1, station.capacity, station.offered)
        if isinstance(law, PH) and (law.order == 1 or is_patient):
            return Markovian(D0, D1, law, station)
        if isinstance(law, MAP) and is_single and is_patient:
            return Markovian(D0, D1, law, station)
        raise TooLargeError("none is known for this service with these servers and limits")

    def _with_own_work(self, D0: Floats, station: Station) -> Outcome:
        model = self.model
        assert isinstance(model, MarkedMAP)
        assert model.mean_service
        services = [service.scaled(1 / model.mean_service) for service in model.services]
        D = np.array([self._together(rates, station) for rates in model.D])
        return MarkedQueue(D0, D, services, model.class_of_mark, model.class_names)

    def _together(self, rates: Floats, station: Station) -> Floats:
        """A matrix of all the sources, in rates per service time."""
        each = rates * (station.offered / self.sources * self.model.mean)
        return each if self.sources == 1 else counted.within(self.sources, each)
