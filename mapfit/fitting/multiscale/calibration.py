"""The part of the objective that compares queues."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mapfit.arrays import Floats
from mapfit.errors import InputError
from mapfit.fitting.multiscale.residuals import Residuals, chained, softened
from mapfit.fitting.search.rates import Rates
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.queues.description import Service, Shape
from mapfit.queues.exact.passage import first_passage
from mapfit.queues.exact.sensitivity import deterministic_sensitivity, markovian_sensitivity
from mapfit.queues.figures import TAIL
from mapfit.queues.outcome import Station
from mapfit.queues.replay import Replayer
from mapfit.queues.solve import solve
from mapfit.traces.trace import Trace

WAIT_MISS = 0.04  # in the log of the mean wait: a residual of 1 at each of 16 loads
# A mean wait can be met by a rare, endless burst that the trace does not have. To rule that
# out, a model pays if its 99th percentile is further than this factor from the trace's.
TAIL_BAND, FIRM_BAND = 1.25, 1.35
TAIL_MISS = 0.12  # in the log of the tail's probability at the band's edge
# Below this percentile the mean wait settles the matter; above this load one busy period does.
_LEAST_PERCENTILE, _HIGHEST_TAIL_LOAD = 4, 0.8
_FIRM_KNEE = 5.0  # a firm tail's cost grows as a square up to this residual
_TAIL_FLOOR = 2e-4  # the precision of the tail's inversion


@dataclass(frozen=True, eq=False)
class QueueTargets:
    """The trace's mean `waits`, in service times, and its 99th `percentiles` at each load.

    A percentile of 0 is not guarded. A `firm` band is wider, and hardly gives way to the waits.
    """

    service: MAP | None
    loads: Floats
    waits: Floats
    percentiles: Floats
    firm: bool = False

    @classmethod
    def of(cls, trace: Trace, loads: Floats, service: Service) -> "QueueTargets | None":
        """None if no arrival of the trace waits at any of the loads."""
        replayer = Replayer(trace, shape := Shape.of(service))
        if not isinstance(shape.law, PH | MAP | None):
            raise InputError("the calibration needs constant, PH or MAP service")
        waits = replayer.mean_waits(loads)
        loads, waits = loads[waits > 0], waits[waits > 0]
        process, percentiles = (
            MAP.renewal(shape.law) if isinstance(shape.law, PH) else shape.law,
            np.zeros(len(loads)),
        )
        guarded = (loads < _HIGHEST_TAIL_LOAD) & (process is None)
        percentiles[guarded] = [
            replayer.run(Station(x)).figure("p99_in_system") for x in loads[guarded]
        ]
        percentiles[percentiles < _LEAST_PERCENTILE] = 0
        return cls(process, loads, waits, percentiles) if len(loads) else None

    @property
    def guards_tail(self) -> bool:
        return bool(self.percentiles.any())

    def tail_is_within(self, rates: Rates, factor: float) -> bool:
        """Whether the model's 99th percentiles lie within this factor of the trace's."""
        model = rates.model()
        for load, percentile in zip(self.loads, self.percentiles, strict=True):
            if percentile:
                levels = [math.ceil(percentile / factor) - 1, math.floor(percentile * factor)]
                queue = solve(model, Shape.of("deterministic"), Station(load))
                low, high = (queue.tail("in_system", level) for level in levels)
                if not low >= TAIL >= high:
                    return False
        return True

    def thinned(self) -> "QueueTargets":
        """Every second load, with both ends, for trying out starts."""
        kept = sorted({0, *range(len(self.loads) - 1, 0, -2)})
        return replace(
            self, loads=self.loads[kept], waits=self.waits[kept], percentiles=self.percentiles[kept]
        )

    def residuals(
        self, rates: Rates, misses: dict[str, float], passages: dict[float, Floats]
    ) -> Residuals:
        """With gradients in α. `passages` holds guesses by load, and is updated in place."""
        band, knee = (FIRM_BAND, _FIRM_KNEE) if self.firm else (TAIL_BAND, 1.0)
        found, sides = [], []
        for load, percentile in zip(self.loads, self.percentiles, strict=True):
            # These are workloads, and the number in system is the workload rounded up.
            edges = (percentile / band - 0.5, percentile * band) if percentile else ()
            D0, D1 = load * rates.D0, load * rates.D1
            if self.service is None:
                passages[load] = first_passage(D0, D1, guess=passages.get(load))
                figures = deterministic_sensitivity(D0, D1, passages[load], edges)
            else:
                figures = markovian_sensitivity(D0, D1, self.service)
            found.append(figures._replace(by_D0=load * figures.by_D0, by_D1=load * figures.by_D1))
            sides += [0, -1, 1][: 1 + len(edges)]  # the mean, the lower edge, the upper edge
        values, *gradients = map(np.concatenate, zip(*found, strict=True))
        side = np.array(sides)
        is_mean = side == 0
        exact, values = values, np.where(is_mean, values, np.hypot(values, _TAIL_FLOOR))
        targets = np.full(len(side), TAIL)
        targets[is_mean] = self.waits
        errors = np.log(values / targets)
        active = is_mean | (side * errors > 0)
        misses["wait"] = np.abs(errors[is_mean]).mean()
        units = np.where(is_mean, WAIT_MISS, TAIL_MISS)
        residuals, slopes = softened(errors / units, np.where(is_mean, 1.0, knee))
        weights = active * np.sqrt(16 / len(self.loads))
        return chained(weights * residuals, weights * slopes / units * exact / values**2, gradients)
