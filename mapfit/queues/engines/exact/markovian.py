"""MAP/M/c/K with or without patience, MAP/PH/c/K and MAP/MAP/1/K.

The number in system is the level of a quasi-birth-death process. A phase is a pair: the phase of
the arrivals, and the state of the servers. One who finds j waiting waits for j + 1 of the events
that shorten the line, which gives the transforms of the wait and of the response.
"""

import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError
from mapfit.models.dense import row_sums, sojourn_times, stationary
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.queues.engines.exact import counted
from mapfit.queues.engines.exact.inversion import Complex, inverted
from mapfit.queues.engines.exact.levels import Geometric, check_size, reduced, unwound
from mapfit.queues.engines.interface import TooLargeError
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.station import Station

MAX_PHASES, MAX_PHASES_OF_ONE_SERVER = 600, 2048
_NEGLIGIBLE = 1e-18  # a line is cut off where so few arrivals reach its end
_CHEAP = 1e7  # operations; a smaller line is solved whole
_FIRST_LENGTH = 256


class Servers(NamedTuple):
    """The rates between the servers' states, for each number of them that is busy."""

    within: list[Floats]
    joining: list[Floats]
    leaving: list[Floats]

    @classmethod
    def of(cls, service: PH | MAP, count: int) -> "Servers":
        if isinstance(service, MAP):  # its phase stands still while the one server is idle
            return cls([0 * service.D0, service.D0], [np.eye(service.order)], [service.D1])
        return cls(
            [counted.within(k, service.D0) for k in range(count + 1)],
            [counted.joining(k, service.pi) for k in range(count)],
            [counted.leaving(k + 1, service.exit_rates) for k in range(count)],
        )


def kron(a: Floats, b: Floats) -> Floats:
    """np.kron without its overhead, which would dominate small queues."""
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), -1)


