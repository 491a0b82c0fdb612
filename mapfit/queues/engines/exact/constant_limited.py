"""MAP/D/1/K, as a chain on the number in the system when a service starts."""

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.compiled import kernel
from mapfit.models.dense import add, product, row_sums, scaled, sojourn_times, stationary, zeros
from mapfit.queues.engines.exact.levels import check_size, unwound
from mapfit.queues.engines.exact.passage import exponential
from mapfit.queues.engines.exact.ramaswami import arrival_counts
from mapfit.queues.engines.outcome import Outcome

_ROUNDING = 1e-13  # the loss is a difference, so a smaller one cannot be told from none


class ConstantLimited(Outcome):
    """Attributes:
    starts: the rate of services that start with 1, 2, … in the system, by phase.
    """

    def __init__(self, D0: Floats, D1: Floats, capacity: int, rate: float) -> None:
        self.D0, self.D1, self.capacity = D0, D1, capacity
        self.M = sojourn_times(D0, row_sums(D1))
        A = arrival_counts(D0, D1, capacity)
        if len(A) == capacity:  # one more block stands for all that would overflow anyway
            whole = np.eye(len(D0)) + exponential(D0 + D1, D1, 1.0, False)[0]
            A = np.append(A, [np.maximum(whole - A.sum(axis=0), 0.0)], axis=0)
        check_size(capacity, len(D0), len(A))
        emptying = A[0] if capacity > 1 else A.sum(axis=0)
        onward = np.hstack([*(A[1:] if capacity > 1 else ()), 0 * D0])
        first = onward.copy()
        first[:, : len(D0)] += emptying @ self.M @ D1
        starts = unwound(*_censored(A[0].copy(), onward, first, max(capacity - 1, 1)))[::-1]
        idle = starts[0] @ emptying @ self.M
        self.starts = starts / (1 + idle.sum())
        self.served = float(self.starts.sum())
        self.loss = loss if (loss := 1 - self.served / rate) > _ROUNDING else 0.0
        busy = np.maximum(self._busy(1.0, capacity - 1), 0.0)
        self.found = busy @ D1.sum(axis=1) / self.served
        self.shares = np.array(
            [1 - self.served, *busy.sum(axis=1), max(self.served - busy.sum(), 0)]
        )
        self.wait_probability = float(self.found.sum())
        self.mean_in_system = float(self.shares @ np.arange(capacity + 1))
        self.mean_wait = float(self.shares[1:] @ np.arange(capacity)) / self.served

    def _busy(self, time: float, levels: int) -> Floats:
        """The share of time with 1 … `levels` in the system, within `time` of a service's start."""
        A = arrival_counts(self.D0 * time, self.D1 * time, max(levels, 1))
        return _flowed(
            self.starts, A[::-1].reshape(-1, len(self.M)).copy(), self.D1, self.M, levels
        )

    def tail(self, of: str, value: float) -> float:
        if of == "in_system":
            return float(self.shares[int(value) + 1 :].sum())
        if (time := value - (of == "response")) <= 0:
            return self.wait_probability if time == 0 else 1.0
        if (ahead := int(time) + 1) >= self.capacity:
            return 0.0
        early = self._busy(ahead - time, ahead)[-1] @ self.D1.sum(axis=1) / self.served
        return float(early + self.found[ahead:].sum())

    def percentile(self, of: str, share: float) -> float:
        return (
            self.percentile("wait", share) + 1
            if of == "response"
            else super().percentile(of, share)
        )


@kernel
def _censored(fall: Floats, onward: Floats, first: Floats, levels: int) -> tuple[Floats, Floats]:
    """Remove the levels from the bottom up. Returns the top's vector, and the steps down from it.

    `onward` holds, side by side, the blocks that stay on a level and that rise by 1, 2, ….
    `first` holds those of the lowest level.
    """
    n, width = onward.shape
    steps, row = zeros((levels - 1) * n, n).reshape(levels - 1, n, n), first
    for k in range(levels - 1):
        staying, rising = zeros(n, n), zeros(n, width)
        for i in range(n):
            for j in range(n):
                staying[i, j] = row[i, j]
            for j in range(width - n):
                rising[i, j] = row[i, j + n]
        back = product(fall, sojourn_times(staying, row_sums(rising)))
        add(steps[levels - 2 - k], 1.0, back)
        row = add(product(back, rising), 1.0, onward)
    top = zeros(n, n)
    for i in range(n):
        for j in range(width):
            top[i, j % n] += row[i, j]
    return stationary(top), steps


@kernel
def _flowed(starts: Floats, counts: Floats, D1: Floats, M: Floats, levels: int) -> Floats:
    """What enters a level, by a start or an arrival, and is not there at the end, has left by D0.

    `counts` holds the A_k one below the other, from the last.
    """
    n = len(M)
    times = zeros(levels, n)
    for k in range(levels):
        used = min(len(counts) // n, k + 1)
        recent = starts[k + 1 - used : k + 1].reshape(1, used * n)
        flow = add(
            scaled(1.0, starts[k : k + 1]), -1.0, product(recent, counts[len(counts) - used * n :])
        )
        if k:
            add(flow, 1.0, product(times[k - 1 : k], D1))
        add(times[k : k + 1], 1.0, product(flow, M))
    return times
