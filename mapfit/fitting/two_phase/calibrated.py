"""The objective `queue`: D1 is calibrated to the trace's queues, as the default fit is."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mapfit.base.arrays import Seed, generator
from mapfit.base.errors import FitError
from mapfit.fitting.calibration import terms
from mapfit.fitting.calibration.formulas import Formulas
from mapfit.fitting.calibration.objective import Objective, calibration
from mapfit.fitting.calibration.scales import measure
from mapfit.fitting.calibration.stages import Stages
from mapfit.fitting.calibration.waits import Waits
from mapfit.fitting.calibration.weights import FOR_D1
from mapfit.fitting.result import Fit
from mapfit.fitting.search.descent import race, resumed
from mapfit.fitting.two_phase.dependence import Dependence
from mapfit.fitting.two_phase.restarts import Frame, Restarts
from mapfit.fitting.two_phase.starts import draw
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.queues.description import Queue
from mapfit.queues.engines.replay import Replayer
from mapfit.queues.loads import check_utilizations
from mapfit.traces.trace import Trace

_SAMPLED = 1_000_000  # gaps of a MAP, whose queues stand for its own
_STARTS, _RACED_LOADS, _LAST_STEPS, _DAMPING = 12, 6, 15, 5.0
_ROUNDS = ((1, 6), (1 / 3, 8), (1 / 6, 6))  # the share of the starts that go on, and their steps


class QueueGoal:
    """The trace's side, which serves any number of representations."""

    def __init__(self, source: Trace | MAP, measured: Dependence, loads: Sequence[float]) -> None:
        if isinstance(source, MAP):
            source = Trace(source.sample(_SAMPLED)).with_mean(source.mean)
        trace, model = source.unmarked(), Formulas()
        self.measured, self.loads = measured, np.unique(check_utilizations(loads))
        self.gaps, self.scales = trace.gaps, measure(trace, 2)
        constant = Replayer(trace, Queue().shape)
        self.waits = Waits.of(constant, self.loads)
        self.guards = list(terms.tail_rows(model, constant))
        self.queues = list(terms.queue_rows(model, trace))
        moments, weights = measured.joint_moments, measured.joint_weights
        self.pairs = list(terms.pair_rows(model, trace, moments, weights))

    def fit(self, ph: PH, seed: Seed) -> Fit[MAP]:
        """The race leaves out the buffers and the pools, which cost the most."""
        frame, stages = Frame(ph.trimmed()), Stages(self.gaps, self.scales, 1, generator(seed))
        form = partial(Restarts, frame)
        rough = Objective(self.guards + self.pairs, self.waits.along(_RACED_LOADS), FOR_D1, form)
        starts = [draw(frame, stages, self.waits, number) for number in range(_STARTS)]
        if not (run := race(rough, starts, _ROUNDS, _DAMPING)):
            raise FitError("no start gave a D1 whose queues can be computed")
        whole = Objective(
            self.guards + self.pairs + self.queues, self.waits.along(2 * _RACED_LOADS), FOR_D1, form
        )
        run = resumed(whole, run, _LAST_STEPS, _DAMPING)
        misses, model, seen = whole.mean_misses(run.point), run.point.rates.model(), self.measured
        details = {
            "theta": seen.theta(model),
            "lag_error": seen.lag_weights
            @ (model.autocorrelation(seen.lags) - seen.correlations) ** 2,
            "calibration": calibration(self.loads, Queue(), misses),
            "misses": misses,
        }
        stop = "converged" if run.settled else "iteration limit"
        return Fit(model, "queue", run.point.cost, run.steps, stop, details)
