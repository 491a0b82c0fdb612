"""Erlang hidden Markov models: a chain over branches, each of which emits one Erlang gap."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from mapfit.base.arrays import Floats, Ints
from mapfit.base.progress import track
from mapfit.fitting.em.loop import Run, bounded, expectations, improve
from mapfit.fitting.ph.hyper_erlang import Mixture
from mapfit.models.map import MAP
from mapfit.scoring.rounded import Rounded

_BEAM, _CANDIDATES = 2, 16  # kept, and tried, at each order
_TRIAL_CYCLES, _BEAM_CYCLES, _TOLERANCE = 2, 6, 1e-5
_STICKY = 0.3  # the chance, at the start, that a branch repeats itself beyond its weight


@dataclass(frozen=True, eq=False)
class ErlangChain:
    """The parameters are the branches' means, then the transition matrix by rows."""

    shapes: Ints

    def unpacked(self, logs: Floats) -> tuple[Floats, Floats]:
        values = np.exp(logs).reshape(-1, len(self.shapes))
        return values[0], values[1:] / values[1:].sum(axis=1, keepdims=True)

    def step(self, logs: Floats, data: Rounded) -> tuple[float, Floats]:
        means, P = self.unpacked(logs)
        rates, x = self.shapes / means, data.nodes[:, None]
        densities = self.shapes * np.log(rates * x) - np.log(x) - rates * x - gammaln(self.shapes)
        largest = densities.max(axis=1)
        tables = np.exp(np.maximum(densities - largest[:, None], -200))[:, :, None] * P
        value, slopes = expectations(tables, largest, data)
        moves = slopes * tables
        visits = moves.sum(axis=2)
        total = visits.sum(axis=0)
        return value, _packed(data.nodes @ visits / total, moves.sum(axis=0) / total[:, None])

    def model(self, logs: Floats) -> MAP:
        means, P = self.unpacked(logs)
        ph = Mixture(self.shapes, np.full(len(means), 1 / len(means)), means).ph()
        last = np.cumsum(self.shapes) - 1
        D1 = np.zeros_like(ph.D0)
        D1[np.ix_(last, last + 1 - self.shapes)] = (self.shapes / means)[:, None] * P
        return MAP.from_rates(ph.D0, D1)


def _packed(means: Floats, P: Floats) -> Floats:
    return bounded(np.log(np.append(means, P) + 1e-300))


def from_mixture(mixture: Mixture) -> Run:
    P = _STICKY * np.eye(len(mixture.shapes)) + (1 - _STICKY) * mixture.weights
    return Run(ErlangChain(mixture.shapes), _packed(mixture.means, P))


def with_shapes(shapes: Ints, data: Rounded, rng: np.random.Generator) -> Run:
    """The branches take random quantiles of the gaps as their means, in a random order."""
    levels = (rng.permutation(len(shapes)) + rng.random(len(shapes))) / len(shapes)
    means = np.quantile(data.nodes[data.index], 0.02 + 0.975 * levels)
    return from_mixture(Mixture(shapes, np.full(len(shapes), 1 / len(shapes)), means))


def search(data: Rounded, mixtures: list[list[Mixture]], rng: np.random.Generator) -> list[Run]:
    """The best chains of the last order in `mixtures`, best first.

    At each order, the best mixtures for independent gaps compete with the best chains of the
    order below, grown by one phase.
    """
    beam: list[Run] = []
    for independent in track(mixtures, "Erlang shapes"):
        grown = [bigger for run in beam for bigger in _grown(run)]
        tried = [grown[i] for i in np.sort(rng.permutation(len(grown))[:_CANDIDATES])]
        trials = _ranked([*map(from_mixture, independent[:3]), *tried], data, _TRIAL_CYCLES)
        beam = _ranked(trials[: 2 * _BEAM], data, _BEAM_CYCLES)[:_BEAM]
    return beam


def _ranked(runs: list[Run], data: Rounded, cycles: int) -> list[Run]:
    return sorted(
        (improve(run, data, cycles, _TOLERANCE) for run in runs), key=lambda run: -run.value
    )


def _grown(run: Run) -> Iterator[Run]:
    """One more phase in a branch, or a twin of a branch that tends to stay apart from it."""
    assert isinstance(run.structure, ErlangChain)
    shapes = run.structure.shapes
    means, P = run.structure.unpacked(run.logs)
    count = len(shapes)
    for b in range(count):
        yield Run(ErlangChain(shapes + (np.arange(count) == b)), run.logs)
        source = np.append(np.arange(count), b)
        twins = P[np.ix_(source, source)] * np.where(np.arange(count + 1) == count, 0.25, 1.0)
        twins[count, [b, count]] = P[b, b] / 4, P[b, b] + _STICKY
        for factor in (0.4, 2.5):
            yield Run(
                ErlangChain(np.append(shapes, 1)),
                _packed(np.append(means, means[b] * factor), twins),
            )
