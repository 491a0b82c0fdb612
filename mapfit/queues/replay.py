"""Replay a trace through a queue that starts empty.

The first arrival cannot wait, and is left out of the figures: they cover one arrival for each gap.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mapfit.arrays import Floats, Seed, generator
from mapfit.compiled import kernel
from mapfit.errors import InputError
from mapfit.queues.description import Service, Shape
from mapfit.queues.figures import UTILIZATIONS, QueueFigures, check_utilizations
from mapfit.queues.line import CHUNK, Line
from mapfit.queues.outcome import Outcome, Station
from mapfit.traces.trace import Trace, TraceLike, as_trace

# With random service or patience, a short trace is replayed until about this many have arrived.
_SERVED, _MAX_REPLAYS = 1_000_000, 200
_MAX_MERGED = 50_000_000  # arrivals of all sources; they take about 2 GB


def replay_queue(
    trace: TraceLike,
    utilizations: ArrayLike = UTILIZATIONS,
    service: Service = "deterministic",
    seed: Seed = 0,
) -> QueueFigures:
    """The queue that the trace itself builds at one server. `seed` draws the service times."""
    data, loads = as_trace(trace), check_utilizations(utilizations)
    replayer = Replayer(data, Shape.of(service), seed)
    return QueueFigures.of(loads, (replayer.run(Station(load)) for load in loads), data.mean)


class Replayer:
    """A trace with its service times, which are the same for every queue that it is run through."""

    def __init__(self, trace: Trace, shape: Shape, seed: Seed = 0, sources: int = 1) -> None:
        self.shape, self._rng = shape, generator(seed)
        self.trace = trace if sources == 1 else _superposed(trace, sources, self._rng)
        self._replays = min(-(-_SERVED // self.trace.count), _MAX_REPLAYS)
        # One row for each replay. The sampling error of their mean would shift the utilization.
        rows = 1 if shape.law is None else self._replays
        self.work = shape.sample(rows * self.trace.count, self._rng).reshape(rows, -1)
        self.work /= self.work.mean()
        self._patience_seed = int(self._rng.integers(1 << 62))

    def run(self, station: Station) -> "Replay":
        rows = self._replays if station.patience else len(self.work)
        work = np.broadcast_to(self.work, (rows, self.trace.count))
        return Replay(self.trace, work, station, generator(self._patience_seed))

    def mean_waits(self, loads: Floats) -> Floats:
        """At one server with room for all, in service times, and at a fraction of a run's cost."""
        scales = loads * self.trace.mean
        return (
            sum(_lindley(self.trace.gaps, row, scales)[0] for row in self.work)
            / scales
            / self.work.size
        )


class Replay(Outcome):
    """Attributes:
    shares: of the time from the first arrival to the last with 0, 1, … in the system.
    """

    method = "replay"

    def __init__(
        self, trace: Trace, work: Floats, station: Station, rng: np.random.Generator
    ) -> None:
        waits, responses = np.empty(work.size), np.empty(work.size)
        time_at, served, lost = np.zeros(0), 0, 0
        for row in work:
            line, times, first = Line(station, rng), np.roll(row, -1), served
            line.feed(np.zeros(1), 1.0, row[:1].copy())
            for start in range(0, trace.count, CHUNK):
                part = line.feed(
                    trace.gaps[start : start + CHUNK], trace.mean, times[served - first :]
                )
                end = served + len(part.waits)
                waits[served:end] = part.waits
                np.add(part.waits, times[served - first : end - first], responses[served:end])
                served, lost = end, lost + part.lost
            spent = line.take_times()
            time_at = np.pad(time_at, (0, max(len(spent) - len(time_at), 0)))
            time_at[: len(spent)] += spent
        if not served:
            raise InputError("only the first arrival of the trace is served; lower the load")
        waits, responses, self.shares = waits[:served], responses[:served], time_at / time_at.sum()
        self._times = {"wait": waits, "response": responses}
        quitters = work.size - served - lost
        self.loss, self.abandoned = lost / work.size, quitters / work.size
        self.wait_probability = (np.count_nonzero(waits) + quitters) / (work.size - lost)
        self.mean_wait = float(waits.mean())
        self.mean_service = float(responses.mean()) - self.mean_wait
        self.mean_in_system = float(np.einsum("i,i", self.shares, np.arange(len(self.shares))))

    def tail(self, of: str, value: float) -> float:
        if of == "in_system":
            return float(self.shares[int(value) + 1 :].sum())
        return float(np.mean(self._times[of] > value))

    def percentile(self, of: str, share: float) -> float:
        if of == "in_system":
            return int(np.searchsorted(np.cumsum(self.shares), 1 - share))
        times = self._times[of]
        times.partition(rank := len(times) - 1 - math.floor(share * len(times) + 1e-9))
        return float(times[rank])


def busiest_period_shares(trace: Trace, loads: Floats) -> Floats:
    """The share of all waiting that falls into one busy period, with constant service."""
    total, most = _lindley(trace.gaps, np.ones(trace.count), loads * trace.mean)
    return most / np.where(total > 0, total, 1.0)


def _superposed(trace: Trace, sources: int, rng: np.random.Generator) -> Trace:
    """Copies of the trace, read as a circle, each from a random time on."""
    if sources * trace.count > _MAX_MERGED:
        raise InputError(
            f"{sources:,} copies of {trace.count:,} arrivals are too many for memory; "
            f"use --head {_MAX_MERGED // sources}, or fit a model and ask that"
        )
    clock = np.cumsum(trace.gaps)
    times = np.sort((clock + rng.random((sources, 1)) * clock[-1]) % clock[-1], axis=None)
    return Trace(np.diff(times, append=times[0] + clock[-1]))


@kernel
def _lindley(gaps: Floats, work: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """The sum of w ← max(0, w + service − gap), for each mean service time in `scales`.

    Also the part of that sum which comes from the busy period with the most waiting.
    """
    wait, total = np.zeros(len(scales)), np.zeros(len(scales))
    period, most = np.zeros(len(scales)), np.zeros(len(scales))
    for i in range(len(gaps)):
        for u in range(len(scales)):
            wait[u] = max(0.0, wait[u] + scales[u] * work[i] - gaps[i])
            total[u] += wait[u]
            period[u] = (period[u] + wait[u]) * (wait[u] > 0)
            most[u] = max(most[u], period[u])
    return total, most
