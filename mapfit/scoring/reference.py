"""What a model is compared with: a trace's queue and descriptors, measured once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mapfit.arrays import Floats, Ints
from mapfit.models.map import MAP
from mapfit.queues.figures import UTILIZATIONS, Service, wait_error
from mapfit.queues.replay import replay_waits, replay_with_tails
from mapfit.scoring.cautions import trace_cautions
from mapfit.traces.trace import Trace

LAGS = np.array([1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000])
LEVELS = np.unique(np.geomspace(1, 1e8, 65).round().astype(np.int64)) - 1
RARE_SHARES = np.geomspace(0.5, 1e-7, 28)
QUANTILES = 1000  # which makes the Kolmogorov distance exact to 0.001


@dataclass(frozen=True, eq=False)
class Reference:
    """The fields are named as in the results' "traces" group.

    Attributes:
        utilization: the loads of the four queue figures that follow it.
        exponential_wait: the mean wait with exponential service.
        autocorrelation: at LAGS; NaN past a quarter of the trace.
        gap_quantile: evenly spaced quantiles of the gaps, with the shares of the gaps
            that lie below each (`share_below`) and up to each (`share_up_to`).
        rare_gaps: the gap that each of RARE_SHARES exceeds; NaN if that is less than one gap.
        queue_tail: by utilization, the share of time with more than each of LEVELS.
        parts_error: the queue error of the fitted part against the held-out one.
        warnings: on how far the trace can be trusted, one on each line.
    """

    count: int
    mean: float
    scv: float
    utilization: Floats
    mean_wait: Floats
    mean_in_system: Floats
    p99_in_system: Ints
    exponential_wait: Floats
    autocorrelation: Floats
    gap_quantile: Floats
    share_below: Floats
    share_up_to: Floats
    rare_gaps: Floats
    queue_tail: Floats
    parts_error: float | None = None
    warnings: str = ""

    @classmethod
    def of(
        cls,
        trace: Trace,
        utilizations: ArrayLike = UTILIZATIONS,
        service: Service = "deterministic",
        fitted_part: Trace | None = None,
    ) -> "Reference":
        """With a `fitted_part`, `trace` is the part that was held out."""
        queue, tails = replay_with_tails(trace, utilizations, service, 0, LEVELS)
        ranks = (RARE_SHARES * trace.count).astype(np.int64)
        measurable = np.flatnonzero(trace.count / 4 >= LAGS)
        correlations = np.full(len(LAGS), np.nan)
        correlations[measurable] = trace.autocorrelation(LAGS[measurable])
        parts_error = None
        if fitted_part is not None and queue.mean_wait.any():
            waits = replay_waits(fitted_part, queue.utilization, service)
            parts_error = wait_error(waits * trace.mean / fitted_part.mean, queue.mean_wait)
        return cls(
            trace.count,
            trace.mean,
            trace.scv,
            queue.utilization,
            queue.mean_wait,
            queue.mean_in_system,
            queue.p99_in_system,
            replay_waits(trace, queue.utilization, "exponential"),
            correlations,
            *quantile_steps(trace, QUANTILES),
            np.where(ranks > 0, trace.ordered[-1 - ranks], np.nan),
            tails,
            parts_error,
            "\n".join(trace_cautions(trace, queue.utilization, queue.mean_wait)),
        )


def quantile_steps(trace: Trace, count: int) -> tuple[Floats, Floats, Floats]:
    """`count` quantiles, and the empirical distribution function just before and at each."""
    ordered = trace.ordered
    points = ordered[np.linspace(0, trace.count - 1, count).round().astype(np.int64)]
    below, up_to = (
        np.searchsorted(ordered, points, "left"),
        np.searchsorted(ordered, points, "right"),
    )
    return points, below / trace.count, up_to / trace.count


def kolmogorov(model: MAP, points: Floats, below: Floats, up_to: Floats) -> float:
    """The largest distance of the model's distribution function from `quantile_steps`."""
    cdf = model.cdf(points)
    return float(np.maximum(cdf - below, up_to - cdf).max())
