"""Many queues with exponential service at once, fed by a trace that is read as a circle.

With exponential service a queue is only a count. Services are tried at the pace of all servers
together, and succeed as often as servers are busy, so queues of one utilization share every draw.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from mapfit.base.arrays import Floats, Seed, generator
from mapfit.base.compiled import kernel
from mapfit.queues.station import Station
from mapfit.traces.trace import Trace

_MAX_LAPS, _STRETCHES = 200, 20
_DRAWS = 400_009  # they are used again and again; a prime keeps them out of step with the laps


def circular_means(
    trace: Trace, stations: Sequence[Station], arrivals: int, seed: Seed = 0
) -> Floats:
    """The loss, the mean wait in service times and the wait probability, in three rows.

    Each queue sees about so many `arrivals`. Of a much longer trace, evenly spaced stretches stand
    for the whole, which suits only a limited capacity.
    """
    gaps, rng, length = trace.gaps, generator(seed), arrivals // _STRETCHES
    if trace.count >= 2 * arrivals:
        starts = np.linspace(0, trace.count - length, _STRETCHES, dtype=np.int64)
        gaps = np.concatenate([gaps[i : i + length] for i in starts])
    gaps = gaps / trace.mean
    laps = min(max(round(arrivals / len(gaps)), 1), _MAX_LAPS)
    pauses, chances = rng.standard_exponential(_DRAWS), rng.random(_DRAWS)
    pauses /= pauses.mean()
    found = np.empty((3, len(stations)))
    loads = np.array([station.offered / station.servers for station in stations]).round(12)
    for load in np.unique(loads):
        these = list(itertools.compress(stations, loads == load))
        servers, limits = np.array(
            [(s.servers, s.capacity or np.inf) for s in these], float
        ).T.copy()
        lost, ahead, delayed = _count(gaps, laps, pauses * load, chances, servers, limits)
        let_in = laps * len(gaps) - lost
        found[:, loads == load] = (
            lost / (laps * len(gaps)),
            ahead / servers / let_in,
            delayed / let_in,
        )
    return found


@kernel
def _count(
    gaps: Floats, laps: int, pauses: Floats, chances: Floats, servers: Floats, limits: Floats
) -> tuple[Floats, Floats, Floats]:
    size = len(servers)
    present, lost, ahead, delayed = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    draw, left = 0, pauses[0]
    for _ in range(laps):
        for gap in gaps:
            left -= gap
            while left <= 0:
                draw = draw + 1 if draw + 1 < len(pauses) else 0
                left, chance, anyone = left + pauses[draw], chances[draw], 0.0
                for q in range(size):
                    present[q] -= 1.0 if chance * servers[q] < present[q] else 0.0
                    anyone += present[q]
                if not anyone:  # the tries have no memory, so they can wait for the next arrival
                    left = pauses[draw]
            for q in range(size):
                fits = 1.0 if present[q] < limits[q] else 0.0
                before = fits * max(present[q] - servers[q] + 1, 0.0)
                lost[q], ahead[q] = lost[q] + 1 - fits, ahead[q] + before
                delayed[q], present[q] = delayed[q] + min(before, 1.0), present[q] + fits
    return lost, ahead, delayed
