"""A queue together with the traffic that feeds it, at any load or size."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from mapfit.base.arrays import Floats, Seed, whole_seed
from mapfit.base.errors import InputError
from mapfit.base.quantities import seconds
from mapfit.models.clocked import ClockedMAP
from mapfit.models.histogram import Histogram
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.ph import PH
from mapfit.queues.cycles import whole_cycles
from mapfit.queues.description import Queue, as_queue
from mapfit.queues.engines.choice import choose_engine, quick_mean_waits
from mapfit.queues.engines.interface import Effort, Question
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.figures import CLASS_FIGURES, FIGURES, is_time
from mapfit.queues.loads import MAX_UTILIZATION, offered_load
from mapfit.queues.point import Point, for_engine
from mapfit.traces.given import TraceLike, as_traffic
from mapfit.traces.traffic import Traffic

# None stands for Poisson arrivals at the queue's rate.
Arrivals: TypeAlias = MAP | ClockedMAP | PH | TraceLike | None

POISSON = MAP([[-1.0]], [[1.0]])
_MEANS = ("mean_wait", "mean_response", "mean_in_system")
_ROUNDING = 1e-9  # by which a load of 1 may seem to be more


class FedQueue:
    """It turns seconds into the engine's service times, and the engine's outcomes into points.

    Attributes:
        interval: that of the counts which the traffic is, or which its model was fitted to.
        once: whether the trace is all the work there is.
        long_run: whether a figure that theory says is infinite is given as such. A score compares
            two finite runs, and has no use for that.
    """

    def __init__(
        self,
        arrivals: Arrivals,
        queue: Queue,
        method: str = "auto",
        effort: Effort | None = None,
        seed: Seed = 0,
        interval: float | str | None = None,
        *,
        once: bool = False,
        long_run: bool = False,
    ) -> None:
        queue = as_queue(queue)
        self.seed, self.is_drawn = whole_seed(seed), isinstance(arrivals, ClockedMAP)
        if isinstance(arrivals, ClockedMAP):
            if method == "exact":
                raise InputError("a model with a clock has no exact solution; leave --method out")
            interval, method = interval or arrivals.interval, method.replace("simulation", "auto")
            arrivals = whole_cycles(arrivals, self.seed)
        self.arrivals = as_arrivals(arrivals, queue)
        if once and not self.is_replay:
            raise InputError("--once needs a trace: a model's arrivals never end")
        self.queue = queue.fed_by(None if arrivals is None else self.arrivals)
        self.effort, self.once, self.long_run = effort or Effort(), once, long_run
        self.interval = seconds("interval", interval) if interval else self.arrivals.interval
        self.has_simulated = False
        self.engine = choose_engine(self.arrivals, self.queue, method, self.effort, self.seed)

    def with_trace(self, trace: Traffic) -> "FedQueue":
        """The same queue behind another trace, which is sped up or slowed down as this one is."""
        rate = self.queue.rate and self.queue.rate * self.arrivals.mean / trace.mean
        queue = self.queue.changed(rate=rate)
        return FedQueue(trace, queue, seed=self.seed, once=self.once, long_run=self.long_run)

    def only_once(self) -> "FedQueue":
        other = copy.copy(self)
        other.once = True
        return other

    @property
    def is_replay(self) -> bool:
        """Whether the arrivals are a user's trace."""
        return isinstance(self.arrivals, Traffic) and not self.is_drawn

    @property
    def rate(self) -> float:
        """Of the arrivals at the queue, per second."""
        return self.queue.arrival_rate(self.arrivals.mean)

    def offered(self, queue: Queue, time: float) -> float:
        return offered_load(queue.arrival_rate(self.arrivals.mean), time)

    def keeps_up(self, queue: Queue, time: float) -> bool:
        """At a load of exactly 1, only a trace in which nobody waits can go on for ever."""
        load = self.offered(queue, time) / queue.servers
        if load < 1 or queue.sheds_load or self.once:
            return True
        if load > 1 + _ROUNDING or not isinstance(self.arrivals, Traffic):
            return False
        return not self._point(queue, load, time, ["wait_probability"])["wait_probability"]

    def at(self, utilization: float, figures: Sequence[str] = FIGURES) -> Point:
        if self.queue.is_unlimited:
            raise InputError("infinitely many servers have no utilization; give a --service-time")
        time = utilization * self.queue.servers / self.rate
        return self._point(self.queue, utilization, time, figures)

    def sweep(self, utilizations: Floats, figure: str) -> Floats:
        """One figure at each load."""
        if figure == "mean_wait" and self.queue.is_plain:
            waits = quick_mean_waits(self.engine, utilizations)
            if waits is not None:
                return waits * utilizations / self.rate
        return np.array([self.at(load, [figure])[figure] for load in utilizations])

    def with_service_time(
        self,
        queue: Queue,
        time: float,
        figures: Sequence[str] = FIGURES,
        decided: Callable[[Point], bool] | None = None,
    ) -> Point:
        """A simulation makes the `figures` precise, unless the question is `decided` before."""
        offered = self.offered(queue, time)
        if not self.keeps_up(queue, time):
            once = ". If the trace is all the work there is, give --once" * self.is_replay
            raise InputError(
                f"the queue is unstable: a service time of {time:g} s keeps {offered:.4g} servers "
                f"busy, and there are {queue.servers:,}. Use at least {math.floor(offered) + 1:,} "
                f"servers, or give a capacity or a patience{once}"
            )
        if offered >= MAX_UTILIZATION * queue.servers:
            raise InputError(
                f"a service time of {time:g} s overloads the servers by a factor of "
                f"{offered / queue.servers:.3g}; check its unit and that of the arrivals"
            )
        return self._point(queue, offered / queue.servers, time, figures, decided)

    def least_wait(self, queue: Queue) -> float:
        """Counts decide only the waits above their interval, which shrinks as the rate rises."""
        speed = queue.arrival_rate(self.arrivals.mean) * self.arrivals.mean / queue.sources
        return (self.interval or 0.0) / speed

    def decides(self, point: Point, figure: str = "mean_wait") -> bool:
        """A share goes by the mean wait, or by the service time if nobody can wait."""
        if not self.interval:
            return True
        queue = point.queue
        if queue.capacity == queue.servers or queue.is_unlimited:
            return point.service_time > self.least_wait(queue)
        return point[figure if is_time(figure) else "mean_wait"] > self.least_wait(queue)

    def by_class(self, point: Point, figures: Sequence[str]) -> dict[str, dict[str, Any]]:
        """Those of the `figures` that a class has. What no solver gives is simulated."""
        names = [name for name in figures if not name.endswith(("in_system", "utilization"))]
        shares = getattr(self.arrivals, "class_shares", {})
        return {
            name: {
                "share": shares[name],
                "service_time": outcome.mean_service * point.service_time,
                **replace(point, outcome=outcome).values(names),
                "method": outcome.method,
            }
            for name, outcome in self._with_classes(point).classes.items()
        }

    def _with_classes(self, point: Point) -> Outcome:
        model, queue = self.arrivals, point.queue
        if point.outcome.classes or not (isinstance(model, MarkedMAP) and model.class_names):
            return point.outcome
        is_constant = queue.shape.law is None
        if is_constant:
            model, queue = model.with_service(Histogram.of(1.0)), queue.changed(service=None)
        method = "auto" if queue.is_plain and is_constant else "simulation"
        other = FedQueue(model, queue, method, self.effort, self.seed)
        found = other._point(other.queue, point.utilization, point.service_time, CLASS_FIGURES)
        return found.outcome

    def _point(
        self,
        queue: Queue,
        utilization: float,
        time: float,
        figures: Sequence[str],
        decided: Callable[[Point], bool] | None = None,
    ) -> Point:
        station = queue.station(utilization, time)
        if queue.is_unlimited:
            station = station._replace(offered=self.offered(queue, time))
        goes_on = self.long_run and not self.once
        infinite = _MEANS if goes_on and _mean_wait_is_infinite(queue, station.offered) else ()

        def point(outcome: Outcome) -> Point:
            return Point(queue, float(utilization), float(time), outcome, infinite)

        wanted = [for_engine(n, time) for n in figures if n not in ("utilization", *infinite)]
        is_decided = (lambda outcome: decided(point(outcome))) if decided else None
        outcome = self.engine.run(station, Question(wanted or ["mean_wait"], is_decided))
        self.has_simulated |= outcome.method == "simulation"
        if self.is_drawn:
            for part in (outcome, *outcome.classes.values()):
                part.method = "simulation"
        return point(outcome)


def as_arrivals(arrivals: MAP | PH | TraceLike | None, queue: Queue) -> MAP | Traffic:
    if arrivals is None:
        if queue.rate is None:
            raise InputError("give a trace or a model, or the --rate of Poisson arrivals")
        return POISSON
    if isinstance(arrivals, PH):
        return MAP.renewal(arrivals)
    return arrivals if isinstance(arrivals, MAP) else as_traffic(arrivals)


def _mean_wait_is_infinite(queue: Queue, offered: float) -> bool:
    """It takes as many very long jobs at once to overload the queue as it has spare servers.

    With s of them, the mean wait is finite just if the service has a moment of order 1 + 1/s
    (Scheller-Wolf and Vesilo). At one server that is the formula of Pollaczek and Khinchine.
    """
    if queue.sheds_load or queue.is_unlimited:
        return False
    spare = max(queue.servers - math.floor(offered), 1)
    return queue.shape.tail_index <= 1 + 1 / spare
