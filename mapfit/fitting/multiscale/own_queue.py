"""Calibration to a queue of the user's, for which there is no gradient.

Its twin, a queue with exponential service and about as much room, lends one. The twin's targets
are set so that it misses them by as much as the model misses the real queue.
"""

import math

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.fitting.calibration.formulas import Formulas
from mapfit.fitting.calibration.terms import SMALL, Row
from mapfit.fitting.search.rates import Rates
from mapfit.queues.description import Queue
from mapfit.queues.engines.interface import BRIEF
from mapfit.queues.fed_queue import FedQueue
from mapfit.queues.station import Station
from mapfit.traces.trace import Trace


class OwnQueue:
    def __init__(self, model: Formulas, trace: Trace, queue: Queue, loads: Floats) -> None:
        self.queue, self.loads, self.mean = queue, loads, trace.mean
        room = (queue.capacity or math.inf) - queue.servers
        self.names = ["loss"] if queue.capacity else []
        if room:
            self.names.append("mean_wait")
        patience = queue.giving_up.mean if queue.giving_up else math.inf
        self.twins = []
        for load in loads:
            patient = patience * queue.arrival_rate(trace.mean) / load
            places = 1 << round(math.log2(1 + min(room, patient, 4 * trace.count)))
            twin = Station(load * queue.servers, queue.servers, queue.servers - 1 + places)
            figures = dict(zip(("loss", "mean_wait"), model.queue(twin), strict=True))
            self.twins += [figures[name] + SMALL for name in self.names]
        self.program = model.tape.program(self.twins)
        self.seen = self._logs(FedQueue(trace, queue))

    def rows(self, rates: Rates) -> list[Row]:
        """As they hold near this model."""
        ours = self._logs(FedQueue(rates.model().with_mean(self.mean), self.queue, effort=BRIEF))
        targets = self.program(rates.D0, rates.D1, rates.alpha) + self.seen - ours
        return [Row("waits", *pair) for pair in zip(self.twins, targets, strict=True)]

    def _logs(self, fed: FedQueue) -> Floats:
        outcomes = (fed.at(load, self.names).outcome for load in self.loads)
        return np.log([outcome.figure(name) + SMALL for outcome in outcomes for name in self.names])
