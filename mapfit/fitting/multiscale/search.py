"""The best model of each order, from a race between starts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from mapfit.arrays import Floats
from mapfit.fitting.multiscale import starts
from mapfit.fitting.multiscale.objective import Objective
from mapfit.fitting.ph.grouping import Grouped
from mapfit.fitting.ph.hyper_erlang import best_mixtures
from mapfit.fitting.search.descent import Descent, descend
from mapfit.fitting.search.rates import Rates
from mapfit.models.ph import PH

_BODY = 0.9  # the share of the gaps that are no pauses
# Rounds of a race: how many runs go on, and for how many steps.
_FRESH_ROUNDS = ((99, 8), (3, 10), (1, 10))
_GROWN_ROUNDS = ((99, 7), (1, 10))
_FINAL_ROUNDS = ((2, 8), (1, 40))
_HOPELESS = 3.0  # a finalist with this many times the other's cost drops out


class Search:
    def __init__(
        self, objective: Objective, gaps: Grouped, effort: int, rng: np.random.Generator
    ) -> None:
        self.objective, self.effort, self.rng = objective, effort, rng
        short = np.cumsum(gaps.weights) - gaps.weights < _BODY
        body = replace(
            gaps, points=gaps.points[short], weights=gaps.weights[short] / gaps.weights[short].sum()
        )

        @cache
        def shapes(order: int, in_burst: bool) -> PH:
            return best_mixtures(body if in_burst else gaps, order)[-1][0].ph()

        self.shapes = shapes

    def best(self, order: int, smaller: Rates | None) -> Descent | None:
        """New starts and those grown from the `smaller` model race apart, as those begin ahead."""
        quick = replace(
            self.objective, queue=self.objective.queue and self.objective.queue.thinned()
        )
        finalists = _race(quick, _begun(quick, self._fresh(order)), _FRESH_ROUNDS)[:1]
        if smaller is not None:
            finalists += _race(quick, _begun(quick, self._grown(order, smaller)), _GROWN_ROUNDS)[:1]
        least = min((run.point.cost for run in finalists), default=0.0)
        runs = [
            replace(run, point=point, settled=False, damping=min(run.damping, 10.0))
            for run in finalists
            if run.point.cost <= _HOPELESS * least
            and (point := self.objective.at(run.point.rates.logs, {}))
        ]
        return next(iter(_race(self.objective, runs, _FINAL_ROUNDS)), None)

    def _fresh(self, order: int) -> list[Floats]:
        gaps, rng = self.objective.gaps, self.rng
        if order == 1:
            return [np.zeros((2, 1, 1))]
        found = []
        if gaps.scv < 1:
            found += [
                starts.renewal(shape, rng)
                for shape in (
                    self.shapes(order, False),
                    starts.delayed_exponential(order, gaps.scv),
                )
            ]
        regimes, cycles = (5, 1) if 4 < order <= 10 else (3, int(order > 4))
        if gaps.lenient and gaps.scv > 1:  # the usual cause is bursts that are too regular
            regimes, cycles = 1, 4
        for start, count in ((starts.regimes, regimes), (starts.cycle, cycles)):
            found += [
                start(order, self.shapes, gaps.scales, rng) for _ in range(self.effort * count)
            ]
        return found

    def _grown(self, order: int, smaller: Rates) -> list[Floats]:
        scales, rng = self.objective.gaps.scales, self.rng
        burst = self.shapes(order - smaller.order, True)
        found = [starts.grown(smaller, order, scales, rng) for _ in range(self.effort)]
        return found + [
            starts.with_burst(smaller, burst, scales, rng) for _ in range(2 * self.effort)
        ]


def _begun(objective: Objective, beginnings: Sequence[Floats]) -> list[Descent]:
    return [Descent(point) for logs in beginnings if (point := objective.at(logs, {}))]


def _race(
    objective: Objective, runs: list[Descent], rounds: Sequence[tuple[int, int]]
) -> list[Descent]:
    for survivors, steps in rounds:
        runs = sorted(
            (descend(objective, run, steps) for run in runs[:survivors]),
            key=lambda run: run.point.cost,
        )
    return runs
