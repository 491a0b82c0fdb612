"""Models to start from: regimes of independent gaps, between which an arrival may switch."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from mapfit.base.arrays import Floats, sums_by
from mapfit.fitting.calibration.scales import Scales
from mapfit.fitting.calibration.stages import Stages
from mapfit.fitting.multiscale.doubling import LOOSE, with_steadier_gaps, with_steadier_regimes
from mapfit.fitting.multiscale.trains import Trains
from mapfit.fitting.ph.grouping import Grouped, group
from mapfit.fitting.ph.hyper_erlang import best_mixtures
from mapfit.models.markov import stationary
from mapfit.models.ph import PH
from mapfit.traces.traffic import Traffic

DENSE_ORDER = 24  # beyond it, only trains have use for more phases
_BODY = 0.9  # the share of the gaps that are no pauses
_PHASES = 4  # the most in a stage, unless the gaps are regular
_LEAST_FOR_TRAINS, _IN_A_TRAIN = 4, (0.45, 0.7)  # phases, and the shares of them in a burst
_POINTS_PER_OCTAVE = 4
_EXPONENTIAL = PH([1.0], [[-1.0]])


class Starts:
    """A start is a ring, a calm regime with bursts, a train, or a smaller model doubled.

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
        gaps = _coarse(group(self.stages.gaps[:: len(self.stages.gaps) // 100_000 + 1]))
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
        self._trains = None if single else Trains.of(trace.gaps)

    def at(self, order: int, fresh: int, earlier: Mapping[float, Floats]) -> list[Floats]:
        """The field of a race. `earlier` has the winners at lower orders."""
        half = earlier.get(order / 2) if order > 2 else None  # one phase has no shape to keep
        if order > DENSE_ORDER:
            return [with_steadier_gaps(half)] if self._trains and half is not None else []
        field = self.trains(order)
        if half is not None:
            field.append(self.grown(half))
            field.append(with_steadier_regimes(half))
            field.append(self.refined(half, order) if self.are_random else with_steadier_gaps(half))
        return field + [self.draw(order, k) for k in range(fresh)]

    def draw(self, order: int, number: int) -> Floats:
        """The logarithms of a model's rates. Successive numbers take the kinds of start in turn."""
        largest = min(self.largest_stage, order)
        size = min(largest, (2, largest, 1, int(self.rng.integers(1, largest + 1)))[number % 4])
        stages = order // size
        moves, paces, in_burst = self.stages.draw(stages, number)
        leaving = moves.sum(axis=1)
        moves += np.eye(stages) + LOOSE * np.minimum.outer(leaving, leaving)
        sizes = [size + order % size] + [size] * (stages - 1)
        parts = [
            self._shape(n, bool(fast)).with_mean(pace)
            for n, pace, fast in zip(sizes, paces, in_burst, strict=True)
        ]
        stage = np.repeat(np.arange(stages), sizes)
        return np.log(self._renewals(parts) * moves[np.ix_(stage, stage)])

    def trains(self, order: int) -> list[Floats]:
        """There are none unless the trace has bursts of a nearly fixed size."""
        if self._trains is None or order < _LEAST_FOR_TRAINS:
            return []
        found = []
        for share in _IN_A_TRAIN:
            rates = self._trains.rates(order, share)
            total = rates.sum(axis=(0, 2))
            found.append(np.log(rates + LOOSE / order**2 * total[:, None]))
        return found

    def grown(self, smaller: Floats) -> Floats:
        """Two copies of a smaller model, a little faster and slower, in slow turns."""
        moves, paces, _ = self.stages.ring(2)
        moves += np.eye(2) + LOOSE * moves.max()
        rates = np.array(
            [np.kron(moves / paces[:, None] ** self.rng.uniform(0, 1), np.exp(x)) for x in smaller]
        )
        return np.log(rates) + self.rng.normal(0, 0.2, rates.shape)

    def refined(self, smaller: Floats, order: int) -> Floats:
        """Each phase of a smaller model as several in a row, so that its length varies less.

        The phases that swing a queue the most get the most stages.
        """
        rates = np.exp(smaller)
        speeds, moves = rates[1].sum(axis=1), rates.sum(axis=0)
        np.fill_diagonal(moves, 0.0)
        leaving, stages = moves.sum(axis=1), np.ones(len(moves), int)
        swing = stationary(moves) * (speeds - 1) ** 2 / leaving
        for _ in range(order - len(moves)):
            stages[np.argmax(swing / (stages * (stages + 1)))] += 1
        phase, last = np.repeat(np.arange(len(moves)), stages), np.cumsum(stages) - 1
        onward = (leaving * stages)[phase]
        hidden = np.diag(onward[:-1], 1)
        hidden[last] = 0.0
        hidden[np.ix_(last, last + 1 - stages)] = moves * stages[:, None]
        hidden += LOOSE**2 * np.minimum.outer(onward, onward)
        rates = np.array([hidden, np.diag(speeds[phase]) + LOOSE * hidden])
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
            LOOSE
            * np.outer(total, times * total + LOOSE)
            * self.rng.uniform(0.5, 1.5, (2, *D0.shape))
        )
        return np.array([np.maximum(D0, 0), np.outer(exits, entries)]) + loose


def _coarse(gaps: Grouped) -> Grouped:
    """Neighbouring points as one, since a start needs only the rough shape."""
    bins = np.unique(np.floor(np.log2(gaps.points) * _POINTS_PER_OCTAVE), return_inverse=True)[1]
    weights = sums_by(bins, gaps.weights)
    return replace(
        gaps, points=sums_by(bins, gaps.weights * gaps.points) / weights, weights=weights
    )
