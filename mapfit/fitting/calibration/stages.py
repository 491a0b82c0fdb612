"""Random chains of stages whose paces and lengths are like the trace's, for a search to start."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats
from mapfit.fitting.calibration.scales import Scales

_FASTEST = 9e-6  # the least mean gap of a stage
_HALVINGS = 6  # of the trace, at most, for a ring's stretch


@dataclass(frozen=True, eq=False)
class Stages:
    """Equal stages in a row make a regime whose length varies less than that of a single one."""

    gaps: Floats
    scales: Scales
    ticks: int
    rng: np.random.Generator

    def draw(self, stages: int, number: int) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """The moves between the stages, their mean gaps, and which of them are bursts.

        Every third number is a ring, and the others are a calm regime with bursts.
        """
        return self.ring(stages) if stages > 2 and number % 3 == 0 else self._bursts(stages)

    def ring(self, stages: int) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """A stretch of the trace, cut into stages that follow each other in a circle."""
        length = max(len(self.gaps) // stages >> int(self.rng.integers(_HALVINGS)), 1)
        start = self.rng.integers(len(self.gaps) - stages * length + 1)
        paces = self.gaps[start : start + stages * length].reshape(stages, -1).mean(axis=1)
        paces = (paces / paces.mean() if paces.any() else paces) + _FASTEST
        moves = np.roll(np.eye(stages), 1, axis=1) / (length * self.ticks)
        return moves, paces, paces < paces.mean() / 3

    def _bursts(self, stages: int) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        rng = self.rng
        bursts = min(int(rng.geometric(0.35)), stages - 1)
        repeats = 1 + rng.multinomial(stages - bursts - 1, rng.dirichlet(np.ones(bursts + 1)))
        lengths, paces = (
            np.array([self._burst((i + rng.random()) / bursts) for i in range(bursts)])
            .reshape(-1, 2)
            .T
        )
        shares = rng.uniform(0.3, 0.9) * rng.dirichlet(np.full(bursts, 3.0)) if bursts else paces
        paces = np.append((1 - shares @ paces) / (1 - shares.sum()), paces)
        switches = np.zeros((bursts + 1, bursts + 1))  # the chance of each at an arrival
        switches[0, 1:], switches[1:, 0] = shares / lengths / (1 - shares.sum()), 1 / lengths
        regime, last = np.repeat(np.arange(bursts + 1), repeats), np.cumsum(repeats) - 1
        moves = np.diag((switches.sum(axis=1) * repeats)[regime][:-1], 1)
        moves[last] = 0.0
        moves[np.ix_(last, last + 1 - repeats)] = switches * repeats[:, None]
        return moves, paces[regime], regime > 0

    def _burst(self, position: float) -> tuple[float, float]:
        """The length in ticks and the mean gap of bursts, at `position` from short to long."""
        scales = self.scales
        observed = scales.doublings[scales.observed]
        if not len(observed):  # all sums are alike
            return 1.0, 1.0
        doubling = observed[int(position * len(observed))]
        pace = self.rng.choice(scales.pace[scales.doublings == doubling][-3:])
        return self.ticks * 2.0 ** (doubling + self.rng.uniform(0, 2)), float(
            np.clip(pace * pace ** self.rng.uniform(0, 0.5), _FASTEST, 1.0)
        )
