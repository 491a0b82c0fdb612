"""Courses of so many arrivals that they cannot be run one by one.

Two things make them wait. An overload builds a line, which a fluid follows through time. Chance
and bursts build short lines, which are those of a steady rate. In each step the larger holds.
"""

import copy
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from mapfit.base.arrays import Flags, Floats, Ints, sums_by
from mapfit.queues.description import MAX_SERVERS, Queue
from mapfit.queues.engines.fluid import flow, typical_work
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.slots.slots import Runs, Slots
from mapfit.queues.slots.steady import BANDS, LARGEST, TIMES, Source, Steady
from mapfit.queues.station import SAME_TIME

_MOST_STEPS = 100_000
_SAMPLE = 1 << 14  # service times
_CLEARLY = 1.05  # in a lasting overload both shed as much, and the steady queue knows more
_FAR_MORE = 64  # times the highest load, in servers that no burst fills


def steps_through(slots: Slots, longest: float) -> Floats:
    """Edges of equal steps, on which those of the slots fall if they can."""
    whole = np.rint(np.append(slots.lengths, longest)).astype(int)
    span = slots.edges[-1] - slots.edges[0]
    count = min(round(span / max(np.gcd.reduce(whole), 1)), _MOST_STEPS)
    return np.linspace(slots.edges[0], slots.edges[-1], max(count, len(slots)) + 1)


class Courses(NamedTuple):
    """The arrivals in each step, with a row for each course.

    Attributes:
        smooth: without the bursts, which the steady queue has on its own.
        bursty: with them.
        heaviness: each step's mean service time over that of all.
    """

    smooth: Floats
    bursty: Floats
    heaviness: Floats | float = 1.0


class Flows(Runs):
    def __init__(
        self,
        slots: Slots,
        queue: Queue,
        time: float,
        courses: Courses,
        source: Source,
        rng: np.random.Generator,
        method: str,
    ) -> None:
        self.slots, self.queue, self.time, self._method = slots, queue, time, method
        self.count, steps = courses.smooth.shape
        length = (slots.edges[-1] - slots.edges[0]) / steps
        self._slot = slots.at(slots.edges[0] + (np.arange(steps) + 0.5) * length)
        self._step, self._work = length / time, typical_work(source(_SAMPLE)[1])
        self._steady = Steady(queue, time, source, rng)
        self._arrivals, self._inflow = courses.bursty, courses.bursty * courses.heaviness
        self._offered = _in_service(courses.smooth * courses.heaviness, self._step, self._work)
        self.arrivals = sums_by(self._slot, courses.smooth.mean(axis=0), len(slots))
        total = sums_by(self._slot, self._offered.mean(axis=0), len(slots))
        self.offered = total * length / slots.lengths
        self.most = min(math.ceil(_FAR_MORE * (self._offered.max() + 1)), MAX_SERVERS)

    def fewer(self, count: int) -> "Flows":
        other = copy.copy(self)
        other.count = count
        return other

    def outcomes(self, servers: Ints, groups: Ints, in_system: bool) -> list[Outcome | None]:
        at_step, kept = servers[self._slot], slice(self.count)
        waits, let_in, served, number = self._flowed(at_step)
        # From here on, the courses follow each other within each step.
        arrivals, offered = self._arrivals[kept].T.ravel(), self._offered[kept].T.ravel()
        staffed = np.repeat(at_step, self.count)
        entries, weights = self._steady.around(staffed, offered)

        def steady(column: int) -> Floats:
            return (self._steady.sums[entries, column] * weights).sum(axis=0)

        # Beyond the table, the share that is shed falls as the root of the size.
        shrunk = np.sqrt(np.minimum(LARGEST / np.maximum(staffed, 1), 1))
        calm_let_in = 1 - shrunk * (1 - steady(Steady.LET_IN))
        calm_served = 1 - shrunk * (1 - steady(Steady.SERVED))
        if self.queue.sheds_load:
            is_worse = 1 - served > _CLEARLY * (1 - calm_served) + SAME_TIME
        else:
            is_worse = waits > steady(Steady.WAIT)
        flows = is_worse | (staffed == 0)
        steps = _Steps(
            arrivals,
            np.where(flows, let_in, calm_let_in) * arrivals,
            np.where(flows, served, calm_served) * arrivals,
            np.where(flows, let_in * (waits > 0), steady(Steady.DELAYED)) * arrivals,
            np.where(flows, waits, steady(Steady.WAIT)),
            np.where(flows, number, steady(Steady.NUMBER) * offered),
            offered,
            flows,
            entries.T,
            weights.T,
        )
        bounds = self.count * np.searchsorted(groups[self._slot], np.arange(groups[-1] + 2))
        parts = (
            _Steps._make(x[low:high] for x in steps) for low, high in itertools.pairwise(bounds)
        )
        return [
            _Mixture(part, self._steady, self._work, self._method) if part.arrivals.any() else None
            for part in parts
        ]

    def _flowed(self, servers: Ints) -> list[Floats]:
        """The fluid's waits, its shares that are let in and served, and its number in system."""
        queue, steps = self.queue, len(servers)
        patience = queue.giving_up and queue.giving_up.in_units_of(self.time)
        after = min(math.ceil(2 / self._step), steps)  # the last to arrive may wait beyond the end
        servers = np.pad(servers, (0, after), "edge")
        room = np.maximum((queue.capacity or math.inf) - servers, 0.0)
        if queue.places is not None:
            room = np.full(len(servers), float(queue.places))
        inflow = self._inflow[: self.count]
        flowed = [
            flow(np.pad(row, (0, after)), self._step, servers, room, patience, self._work)
            for row in inflow
        ]
        waits, let_in, served, number = (np.array(x)[:, :steps] for x in zip(*flowed, strict=True))

        def share(part: Floats) -> Floats:
            return np.divide(part, inflow, out=np.ones_like(part), where=inflow > 0).clip(0, 1)

        return [table.T.ravel() for table in (waits, share(let_in), share(served), number)]


