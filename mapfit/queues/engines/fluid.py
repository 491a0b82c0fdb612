"""A queue whose arrivals are so many that they flow, evenly within each interval."""

import math
from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.compiled import kernel
from mapfit.base.errors import InputError
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.patience import Patience
from mapfit.queues.station import Station

_STEPS, _MOST_STEPS_PER_INTERVAL = 250_000, 64
_SERVICE_TIMES = 32  # equally likely ones, which stand for their distribution
_HALVINGS = 24


class Fluid(Outcome):
    """It starts empty, and has only the waits that overload brings, not those of chance.

    Attributes:
        served: of each interval's arrivals.
    """

    method = "replay"

    def __init__(self, counts: Floats, station: Station, work: Floats) -> None:
        """`work` is a sample of the service times."""
        parts = min(-(-_STEPS // len(counts)), _MOST_STEPS_PER_INTERVAL)
        arrivals = np.repeat(counts / parts, parts)
        step, size = arrivals.mean() / station.offered, len(arrivals)
        # The last to arrive may wait beyond the end.
        padded = np.pad(arrivals, (0, min(math.ceil(2 / step), size)))
        servers = station.staffing.at((np.arange(len(padded)) + 0.5) * step)
        room = (station.capacity or math.inf) - station.servers
        flowed = flow(padded, step, servers, room, station.patience, typical_work(work))
        waits, let_in, served, in_system = (part[:size] for part in flowed)
        self.served = served.reshape(-1, parts).sum(axis=1)
        self.loss = 1 - let_in.sum() / arrivals.sum()
        self.abandoned = (let_in - served).sum() / arrivals.sum()
        self.wait_probability = let_in[waits > 0].sum() / let_in.sum()
        self.mean_wait = float(np.average(waits, weights=served))
        self.mean_in_system = float(in_system.mean())
        self._values = {
            "wait": (waits, served),
            "response": (waits + 1, served),
            "in_system": (in_system, np.ones(size)),
        }

    def tail(self, of: str, value: float) -> float:
        values, weights = self._values[of]
        return float(weights.sum(where=values > value) / weights.sum())

    def percentile(self, of: str, share: float) -> float:
        values, weights = self._values[of]
        found = float(np.quantile(values, 1 - share, weights=weights, method="inverted_cdf"))
        return round(found) if of == "in_system" else found


class Flow(NamedTuple):
    """For each step, the wait of its arrivals, their fates, and the number in system."""

    waits: Floats
    let_in: Floats
    served: Floats
    in_system: Floats


def flow(
    arrivals: Floats,
    step: float,
    servers: Ints,
    room: float | Floats,
    patience: Patience | None,
    work: Floats,
) -> Flow:
    """`room` is that of the line. A timeout acts as a line that takes so long to move through."""
    if patience and patience.law is not None:
        raise InputError(
            "so many arrivals can be followed only with an exponential patience or a timeout"
        )
    timeout, mean = (patience.timeout, patience.scale / step) if patience else (math.inf, math.inf)
    in_time = servers * timeout if timeout < math.inf else np.full(len(servers), math.inf)
    line, busy, done, staying = _flow(
        arrivals, work / step, servers, np.minimum(room, in_time), mean
    )
    line, freed = _midway(line), done + np.append(servers[0], servers) - servers[0]
    waits = _waits(line, freed, max(servers[-1], 1) * step, mean)
    let_in = np.where(in_time < room, arrivals, staying)
    served = staying * np.exp(-waits / mean)
    return Flow(np.minimum(waits * step, timeout), let_in, served, line + _midway(busy))


def typical_work(work: Floats) -> Floats:
    """A few equally likely service times of mean 1, from a sample of them."""
    bands = np.array_split(np.sort(work), min(_SERVICE_TIMES, len(work)) if np.ptp(work) else 1)
    times = np.array([band.mean() for band in bands])
    return times / float(times.mean())


def _midway(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def _waits(line: Floats, freed: Floats, pace: float, patience: float) -> Floats:
    """In steps, until as many are `freed` as stood in line. Past the end, that is at `pace`."""
    from scipy.special import exprel

    clock = np.append(np.arange(len(freed)), len(freed) - 1 + (line.max() + 1) / pace)
    freed = np.maximum.accumulate(np.append(freed, freed[-1] + line.max() + 1))
    waiting = np.flatnonzero(line)
    now, ahead = waiting + 0.5, line[waiting]
    before = np.interp(now, clock, freed)
    low, high = np.zeros(len(now)), np.maximum(np.interp(before + ahead, freed, clock) - now, 0)
    for _ in range(_HALVINGS if patience < math.inf else 0):
        wait = (low + high) / 2  # during which some of those ahead give up
        through = np.interp(now + wait, clock, freed) - before >= ahead / exprel(wait / patience)
        low, high = np.where(through, low, wait), np.where(through, wait, high)
    return np.bincount(waiting, high, len(line)).astype(float)


@kernel
def _flow(
    arrivals: Floats, times: Floats, servers: Ints, room: Floats, patience: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The numbers in line, in service and done between the steps, and those let in during each.

    Whoever started within the last service time is in service. The service `times` and the
    `patience` are in steps, and may be far shorter than one, so each step is implicit.
    """
    size = len(arrivals)
    line, busy, started = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    let_in, staying, decay = np.empty(size), np.minimum(times, 1.0).mean(), 1 + 1 / patience
    for i in range(size):
        held = 0.0
        for time in times:
            if time > 1:
                since = max(i + 1 - time, 0.0)
                k = int(since)
                held += started[i] - started[k] - (since - k) * (started[k + 1] - started[k])
        held /= len(times)
        ready = line[i] + arrivals[i]
        starting = min(ready, max(servers[i] - held, 0.0) / staying)
        left = (ready - starting) / decay
        let_in[i] = max(arrivals[i] - max(left - room[i], 0.0) * decay, 0.0)
        line[i + 1], busy[i + 1] = min(left, room[i]), held + staying * starting
        started[i + 1] = started[i] + starting
    return line, busy, started - busy, let_in
