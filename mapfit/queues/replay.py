"""Replay a trace through one FIFO server that starts empty."""

import numpy as np
from numpy.typing import ArrayLike

from mapfit.arrays import Floats, Ints, Seed, generator
from mapfit.compiled import kernel
from mapfit.queues.figures import (
    TAIL,
    UTILIZATIONS,
    QueueFigures,
    Service,
    check_utilizations,
    service_process,
)
from mapfit.traces.trace import Trace, TraceLike, as_trace

# With random service, a short trace is replayed until about this many arrivals are served.
_SERVED = 1_000_000
_MAX_REPLAYS = 200


def replay_queue(
    trace: TraceLike,
    utilizations: ArrayLike = UTILIZATIONS,
    service: Service = "deterministic",
    seed: Seed = 0,
) -> QueueFigures:
    """The queue that the trace itself builds. `seed` draws the random service times."""
    return replay_with_tails(as_trace(trace), utilizations, service, seed, np.empty(0, np.int64))[0]


def replay_with_tails(
    trace: Trace, utilizations: ArrayLike, service: Service, seed: Seed, levels: Ints
) -> tuple[QueueFigures, Floats]:
    """Also, for each utilization, the share of time with more than each of `levels`."""
    loads, work = check_utilizations(utilizations), _service_times(trace, service, seed)
    in_system, percentiles, tails = [], [], []
    for load in loads:
        shares = _shares(trace, work, load)
        in_system.append(np.einsum("i,i", shares, np.arange(len(shares))))
        percentiles.append(_percentile(shares))
        tails.append(
            np.append(np.cumsum(shares[::-1])[::-1], 0.0)[np.minimum(levels + 1, len(shares))]
        )
    waits = _mean_waits(trace, work, loads)
    return QueueFigures(
        loads, waits, np.array(in_system), np.array(percentiles, dtype=np.int64)
    ), np.array(tails)


def replay_waits(trace: Trace, loads: Floats, service: Service, seed: Seed = 0) -> Floats:
    """Only the mean waits of `replay_queue`, which cost a fraction of the rest."""
    return _mean_waits(trace, _service_times(trace, service, seed), loads)


def replay_percentiles(trace: Trace, loads: Floats, service: Service, seed: Seed = 0) -> list[int]:
    """Only the 99th percentiles of `replay_queue`."""
    work = _service_times(trace, service, seed)
    return [_percentile(_shares(trace, work, load)) for load in loads]


def replay_distribution(trace: Trace, load: float, service: Service, seed: Seed = 0) -> Floats:
    """The share of time with 0, 1, … in the system."""
    return _shares(trace, _service_times(trace, service, seed), load)


def busiest_period_shares(trace: Trace, loads: Floats) -> Floats:
    """The share of all waiting that falls into one busy period, with constant service."""
    total, most = _lindley(trace.gaps, np.ones(trace.count), loads * trace.mean)
    return most / np.where(total > 0, total, 1.0)


def _service_times(trace: Trace, service: Service, seed: Seed) -> Floats:
    """Service times of mean 1, one row per replay."""
    process = service_process(service)
    if process is None:
        return np.ones((1, trace.count))
    replays = min(-(-_SERVED // trace.count), _MAX_REPLAYS)
    work = process.sample(replays * trace.count, generator(seed)).reshape(replays, -1)
    # Otherwise the sampling error of the mean would shift the utilization.
    work /= work.mean()
    return work


def _mean_waits(trace: Trace, work: Floats, loads: Floats) -> Floats:
    waits: Floats = np.mean(
        [_lindley(trace.gaps, row, loads * trace.mean)[0] for row in work], axis=0
    )
    return waits


def _percentile(shares: Floats) -> int:
    return int(np.searchsorted(np.cumsum(shares), 1 - TAIL))


def _shares(trace: Trace, work: Floats, load: float) -> Floats:
    time_at = np.zeros(trace.count + 1)
    for row in work:
        _add_times(trace.gaps, row, load * trace.mean, time_at)
    return time_at[: np.flatnonzero(time_at)[-1] + 1] / time_at.sum()


@kernel
def _lindley(gaps: Floats, work: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """The mean of w ← max(0, w + service − gap), for each mean service time in `scales`.

    Also the part of that mean which comes from the busy period with the most waiting.
    """
    wait, total = np.zeros(len(scales)), np.zeros(len(scales))
    period, most = np.zeros(len(scales)), np.zeros(len(scales))
    for i in range(len(gaps)):
        for u in range(len(scales)):
            wait[u] = max(0.0, wait[u] + scales[u] * work[i] - gaps[i])
            total[u] += wait[u]
            period[u] = (period[u] + wait[u]) * (wait[u] > 0)
            most[u] = max(most[u], period[u])
    return total / len(gaps), most / len(gaps)


@kernel
def _add_times(gaps: Floats, work: Floats, scale: float, time_at: Floats) -> None:
    """Add the time spent at each number in system, from the first arrival to the last."""
    serving = 0
    remaining = 0.0
    for i in range(len(gaps)):
        if serving == i:
            remaining = scale * work[i]
        left = gaps[i]
        while serving <= i and remaining <= left:
            time_at[i + 1 - serving] += remaining
            left -= remaining
            serving += 1
            if serving <= i:
                remaining = scale * work[serving]
        time_at[i + 1 - serving] += left
        remaining -= left