def _in_service(arrivals: Floats, step: float, work: Floats) -> Floats:
    """The mean number in each step if nobody waited, for arrivals that are even within each.

    The share that stays for k steps is a second difference of the twice integrated survival.
    """
    lags = step * np.arange(-1, min(work.max() / step + 2, arrivals.shape[1]) + 1).clip(0)[:, None]
    done = np.minimum(work, lags)
    staying = np.diff((done * lags - done**2 / 2).mean(axis=1), 2) / step**2
    return np.maximum(fftconvolve(arrivals, staying[None], axes=1)[:, : arrivals.shape[1]], 0.0)


class _Steps(NamedTuple):
    """Numbers of arrivals, the mean wait, and the numbers in system and in service.

    A step either `flows`, or mixes the `entries` of the steady table by their `weights`.
    """

    arrivals: Floats
    let_in: Floats
    served: Floats
    delayed: Floats
    wait: Floats
    number: Floats
    offered: Floats
    flows: Flags
    entries: Ints
    weights: Floats


class _Mixture(Outcome):
    def __init__(self, steps: _Steps, steady: Steady, work: Floats, method: str) -> None:
        self._steps, self._steady, self._work, self.method = steps, steady, work, method
        arrivals, let_in, served = steps.arrivals.sum(), steps.let_in.sum(), steps.served.sum()
        self.loss, self.abandoned = 1 - let_in / arrivals, (let_in - served) / arrivals
        self.wait_probability = steps.delayed.sum() / let_in if let_in else 0.0
        self._shares = steps.served / (served or 1.0)
        self.mean_wait = float((self._shares * steps.wait).sum())
        self.mean_in_system = float(steps.number.mean())
        calm = (self._shares * ~steps.flows)[:, None] * steps.weights
        mix = np.bincount(steps.entries.ravel(), calm.ravel(), len(steady.tails))
        self._tails = np.tensordot(mix[mix > 0], steady.tails[mix > 0], 1)

    def tail(self, of: str, value: float) -> float:
        steps = self._steps
        if of == "in_system":
            levels = np.einsum("se,seb->sb", steps.weights, self._steady.levels[steps.entries])
            calm = steps.offered[:, None] + np.sqrt(steps.offered)[:, None] * levels
            numbers = np.where(steps.flows[:, None], steps.number[:, None], calm)
            return float((np.rint(numbers) > value).mean(axis=0) @ np.diff(BANDS))
        waits, shares = steps.wait[steps.flows], self._shares[steps.flows]
        if of == "wait":
            return float(np.interp(value, TIMES, self._tails[0]) + shares[waits > value].sum())
        longer = 1 - np.searchsorted(self._work, value - waits, side="right") / len(self._work)
        return float(np.interp(value, TIMES, self._tails[1]) + shares @ longer)
