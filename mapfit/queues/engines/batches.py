"""Estimates and 95% confidence intervals from the batches of one long simulation."""

import math

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.compiled import kernel
from mapfit.queues.engines.line import Served
from mapfit.queues.engines.outcome import Outcome
from mapfit.queues.figures import percentile_of, within_of

# Histograms have 2^_BITS bins in each octave from 2^_LOWEST up, and a first bin for zero.
_BITS, _LOWEST, _OCTAVES = 7, -20, 56
_BINS = _OCTAVES << _BITS
_FIRST = (1023 + _LOWEST) << _BITS
_EDGES = np.append(0.0, ((_FIRST + np.arange(1, _BINS + 1)) << (52 - _BITS)).view(np.float64))
_RATIOS = {
    "mean_wait": ("waits", "served"),
    "mean_response": ("responses", "served"),
    "wait_probability": ("delayed", "admitted"),
    "loss": ("lost", "arrivals"),
    "abandoned": ("quitters", "arrivals"),
    "mean_in_system": ("area", "time"),
}
_TOTALS = sorted({name for pair in _RATIOS.values() for name in pair})
_HISTOGRAMS = [(name, float, _BINS) for name in ("wait", "response", "in_system")]
BATCH = np.dtype([*((name, float) for name in _TOTALS), *_HISTOGRAMS])
# Student's 97.5% point for 31 batches is 2.04. Bursts skew the batches, which asks for more.
_STUDENT = 2.2
_MOST_CORRELATION = 0.9


def record(batch: np.void, part: Served, time_at: Floats) -> None:
    """Add some arrivals, and the time spent at each number in system meanwhile."""
    waits, served, ones = part.waits, len(part.waits), np.empty(0)
    responses, levels = waits + part.work, np.arange(float(len(time_at)))
    totals = {
        "arrivals": len(part.fates),
        "admitted": served + (quitters := part.abandoned),
        "served": served,
        "lost": part.lost,
        "quitters": quitters,
        "delayed": np.count_nonzero(waits) + quitters,
        "waits": waits.sum(),
        "responses": responses.sum(),
        "time": time_at.sum(),
        "area": np.einsum("i,i", time_at, levels),
    }
    for name, total in totals.items():
        batch[name] += total
    _count(waits, ones, batch["wait"])
    _count(responses, ones, batch["response"])
    _count(levels, time_at, batch["in_system"])


@kernel
def _count(values: Floats, weights: Floats, histogram: Floats) -> None:
    """The leading bits of a double are its logarithm, in even steps within each octave."""
    bits = values.view(np.int64)
    for i in range(len(values)):
        index = min(max((bits[i] >> (52 - _BITS)) - _FIRST, int(bits[i] > 0)), _BINS - 1)
        histogram[index] += weights[i] if len(weights) else 1.0


class Estimate(Outcome):
    """Attributes:
    doubt: how many times the batches' spread is too small, by what is known of the arrivals.
    atoms: the service times that are single values, each with a share of its own.
    """

    method = "simulation"

    def __init__(self, batches: np.ndarray, doubt: float, constant: bool, atoms: Floats) -> None:
        self.batches, self.doubt, self._constant, self.atoms = batches, doubt, constant, atoms
        totals = {name: float(batches[name].sum()) for name in _TOTALS}
        self.arrivals = int(totals["arrivals"])
        ratios = {name: totals[a] / (totals[b] or 1.0) for name, (a, b) in _RATIOS.items()}
        self.mean_service = ratios.pop("mean_response") - ratios["mean_wait"]
        vars(self).update(ratios)
        self._above: dict[str, Floats] = {}

    def _tails(self, of: str) -> Floats:
        """The share at or above each edge of the bins."""
        if of not in self._above:
            counts = np.append(np.cumsum(self.batches[of].sum(axis=0)[::-1])[::-1], 0.0)
            self._above[of] = counts / (counts[0] or 1.0)
        return self._above[of]

    def tail(self, of: str, value: float) -> float:
        at = value + 1 if of == "in_system" else max(value, _EDGES[1])
        return float(np.interp(at, _EDGES, self._tails(of)))

    def percentile(self, of: str, share: float) -> float:
        if of == "response" and self._constant:
            return self.percentile("wait", share) + 1
        index, tails = self._bin(of, share), self._tails(of)
        if index == 0:
            return 0.0
        low, high = _EDGES[index : index + 2]
        if (
            of == "response"
            and (inside := self.atoms[(low <= self.atoms) & (self.atoms < high)]).size
        ):
            return float(inside.max())  # those who did not wait are not spread over the bin
        value = low + (high - low) * (tails[index] - share) / (tails[index] - tails[index + 1])
        return math.floor(min(value, np.nextafter(high, 0))) if of == "in_system" else float(value)

    def _bin(self, of: str, share: float) -> int:
        return max(int(np.count_nonzero(self._tails(of) > share)) - 1, 0)

    def interval(self, name: str) -> tuple[float, float]:
        if percentile := percentile_of(name):
            return self._interval_of_percentile(*percentile)
        if (within := within_of(name)) is not None:
            return self._interval_of_service_level(within)
        top, bottom = (self.batches[total] for total in _RATIOS[name])
        low, high = self._interval_of_ratio(self.figure(name), top, bottom)
        return low, high if name.startswith("mean") else min(high, 1.0)

    def _interval_of_percentile(self, of: str, share: float) -> tuple[float, float]:
        counted = "wait" if of == "response" and self._constant else of
        counts, index = self.batches[counted], self._bin(counted, share)
        # The larger spread of the two shares beside the percentile's own bin.
        margin = max(
            self._margin(counts[:, index + k :].sum(axis=1), counts.sum(axis=1)) for k in (0, 1)
        )
        factor = math.exp(min(margin / share, 50))
        return self.percentile(of, min(share * factor, 1.0)), self.percentile(of, share / factor)

    def _interval_of_service_level(self, within: float) -> tuple[float, float]:
        arrivals, bins = self.batches["arrivals"], np.searchsorted(_EDGES, within, side="right")
        late = arrivals - self.batches["wait"][:, :bins].sum(axis=1)
        low, high = self._interval_of_ratio(1 - self.service_level(within), late, arrivals)
        return max(1 - high, 0.0), 1 - low

    def _interval_of_ratio(self, value: float, top: Floats, bottom: Floats) -> tuple[float, float]:
        if value <= 0:
            return 0.0, 3 / max(float(bottom.sum()), 1.0)  # the rule of three
        # Rare long bursts skew a figure upwards, which an interval for its logarithm follows.
        factor = math.exp(min(self._margin(top, bottom) / value, 50))
        return value / factor, value * factor

    def _margin(self, top: Floats, bottom: Floats) -> float:
        """Of a ratio of totals. It widens if one batch still tells of the next."""
        errors = top - bottom * (top.sum() / (bottom.sum() or 1.0))
        if not (square := float(errors @ errors)):
            return 0.0
        correlation = min(max(errors[1:] @ errors[:-1] / square, 0.0), _MOST_CORRELATION)
        variance = square * len(top) / (len(top) - 1) * (1 + correlation) / (1 - correlation)
        return _STUDENT * self.doubt * math.sqrt(variance) / float(bottom.sum())
