"""Models to start from: regimes of independent gaps, between which an arrival may switch."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from mapfit.base.arrays import Floats
from mapfit.fitting.calibration.scales import Scales
from mapfit.fitting.calibration.stages import Stages
from mapfit.fitting.ph.grouping import group
from mapfit.fitting.ph.hyper_erlang import best_mixtures
from mapfit.models.markov import stationary
from mapfit.models.ph import PH
from mapfit.traces.traffic import Traffic

_BODY = 0.9  # the share of the gaps that are no pauses
# The share of a rate that opens the unused moves beside it, since a zero would stay zero.
_LOOSE = 0.003
_PHASES = 4  # the most in a stage, unless the gaps are regular
_EXPONENTIAL = PH([1.0], [[-1.0]])


class Starts:
    """A start is a ring, a calm regime with bursts, or a smaller model grown.

    It is made of stages, each with a few phases for its gaps.
    """

    def __init__(
        self, traffic: Traffic, scales: Scales, ticks: int, rng: np.random.Generator
    ) -> None:
        trace = traffic.stand_in
        self.rng = rng
        self.stages = Stages(trace.gaps, scales, ticks, rng)
        # Counted arrivals are random within a stage, so that one phase will do.
        self.are_random = traffic.interval is not None
        single = ticks > 1 or self.are_random
        self.largest_stage = 1 if single else max(_PHASES, round(_PHASES / trace.scv))
        gaps = group(self.stages.gaps[:: len(self.stages.gaps) // 100_000 + 1])
        short = np.cumsum(gaps.weights) - gaps.weights < _BODY
        body = replace(
            gaps, points=gaps.points[short], weights=gaps.weights[short] / gaps.weights[short].sum()
        )

        @cache
        def shape(order: int, in_burst: bool) -> PH:
            return (
                best_mixtures(body if in_burst else gaps, order)[-1][0].ph()
                if order > 1
                else _EXPONENTIAL
            )

        self._shape = shape

    def draw(self, order: int, number: int) -> Floats:
        """The logarithms of a model's rates. Successive numbers take the kinds of start in turn."""
        largest = min(self.largest_stage, order)
        size = min(largest, (2, largest, 1, int(self.rng.integers(1, largest + 1)))[number % 4])
        stages = order // size
        moves, paces, in_burst = self.stages.draw(stages, number)
        leaving = moves.sum(axis=1)
        moves += np.eye(stages) + _LOOSE * np.minimum.outer(leaving, leaving)
        sizes = [size + order % size] + [size] * (stages - 1)
        parts = [
            self._shape(n, bool(fast)).with_mean(pace)
            for n, pace, fast in zip(sizes, paces, in_burst, strict=True)
        ]
        stage = np.repeat(np.arange(stages), sizes)
        return np.log(self._renewals(parts) * moves[np.ix_(stage, stage)])

    def grown(self, smaller: Floats, order: int) -> Floats:
        """Copies of a smaller model, a little faster and slower, that follow each other slowly."""
        copies = order // smaller.shape[1]
        moves, paces, _ = self.stages.ring(copies)
        moves += np.eye(copies) + _LOOSE * moves.max()
        rates = np.array(
            [np.kron(moves / paces[:, None] ** self.rng.uniform(0, 1), np.exp(x)) for x in smaller]
        )
        return np.log(rates) + self.rng.normal(0, 0.2, rates.shape)

    def refined(self, smaller: Floats, order: int, evenly: bool) -> Floats:
        """Each phase of a smaller model as several in a row, so that its length varies less.

        Unless they go `evenly`, the phases that swing a queue the most get the most stages.
        """
        rates = np.exp(smaller)
        speeds, moves = rates[1].sum(axis=1), rates.sum(axis=0)
        np.fill_diagonal(moves, 0.0)
        leaving, stages = moves.sum(axis=1), np.ones(len(moves), int)
        swing = np.ones(len(moves)) if evenly else stationary(moves) * (speeds - 1) ** 2 / leaving
        for _ in range(order - len(moves)):
            stages[np.argmax(swing / (stages * (stages + 1)))] += 1
        phase, last = np.repeat(np.arange(len(moves)), stages), np.cumsum(stages) - 1
        onward = (leaving * stages)[phase]
        hidden = np.diag(onward[:-1], 1)
        hidden[last] = 0.0
        hidden[np.ix_(last, last + 1 - stages)] = moves * stages[:, None]
        hidden += _LOOSE**2 * np.minimum.outer(onward, onward)
        rates = np.array([hidden, np.diag(speeds[phase]) + _LOOSE * hidden])
        return np.log(rates) + self.rng.normal(0, 0.05, rates.shape)

    def _renewals(self, parts: list[PH]) -> Floats:
        """The rates within each part, and from the end of any part to the start of any."""
        D0 = block_diag(*(ph.D0 for ph in parts))
        total = -np.diag(D0)
        exits, entries, times = (
            np.concatenate(x)
            for x in zip(*((ph.exit_rates, ph.pi, ph.pi @ ph.M) for ph in parts), strict=True)
        )
        # Each phase is entered in proportion to its use, so that a rare slow phase stays rare.
        loose = (
            _LOOSE
            * np.outer(total, times * total + _LOOSE)
            * self.rng.uniform(0.5, 1.5, (2, *D0.shape))
        )
        return np.array([np.maximum(D0, 0), np.outer(exits, entries)]) + loose