class Markovian(Outcome):
    """`service` has mean 1. It is a MAP only at one server, and only exponential with patience.

    Attributes:
        shares: the probability of each level; the last stands for all the `endless` ones.
        at_once, delayed: the shares of the arrivals that are served without and after a wait.
        line: the levels from c up by phase, or only of the first if the `endless` rest follows.
        S0, S1: the services' ends while all servers are busy, as a MAP.
    """

    def __init__(self, D0: Floats, D1: Floats, service: PH | MAP, station: Station) -> None:
        self.D0, self.D1, self.service, self.station = D0, D1, service, station
        rate, c, capacity, patience, _ = station
        self.quitting = 1 / patience.mean if patience else 0.0
        phases = len(D0) * counted.count_states(c, service.order)
        if phases > (MAX_PHASES if c > 1 else MAX_PHASES_OF_ONE_SERVER):
            raise TooLargeError(f"its arrivals and servers have {phases:,} phases together")
        self.servers = Servers.of(service, c) if service.order > 1 else None
        self.S0 = self.servers.within[c] if self.servers else np.full((1, 1), -float(c))
        self.S1 = self.servers.leaving[-1] @ self.servers.joining[-1] if self.servers else -self.S0
        self.up, self.down = kron(D1, np.eye(len(self.S0))), kron(np.eye(len(D0)), self.S1)
        self.local = self._local(self.S0)
        self.endless = None if capacity or patience else Geometric(self.up, self.local, self.down)
        places = 0 if self.endless else (capacity or math.inf) - c
        length = places if places * max(phases, 4) ** 3 < _CHEAP else min(places, _FIRST_LENGTH)
        while (lost := self._solve(int(length))) > _NEGLIGIBLE and length < places:
            length = places if 16 * length > places else 4 * length
        line = self.line @ self.endless.ahead if self.endless else self.line
        self.shares = np.concatenate([self.free_shares, line.sum(axis=1)])
        let_in = self._found(line if self.endless else line[:-1]).sum()
        self.loss = lost if length == places and not self.endless else 0.0
        self.admitted = self.at_once.sum() + let_in
        waiting = (
            self.endless.mean(self.line[0])
            if self.endless
            else self.shares[c:] @ np.arange(len(line))
        )
        self.wait_probability = float(let_in / self.admitted)
        self.abandoned = float(self.quitting * waiting / rate)
        self.mean_in_system = float(
            waiting + self.shares @ np.minimum(np.arange(len(self.shares)), c)
        )
        self.mean_wait = float(waiting / rate / self.admitted)
        self.delayed = float(let_in)
        if patience:  # only the waits of the served count
            stages = c + self.quitting * np.arange(1, len(line))
            served = self._found(line[:-1])[:, 0] * c / stages
            self.delayed = float(served.sum())
            self.mean_wait = float(
                served @ np.cumsum(1 / stages) / (self.at_once.sum() + self.delayed)
            )
        if not abs(self.admitted + self.loss - 1) < 1e-4:
            raise FitError("the queue is too long to be computed; lower the utilization")

    def _local(self, servers: Floats) -> Floats:
        return kron(self.D0, np.eye(len(servers))) + kron(np.eye(len(self.D0)), servers)

    def _found(self, levels: Floats) -> Floats:
        """The share of all arrivals that find each of these levels, by the servers' state."""
        by_phase = levels.reshape(len(levels), len(self.D0), levels.shape[1] // len(self.D0))
        return self.D1.sum(axis=1) @ by_phase / self.station.offered

    def _solve(self, places: int) -> float:
        """Fill the levels for a line of this length, and return the share that finds it full."""
        c, top = self.station.servers, self.endless.returns if self.endless else self.up
        check_size(c + places, len(self.up))
        quitting = self.quitting * np.arange(1.0, places + 1)
        if self.servers is None:
            leaving = np.concatenate([np.arange(1.0, c + 1), c + quitting])
            steps, returns = reduced(self.up, self.local, 0 * self.down, leaving, top)
            levels = unwound(stationary(self.local + returns), steps)
            free, line, shares = [levels[:c].sum(axis=0)], levels[c:], levels[:c].sum(axis=1)
        else:
            steps, returns = reduced(self.up, self.local, self.down, quitting, top)
            *free, first = self._below(self.servers, returns)
            line, shares = unwound(first[None, :], steps), np.array([row.sum() for row in free])
            # A long overloaded line has all the mass, and its first level may underflow.
            scale = line[0].sum() / first.sum()
            free, shares = [row * scale for row in free], shares * scale
        total = shares.sum() + (line[0] @ self.endless.onward if self.endless else line.sum())
        self.line, self.free_shares = line / total, shares / total
        found = [self._found(row[None, :] / total)[0] for row in free]
        self.at_once = found[0] if c == 1 else np.array([sum(map(np.sum, found))])
        return float(self._found(self.line[-1:]).sum())

    def _below(self, servers: Servers, returns: Floats) -> list[Floats]:
        """The levels up to c, on each of which the servers have other states, to some scale."""
        steps, arrivals = [], np.eye(len(self.D0))
        for k in reversed(range(len(servers.joining))):
            up, down = kron(self.D1, servers.joining[k]), kron(arrivals, servers.leaving[k])
            steps.append(
                up @ sojourn_times(self._local(servers.within[k + 1]) + returns, row_sums(down))
            )
            returns = steps[-1] @ down
        rows = [stationary(self._local(servers.within[0]) + returns)[0]]
        for step in reversed(steps):
            rows.append(rows[-1] @ step)
            if (size := rows[-1].sum()) > 1:
                rows = [row / size for row in rows]
        rows[-1] += 1e-300
        return rows

    def distribution(self, count: int) -> Floats:
        """Of the number in system at one server with room for all."""
        assert self.endless
        return np.append(self.shares[0], self.endless.distribution(self.line[0], count))[:count]

    def tail(self, of: str, value: float) -> float:
        if of == "in_system":
            above = int(value) - self.station.servers
            if self.endless and above >= 0:
                return self.endless.tail(self.line[0], above)
            return float(self.shares[int(value) + 1 :].sum())
        if value == 0:
            return 1.0 if of == "response" else self.delayed / (self.at_once.sum() + self.delayed)
        return float(self._tails(value)[int(of == "response")])

    def percentile(self, of: str, share: float) -> float:
        if of == "in_system" and self.endless and self.shares[-1] > share:
            return self.station.servers + self.endless.percentile(self.line[0], share)
        return super().percentile(of, share)

    @cached_property
    def _ahead(self) -> Floats:
        """The shares that find 0, 1, … waiting and are let in."""
        found = self._found(self.line[:-1])
        return found[: np.flatnonzero(found.sum(axis=1) > _NEGLIGIBLE).max(initial=0) + 1]

    @cached_property
    def _tails(self) -> Callable[[float], Floats]:
        # The sum of k stages is as sharp as 1/√k of its mean, and the series must resolve that.
        stages = self.service.order * (8 if self.endless else len(self._ahead))
        return inverted(self._transforms, 24 + round(3 * math.sqrt(stages)))

    def _transforms(self, s: Complex) -> Complex:
        """Of the tails of the wait and of the response."""
        c, served = self.station.servers, self.at_once.sum() + self.delayed
        stage = np.linalg.solve(s[:, None, None] * np.eye(len(self.S0)) - self.S0, self.S1 + 0j)
        if self.endless:
            waited = self._endless_waits(self.endless, stage)
        elif self.quitting:  # each stage is faster than the next, and must be outlasted
            rates, found = c + self.quitting * np.arange(len(self._ahead)), self._ahead[:, 0]
            waited = np.array(
                [[found @ np.cumprod(rates / (x + rates + self.quitting))] for x in s]
            )
        else:
            waited = _power_series(self._ahead, stage)
        if isinstance(self.service, MAP):
            left = np.einsum("ki,kij->k", waited + self.at_once, stage)
        else:
            ph = self.service
            own = np.linalg.solve(
                s[:, None, None] * np.eye(ph.order) - ph.D0, ph.exit_rates[:, None] + 0j
            )
            left = (waited.sum(axis=1) + self.at_once.sum()) * (own[:, :, 0] @ ph.pi)
        return np.array([self.delayed - waited.sum(axis=1), served - left]) / s / served

    def _endless_waits(self, endless: Geometric, stage: Complex) -> Complex:
        """Σ_j x_c Rʲ (arrivals) stageʲ⁺¹, by doubling."""
        total: Complex = self._found(np.eye(len(endless.R))) @ stage
        power = endless.R
        while power.max() * np.abs(stage).max() > _NEGLIGIBLE:
            total = total + (power @ total.view(np.float64)).view(np.complex128) @ stage
            power, stage = power @ power, stage @ stage
        return self.line[0] @ total


def _power_series(rows: Floats, stage: Complex) -> Complex:
    """Σ_j rows[j] stageʲ⁺¹ for each of many stages, by Horner's rule on blocks of terms."""
    nodes, size, _ = stage.shape
    block = max(min(math.isqrt(len(rows)), 1024 // size**2), 1)
    powers = np.array(list(itertools.accumulate([stage] * block, np.matmul)))
    basis = np.ascontiguousarray(powers.transpose(0, 2, 1, 3)).reshape(block * size, -1)
    total: Complex = np.zeros((nodes, 1, size), complex)
    for terms in np.pad(rows, ((0, -len(rows) % block), (0, 0))).reshape(-1, block * size)[::-1]:
        total = total @ powers[-1] + (terms @ basis.view(float)).view(complex).reshape(total.shape)
    return total[:, 0]
