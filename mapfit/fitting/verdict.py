"""How well a model predicts a trace's queue, and what else it gets right or wrong."""

from dataclasses import dataclass

import numpy as np

from mapfit.arrays import Floats, Ints
from mapfit.fitting.reference import LAGS, Reference
from mapfit.models.map import MAP
from mapfit.queues.figures import Service, wait_error
from mapfit.queues.solve import mean_waits, solve_queue


@dataclass(frozen=True, eq=False)
class Score:
    """The model's side of a comparison. The fields are named as in the results' grid.

    Each error is the typical factor between model and trace over the utilizations, or None
    if no arrival of the trace ever waits.

    Attributes:
        queue_error: of the mean wait.
        p99_error: of the 99th percentile of the number in system.
        exponential_error: of the mean wait with exponential service.
        kolmogorov: the largest distance between the two distribution functions of a gap.
    """

    queue_error: float | None
    p99_error: float
    exponential_error: float | None
    kolmogorov: float
    mean: float
    scv: float
    rho1: float
    autocorrelation: Floats
    mean_wait: Floats
    mean_in_system: Floats
    p99_in_system: Ints


def score(model: MAP, reference: Reference, service: Service = "deterministic") -> Score:
    queue = solve_queue(model, reference.utilization, service)
    exponential = mean_waits(model, reference.utilization, "exponential")
    cdf = model.cdf(reference.gap_quantile)
    correlations = model.autocorrelation(LAGS)
    return Score(
        queue_error=_error(queue.mean_wait, reference.mean_wait),
        p99_error=wait_error(
            np.maximum(queue.p99_in_system, 1.0), np.maximum(reference.p99_in_system, 1.0)
        ),
        exponential_error=_error(exponential, reference.exponential_wait),
        kolmogorov=float(
            np.maximum(cdf - reference.share_below, reference.share_up_to - cdf).max()
        ),
        mean=model.mean,
        scv=model.scv,
        rho1=float(correlations[0]),
        autocorrelation=correlations,
        mean_wait=queue.mean_wait,
        mean_in_system=queue.mean_in_system,
        p99_in_system=queue.p99_in_system,
    )


def _error(model_waits: Floats, trace_waits: Floats) -> float | None:
    return wait_error(model_waits, trace_waits) if trace_waits.any() else None
