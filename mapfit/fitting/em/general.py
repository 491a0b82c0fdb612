"""General MAPs, and MMPPs as those with a diagonal D1.

A rate's expected count is the rate times the likelihood's gradient in it, and the expected
time in a phase is the gradient in its diagonal entry. So the E-step is one pass back through
the products that make the exponentials.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.base.compiled import kernel
from mapfit.fitting.em.loop import Run, bounded, expectations
from mapfit.models.map import MAP
from mapfit.models.markov import expm_minus_identity, with_diagonal
from mapfit.models.walk import Walk
from mapfit.scoring.rounded import Exponentials, Rounded

_LOOSE = 0.003  # the share of a phase's rate that opens its unused moves; EM keeps a zero


@dataclass(frozen=True, eq=False)
class FreeRates:
    """The parameters are the rates that `free` marks among the hidden ones and D1's."""

    free: NDArray[np.bool_]
    walk: Walk
    fastest: float

    def unpacked(self, logs: Floats) -> tuple[Floats, Floats]:
        rates = np.zeros(self.free.shape)
        rates[self.free] = np.exp(logs)
        rates *= np.minimum(self.fastest / rates.sum(axis=(0, 2)), 1.0)[:, None]
        return with_diagonal(rates[0], rates[1].sum(axis=1)), rates[1]

    def step(self, logs: Floats, data: Rounded) -> tuple[float, Floats]:
        D0, D1 = self.unpacked(logs)
        n, walk = len(D0), self.walk
        along = Exponentials(D0, walk)
        flat = along.at_nodes.reshape(-1, n)
        value, slopes = expectations((flat @ D1).reshape(-1, n, n), along.log_sizes, data)
        by_path = np.zeros_like(along.path)
        by_path[walk.stops] = (slopes.reshape(-1, n) @ D1.T).reshape(-1, n, n)
        by_power = _through_products(along.powers, walk.levels, along.path, along.sizes, by_path)
        for level in range(len(by_power) - 1, 0, -1):
            lower, factor = (
                along.powers[level - 1].T,
                np.exp(2 * along.power_logs[level - 1] - along.power_logs[level]),
            )
            by_power[level - 1] += factor * (by_power[level] @ lower + lower @ by_power[level])
        short = D0.T * walk.base
        by_D0 = expm_minus_identity(
            np.block([[short, by_power[0] * walk.base], [np.zeros((n, n)), short]])
        )[:n, n:]
        counts = np.array([D0 * by_D0, D1 * (flat.T @ slopes.reshape(-1, n))])
        rates = counts / (np.diag(by_D0)[:, None] + 1e-300)
        return value, bounded(np.log(np.maximum(rates[self.free], 1e-300)))

    def model(self, logs: Floats) -> MAP:
        return MAP(*self.unpacked(logs))


def structure(order: int, poisson: bool, data: Rounded) -> FreeRates:
    """With `poisson`, an arrival keeps the phase, as in an MMPP."""
    diagonal = np.eye(order, dtype=bool)
    fastest = 10 * order / data.nodes[0]
    return FreeRates(
        np.array([~diagonal, diagonal | (not poisson)]), Walk.through(data.nodes, fastest), fastest
    )


def from_model(family: FreeRates, model: MAP, rng: np.random.Generator) -> Run:
    """`model` is in the data's unit. If it has fewer phases, the rest start as copies."""
    source = np.arange(family.free.shape[1]) % model.order
    copies = np.bincount(source)[source]
    rates = np.array([np.maximum(model.D0, 0), model.D1])[:, source][:, :, source] / copies
    total, visits = rates.sum(axis=(0, 2)), (model.alpha * -np.diag(model.D0))[source]
    rates += (
        _LOOSE
        * np.outer(total, visits / visits.sum() + _LOOSE)
        * rng.uniform(0.5, 1.5, rates.shape)
    )
    return Run(family, bounded(np.log(rates[family.free])))


def random_mmpp(order: int, data: Rounded, rng: np.random.Generator) -> MAP:
    """Regimes at random quantiles of the local mean gap."""
    width = int(rng.choice([1, 4, 16]))
    gaps = data.nodes[data.index]
    local = np.convolve(gaps, np.ones(min(width, len(gaps) // 2)), "valid") / min(
        width, len(gaps) // 2
    )
    rates = 1 / np.quantile(local, 0.01 + 0.985 * (np.arange(order) + rng.random(order)) / order)
    switching = (
        np.minimum.outer(rates, rates) * rng.uniform(0.2, 1, (order, order)) / (2 * width * order)
    )
    return MAP.from_rates(switching, np.diag(rates))


@kernel
def _through_products(
    powers: Floats, levels: Ints, path: Floats, sizes: Floats, by_path: Floats
) -> Floats:
    """From gradients in the running products to gradients in the powers."""
    by_power = np.zeros_like(powers)
    for s in range(len(levels) - 1, -1, -1):
        slope = by_path[s + 1] / sizes[s]
        to_power, to_path = path[s].T @ slope, slope @ powers[levels[s]].T
        for i in range(len(slope)):
            for j in range(len(slope)):
                by_power[levels[s], i, j] += to_power[i, j]
                by_path[s, i, j] += to_path[i, j]
    return by_power
