"""What a config asks of a queue beyond its description, for a trace and its models alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mapfit.base.errors import InputError
from mapfit.models.map import MAP
from mapfit.pipeline.storage.netcdf import Cell
from mapfit.queues.description import Queue
from mapfit.queues.engines.interface import Effort
from mapfit.queues.fed_queue import FedQueue
from mapfit.queues.figures import service_level
from mapfit.queues.loads import offered_load
from mapfit.queues.options import people_for
from mapfit.queues.service import own_mean
from mapfit.queues.sizing.search import best_size
from mapfit.queues.sizing.targets import Target
from mapfit.queues.sizing.trials import Trials
from mapfit.traces.traffic import Traffic


@dataclass(frozen=True)
class Asked:
    """The keys of the same names in one of the `queues`."""

    service_time: float | None = None
    targets: Sequence[str] = ()
    within: float | None = None
    once: bool = False
    shrinkage: float | None = None

    @property
    def figures(self) -> dict[str, str]:
        """Those that it adds, by their names in the grid."""
        return {} if self.within is None else {"service_level": service_level(self.within)}

    def at_true_load(self, trace: Traffic, queue: Queue) -> tuple[Queue, Cell]:
        """The queue at which a trace's models are scored, and the variables that say so.

        With targets and no number of servers, it has those that the trace needs.
        """
        if self.service_time is None and not self.targets:
            return queue, {}
        time = self.service_time or own_mean(trace)
        if time is None:
            raise InputError("`targets` need a `service_time`, or a trace with a `service_column`")
        offered = offered_load(queue.arrival_rate(trace.mean), time)
        needs = self.needs(trace, queue, time)
        keeping_up = 1 if queue.sheds_load else math.floor(offered) + 1
        if needs and queue.servers == 1:
            queue = queue.changed(servers=max(needs["servers_needed"], keeping_up))
        if queue.servers < keeping_up:
            raise InputError(
                f"the queue is unstable: a service time of {time:g} s keeps {offered:.4g} servers "
                f"busy, and there are {queue.servers:,}"
            )
        return queue, {"service_time": time, "true_utilization": offered / queue.servers, **needs}

    def needs(
        self, arrivals: MAP | Traffic, queue: Queue, time: float, effort: Effort | None = None
    ) -> Cell:
        """The fewest servers that meet the targets, and the people for them."""
        if not self.targets:
            return {}
        once = self.once and isinstance(arrivals, Traffic)
        fed = FedQueue(arrivals, queue, effort=effort, once=once, long_run=True)
        servers = int(best_size(Trials(fed, time, Target.all_of(self.targets), "servers")))
        people = None if self.shrinkage is None else people_for(servers, self.shrinkage)
        return {"servers_needed": servers, "people": people}
