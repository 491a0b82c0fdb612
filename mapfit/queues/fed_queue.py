"""A queue together with the traffic that feeds it, at any load or size."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from mapfit.base.arrays import Floats, Seed
from mapfit.base.errors import InputError, check_count
from mapfit.base.quantities import seconds
from mapfit.models.histogram import Histogram
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.ph import PH
from mapfit.queues.description import Queue
from mapfit.queues.engines.choice import choose_engine
from mapfit.queues.engines.interface import Effort, Question
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.engines.replay import Replayer
from mapfit.queues.figures import CLASS_FIGURES, FIGURES, is_time
from mapfit.queues.loads import MAX_UTILIZATION, check_utilizations
from mapfit.queues.point import Point
from mapfit.traces.given import TraceLike, as_traffic

Arrivals: TypeAlias = MAP | PH | TraceLike


class FedQueue:
    """It turns seconds into the engine's service times, and the engine's outcomes into points.

    Attributes:
        interval: that of the counts which the traffic is, or which its model was fitted to.
    """

    def __init__(
        self,
        arrivals: Arrivals,
        queue: Queue,
        method: str = "auto",
        effort: Effort | None = None,
        seed: Seed = 0,
        interval: float | str | None = None,
    ) -> None:
        if not isinstance(queue, Queue):
            raise InputError(f"a Queue is needed, such as Queue(servers=4), not {queue!r:.60}")
        model = MAP.renewal(arrivals) if isinstance(arrivals, PH) else arrivals
        self.arrivals = model if isinstance(model, MAP) else as_traffic(model)
        self.queue = queue.fed_by(self.arrivals)
        self.effort = effort or Effort()
        self.interval = getattr(self.arrivals, "interval", None)
        if interval and not self.interval:
            self.interval = seconds("interval", interval)
        self.seed = (
            int(seed.integers(1 << 62))
            if isinstance(seed, np.random.Generator)
            else check_count("the seed", seed, low=0)
        )
        self.engine = choose_engine(self.arrivals, self.queue, method, self.effort, self.seed)

    @property
    def rate(self) -> float:
        """Of the arrivals at the queue, per second."""
        return self.queue.arrival_rate(self.arrivals.mean)

    def at(self, utilization: float, figures: Sequence[str] = FIGURES) -> Point:
        time = utilization * self.queue.servers / self.rate
        return self._point(self.queue, utilization, time, figures)

    def sweep(self, utilizations: Floats, figure: str) -> Floats:
        """One figure at each load."""
        if figure == "mean_wait" and self.queue.is_plain and isinstance(self.engine, Replayer):
            return self.engine.mean_waits(utilizations) * utilizations / self.rate
        return np.array([self.at(load, [figure])[figure] for load in utilizations])

    def with_service_time(
        self,
        queue: Queue,
        time: float,
        figures: Sequence[str] = FIGURES,
        decided: Callable[[Point], bool] | None = None,
    ) -> Point:
        """A simulation makes the `figures` precise, unless the question is `decided` before."""
        offered = queue.arrival_rate(self.arrivals.mean) * time
        if offered >= queue.servers and not queue.sheds_load:
            raise InputError(
                f"the queue is unstable: a service time of {time:g} s keeps {offered:.4g} servers "
                f"busy, and there are {queue.servers:,}. Use at least {math.floor(offered) + 1:,} "
                "servers, or give a capacity or a patience"
            )
        if offered >= MAX_UTILIZATION * queue.servers:
            raise InputError(
                f"a service time of {time:g} s overloads the servers by a factor of "
                f"{offered / queue.servers:.3g}; check its unit and that of the arrivals"
            )
        check_utilizations([offered / queue.servers], queue.sheds_load)
        return self._point(queue, offered / queue.servers, time, figures, decided)

    def least_wait(self, queue: Queue) -> float:
        """Counts decide only the waits above their interval, which shrinks as the rate rises."""
        speed = queue.arrival_rate(self.arrivals.mean) * self.arrivals.mean / queue.sources
        return (self.interval or 0.0) / speed

    def decides(self, point: Point, figure: str = "mean_wait") -> bool:
        """A share goes by the mean wait, or by the service time if there is no room to wait."""
        if not self.interval:
            return True
        roomless = point.queue.capacity == point.queue.servers
        time = point.service_time if roomless else point[figure if is_time(figure) else "mean_wait"]
        return time > self.least_wait(point.queue)

    def undecided(self, point: Point, figures: Sequence[str] = ("mean_wait",)) -> list[str]:
        """A remark, if counts leave one of the figures open."""
        if all(self.decides(point, figure) for figure in figures):
            return []
        return [
            f"counts decide only the waits above their interval of {self.least_wait(point.queue):g}"
            " s. These figures take the arrivals to be random within each interval, and bursts "
            "there can make them ten times worse"
        ]

    def by_class(self, point: Point) -> dict[str, dict[str, Any]]:
        """Each class's figures, ready for JSON. Those that no solver gives are simulated."""
        model, queue, outcomes = self.arrivals, point.queue, point.outcome.classes
        if isinstance(model, MarkedMAP) and model.class_names and not outcomes:
            if queue.shape.law is None:
                model, queue = model.with_service(Histogram.of(1.0)), queue.changed(service=None)
            method = "auto" if queue.is_plain and point.queue.shape.law is None else "simulation"
            other = FedQueue(model, queue, method, self.effort, self.seed)
            again = other._point(other.queue, point.utilization, point.service_time, CLASS_FIGURES)
            outcomes = again.outcome.classes
        shares = getattr(model, "class_shares", {})
        return {
            name: {
                "share": shares[name],
                "service_time": outcome.mean_service * point.service_time,
                **{figure: replace(point, outcome=outcome)[figure] for figure in CLASS_FIGURES},
                "method": outcome.method,
            }
            for name, outcome in outcomes.items()
        }

    def _point(
        self,
        queue: Queue,
        utilization: float,
        time: float,
        figures: Sequence[str],
        decided: Callable[[Point], bool] | None = None,
    ) -> Point:
        def point(outcome: Outcome) -> Point:
            return Point(queue, float(utilization), float(time), outcome)

        wanted = [name for name in figures if name != "utilization"] or ["mean_wait"]
        question = Question(wanted, decided and (lambda outcome: decided(point(outcome))))
        return point(self.engine.run(queue.station(utilization, time), question))
