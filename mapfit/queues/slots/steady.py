"""A table of the queue at steady rates, over the servers and the load, for traffic that flows."""

import math
from collections.abc import Callable

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.queues.description import Queue
from mapfit.queues.engines.line import Line, Served
from mapfit.queues.station import SAME_TIME, Station

# Times in service times. Between them, the share that is longer is interpolated.
TIMES = np.append(0.0, 2.0 ** np.arange(-14, 32, 1 / 16))
# The spare servers over the root of the load: the scale on which queues of all sizes are alike.
_SPARE = np.array([
    -8, -4, -2.5, -1.5, -1, -0.6, -0.3, 0.0, 0.15, 0.3, 0.5, 0.7, 0.9, 1.1, 1.35, 1.6, 1.9, 2.2,
    2.6, 3, 3.5, 4.2, 5.5, 7, 10, 14, 20, 30, 45, 70, 100,
])  # fmt: skip
_SIZES = np.array([1, 2, 3, 4, 6, 9, 16, 32, 64, 128, 256, 512, 1024, 2048])
_ARRIVALS, _SERVICES = 400_000, 400  # a run has at least so many of both
# The number in system is kept as one value for each band of its distribution.
BANDS = 1 - np.array(
    [1, 0.9, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.025, 0.015, 0.01, 0.005, 0.002, 0.001, 0]
)
LARGEST = int(_SIZES[-1])

# It gives so many gaps of mean 1, and their service times of mean 1.
Source = Callable[[int], tuple[Floats, Floats]]


class Steady:
    """Each entry is simulated when it is first needed, and all on the same arrivals.

    Attributes:
        sums: by entry, the shares of the arrivals that are let in, served and delayed, and then
            the means of the wait, of the work, and of the number in system over the load.
        tails: by entry, the shares of the served whose wait, and whose response, exceed `TIMES`.
        levels: by entry and band, the number in system, less the load, over its root.
    """

    LET_IN, SERVED, DELAYED, WAIT, WORK, NUMBER = range(6)

    def __init__(self, queue: Queue, time: float, source: Source, rng: np.random.Generator) -> None:
        self._queue, self._source, self._seed = queue, source, rng.integers(1 << 62)
        self._patience = queue.giving_up and queue.giving_up.in_units_of(time)
        self._spare = _SPARE if queue.sheds_load else _SPARE[_SPARE >= 0]
        self._drawn: dict[int, tuple[Floats, Floats]] = {}
        size = len(_SIZES) * len(self._spare)
        self._is_known = np.zeros(size, bool)
        self.sums, self.tails = np.zeros((size, 6)), np.zeros((size, 2, len(TIMES)))
        self.levels = np.zeros((size, len(BANDS) - 1))

    def around(self, servers: Ints, offered: Floats) -> tuple[Ints, Floats]:
        """The four entries around each pair, and their weights. Both have the shape (4, pairs)."""
        spare = (servers - offered) / np.sqrt(np.maximum(offered, 1e-9))
        row, down = _placed(np.log(np.maximum(servers, 1)), np.log(_SIZES))
        column, across = _placed(spare, self._spare)
        corner, width = row * len(self._spare) + column, len(self._spare)
        entries = corner + np.array([[0], [1], [width], [width + 1]])
        weights = np.array([1 - across, across] * 2) * np.array([1 - down, 1 - down, down, down])
        is_needed = np.bincount(entries.ravel(), weights.ravel(), len(self._is_known)) > 0
        for entry in np.flatnonzero(is_needed & ~self._is_known).tolist():
            self._simulate(entry)
        return entries, weights

    def _simulate(self, entry: int) -> None:
        row, column = divmod(entry, len(self._spare))
        servers, spare, queue = int(_SIZES[row]), self._spare[column], self._queue
        offered = (math.sqrt(spare**2 / 4 + servers) - spare / 2) ** 2
        capacity = queue.capacity and max(queue.capacity, servers)
        if queue.places is not None:
            capacity = servers + queue.places
        count = max(_ARRIVALS, _SERVICES * servers)
        if count not in self._drawn:
            self._drawn[count] = self._source(count)
        gaps, work = self._drawn[count]

        station = Station(offered, servers, capacity, self._patience)
        line = Line(station, np.random.default_rng(self._seed), own=True)
        warm = count // 50
        line.feed(gaps[:warm], 1.0, work)
        line.take_times()
        self._enter(entry, line.feed(gaps[warm:], 1.0, work[warm:]), line.take_times(), offered)

    def _enter(self, entry: int, part: Served, time_at: Floats, offered: float) -> None:
        count, shares = len(part.fates), time_at / time_at.sum()
        self.sums[entry] = [
            1 - part.lost / count,
            len(part.waits) / count,
            (np.count_nonzero(part.waits) + part.abandoned) / count,
            part.waits.mean(),
            part.work.mean(),
            shares @ np.arange(len(shares)) / offered,
        ]
        for kind, times in enumerate((part.waits, part.waits + part.work)):
            within = np.searchsorted(np.sort(times), TIMES + SAME_TIME, side="right")
            self.tails[entry, kind] = 1 - within / len(times)
        numbers = np.searchsorted(np.cumsum(shares), (BANDS[1:] + BANDS[:-1]) / 2)
        self.levels[entry] = (numbers - offered) / math.sqrt(offered)
        self._is_known[entry] = True


def _placed(values: Floats, grid: Floats) -> tuple[Ints, Floats]:
    """The point of the grid below each value, and how far on to the next it lies."""
    place = np.interp(values, grid, np.arange(len(grid)))
    below = np.minimum(place.astype(int), len(grid) - 2)
    return below, place - below
