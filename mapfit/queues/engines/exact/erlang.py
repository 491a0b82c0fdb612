"""Poisson arrivals: M/M/c/K with any patience, and M/G/c/c. Nothing here has to be compiled.

Let a be the offered load, and H(x) the mean of the lesser of x and the patience. Relative to the
chance of exactly c in the system, an arrival finds j in line and would wait x for a server with the
density c exp(−cx) (a H(x))ʲ / j!. That is from Brandt and Brandt, "On the M(n)/M(n)/s queue with
impatient calls". Erlang's B, C and A are special cases.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammaln, xlogy

from mapfit.base.arrays import Floats
from mapfit.queues.engines.interface import EVERYTHING, Question, TooLargeError
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.service import Shape
from mapfit.queues.station import Station

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_PANELS, _ZOOMS = 64, 4
_NEGLIGIBLE = 50.0  # a fall of the density's logarithm
_NEAR = np.arange(-8.0, 9.0)  # standard deviations around a step


@dataclass(frozen=True)
class Erlang:
    """Attributes:
    unlimited: whether the servers stand for infinitely many, so that no line is needed.
    """

    shape: Shape
    unlimited: bool = False

    def run(self, station: Station, question: Question = EVERYTHING) -> Outcome:
        if station.shifts:
            raise TooLargeError("none is known for servers that change with time")
        if self.shape.is_independent and (self.unlimited or station.capacity == station.servers):
            return _WithoutLine(station, self.shape)
        if self.shape.is_exponential:
            return _WithLine(station)
        raise TooLargeError("none is known for this service with these servers and limits")


def _log_free_levels(station: Station) -> Floats:
    """The chances of 0, 1, … c − 1 in the system, over that of c."""
    steps = np.log(np.arange(1, station.servers + 1) / station.offered)
    return np.cumsum(steps[::-1])[::-1]


class _WithoutLine(Outcome):
    """The number in system is a Poisson one that is cut off, whatever the service's shape."""

    def __init__(self, station: Station, shape: Shape) -> None:
        logs = np.append(_log_free_levels(station), 0.0)
        weights = np.exp(logs - logs.max())
        self._shares, self._shape = weights / weights.sum(), shape
        self.loss = float(self._shares[-1])
        self.wait_probability = self.mean_wait = 0.0
        self.mean_in_system = float(self._shares @ np.arange(len(logs)))

    def tail(self, of: str, value: float) -> float:
        if of == "in_system":
            return float(self._shares[int(value) + 1 :].sum())
        return self._shape.survival(value) if of == "response" else 0.0

    def percentile(self, of: str, share: float) -> float:
        if of == "response" and self._shape.law is None:
            return 1.0
        return super().percentile(of, share)


class _WithLine(Outcome):
    """Each figure is an integral over the wait x that an arrival is offered."""

    def __init__(self, station: Station) -> None:
        self._station, self._patience = station, station.patience
        self._places = (station.capacity or math.inf) - station.servers
        self._edges = self._panels()
        waits, weights = self._nodes()
        ahead, log_free = self._ahead(waits), _log_free_levels(station)
        log_any_line = self._log_density(waits, self._places + 1)
        largest = max(log_free.max(), log_any_line.max())
        total = np.exp(log_free - largest).sum() + weights @ np.exp(log_any_line - largest)
        self._log_total = largest + math.log(total)
        self._free = np.exp(log_free - self._log_total)

        let_in = weights * self._density(waits, self._places)
        served = let_in * self._staying(waits)
        self._served = float(self._free.sum() + served.sum())
        if self._places < math.inf:
            log_full = xlogy(self._places, ahead) - gammaln(self._places + 1)
            log_full += math.log(station.servers) - station.servers * waits
            self.loss = float(weights @ np.exp(log_full - self._log_total))
        self.abandoned = float((let_in - served).sum())
        self.wait_probability = float(let_in.sum() / (let_in.sum() + self._free.sum()))
        self.mean_wait = float(served @ waits / self._served)
        self.mean_in_system = float(station.offered * self._served + let_in @ ahead)

    def tail(self, of: str, value: float) -> float:
        if of == "in_system":
            return self._more_than(int(value))
        # A response is longer than the value if the service outlasts what the wait leaves of it.
        waits, weights = self._nodes(value - np.append(0.0, 2.0 ** np.arange(6)))
        served = weights * self._density(waits, self._places) * self._staying(waits)
        if of == "wait":
            return float(served[waits > value].sum() / self._served)
        delayed = served @ np.exp(np.minimum(waits - value, 0.0))
        return float((self._free.sum() * math.exp(-value) + delayed) / self._served)

    def _more_than(self, number: int) -> float:
        in_line = number - self._station.servers
        if in_line < 0:
            return float(1 - self._free[: number + 1].sum())
        if in_line >= self._places:
            return 0.0
        step = in_line + _NEAR * math.sqrt(in_line + 1)
        waits, weights = self._nodes(np.interp(step, self._ahead(self._edges), self._edges))
        if self._places == math.inf:
            longer = self._density(waits, math.inf) * gammainc(in_line + 1, self._ahead(waits))
        else:
            longer = self._density(waits, self._places + 1) - self._density(waits, in_line + 1)
        return float(weights @ longer)

    def _staying(self, waits: Floats) -> Floats:
        return self._patience.survival(waits) if self._patience else np.ones_like(waits)

    def _ahead(self, waits: Floats) -> Floats:
        """The mean number in line, a H(x)."""
        if not self._patience:
            return self._station.offered * waits
        return self._station.offered * self._patience.mean_up_to(waits)

    def _log_density(self, waits: Floats, fewer_than: float) -> Floats:
        """Of these waits with `fewer_than` so many in line, over the chance of c in the system."""
        servers, ahead = self._station.servers, self._ahead(waits)
        logs = math.log(servers) + ahead - servers * waits
        if fewer_than == math.inf:
            return logs
        with np.errstate(divide="ignore"):
            return logs + np.log(gammaincc(fewer_than, ahead))

    def _density(self, waits: Floats, fewer_than: float) -> Floats:
        return np.exp(self._log_density(waits, fewer_than) - self._log_total)

    def _panels(self) -> Floats:
        """The density's logarithm is concave, so a grid can close in on where it matters."""
        edges = np.append(0.0, np.geomspace(1e-9, 1e16, _PANELS) / self._station.servers)
        for _ in range(_ZOOMS):
            logs = self._log_density(edges, self._places + 1)
            kept = np.flatnonzero(logs >= logs.max() - _NEGLIGIBLE)
            last = min(kept[-1] + 1, len(edges) - 1)
            edges = np.linspace(edges[max(kept[0] - 1, 0)], edges[last], _PANELS + 1)
        if not -math.inf < logs[last] < logs.max() - _NEGLIGIBLE:
            raise TooLargeError("the line is too long for Erlang's formulas")
        return _with_cuts(edges, self._patience.bends if self._patience else ())

    def _nodes(self, cuts: ArrayLike = ()) -> tuple[Floats, Floats]:
        """Gauss and Legendre's, and their weights, on panels that also end at these `cuts`."""
        edges = _with_cuts(self._edges, cuts)
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (_NODES + 1)).ravel(), (halves * _WEIGHTS).ravel()


def _with_cuts(edges: Floats, cuts: ArrayLike) -> Floats:
    return np.union1d(edges, np.clip(cuts, edges[0], edges[-1]))
