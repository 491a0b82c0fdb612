"""A model's side of a comparison with a trace."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP, independently
from mapfit.queues.description import Queue
from mapfit.queues.engines.choice import LARGE_ORDER
from mapfit.queues.engines.interface import Effort
from mapfit.queues.fed_queue import FedQueue
from mapfit.queues.result import wait_error
from mapfit.scoring.cautions import fit_cautions, order_cautions
from mapfit.scoring.reference import COMPARED, LAGS, Reference, deciding_figure, kolmogorov
from mapfit.scoring.rounded import Rounded
from mapfit.scoring.theta import JOINT_MOMENTS, theta, theta_weights

# A verdict that needs a simulation is quick, and depends on its seed alone.
EFFORT = Effort(precision=0.05, time_limit=0.25, by_clock=False)


@dataclass(frozen=True, eq=False)
class Score:
    """The model's side of a comparison. The fields are named as in the results' grid.

    Each error is the typical factor between model and trace over the utilizations, or None
    if no arrival of the trace ever waits. Against counts, the errors cover only the utilizations
    that those decide, and all that needs the gaps is None.

    Attributes:
        queue_error: of the mean wait.
        p99_error: of the 99th percentile of the number in system.
        exponential_error: of the mean wait with exponential service.
        kolmogorov: the largest distance between the two distribution functions of a gap.
        log_likelihood: of the whole sequence in seconds, per gap; None if the model rules out
            a gap, or is very large. `aic` and `bic` follow from the total and the free parameters.
        transfer_error: over buffers and pools that no fit sees; None unless it was asked for.
        independent_error, independent_wait: the queue error and the mean waits if the model's
            service times did not depend on its arrivals; None unless they do.
        figures: further ones of the queue, by name and utilization.
        queue_method: how the queue's figures were obtained, with any `remarks` on that.
        theta: θ with the default weights, whichever weights a fit used.
    """

    queue_error: float | None
    p99_error: float | None
    exponential_error: float | None
    kolmogorov: float | None
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    mean: float
    scv: float
    rho1: float
    autocorrelation: Floats
    mean_wait: Floats
    mean_in_system: Floats
    p99_in_system: Ints
    transfer_error: float | None = None
    independent_error: float | None = None
    independent_wait: Floats | None = None
    figures: Mapping[str, Floats] = field(default_factory=dict)
    queue_method: str = "exact"
    remarks: tuple[str, ...] = ()
    theta: float | None = None

    @property
    def warnings(self) -> list[str]:
        return [
            *fit_cautions(self.queue_error, self.p99_error, self.kolmogorov),
            *(self.remarks or ()),
        ]


def score(
    fitted: MAP,
    reference: Reference,
    gaps: Rounded | None,
    queue: Queue,
    held_out: bool,
    details: Mapping[str, Any],
    effort: Effort = EFFORT,
) -> Score:
    """Against a held-out part, the model first takes that part's mean, so the loads are equal.

    Unless the fit's `details` count its `parameters`, each rate above zero is one, up to the n²
    that determine a MAP.
    """
    model, loads = fitted.with_mean(reference.mean) if held_out else fitted, reference.utilization
    decisive, evaluator = deciding_figure(queue), FedQueue(model, queue, effort=effort)
    independent = _independent(evaluator, loads, decisive)
    points = [evaluator.at(load, [decisive]) for load in loads]
    ours = {name: np.array([p[name] for p in points]) for name in (*COMPARED, *reference.figures)}
    theirs = {**vars(reference), **reference.figures}
    exponential = FedQueue(model, queue.with_exponential_service(), effort=effort)
    correlations = model.autocorrelation(LAGS)
    remarks = [
        f"the search ended short of its own target for the {term}; try --set effort=4"
        for term in details.get("short_of", ())
    ]
    if details.get("independent_marks"):
        remarks.append("without calibration, service times and classes do not depend on arrivals")
    remarks += order_cautions(model.order, reference.scv) if gaps else []
    if doubts := [f"{x:g}" for x, p in zip(loads, points, strict=True) if p.outcome.remarks]:
        remarks.append(
            f"its simulation is imprecise at utilization {', '.join(doubts)}; "
            "`mapfit queue` runs it for longer and says why"
        )
    likelihood = gaps.log_likelihood(fitted) if gaps and fitted.order <= LARGE_ORDER else math.nan
    count, possible = reference.count, math.isfinite(likelihood)
    free = details.get("parameters") or min(
        fitted.order**2, int((fitted.D0 > 0).sum() + (fitted.D1 > 0).sum())
    )
    steps = reference.gap_quantile, reference.share_below, reference.share_up_to

    def error(of_model: Floats, of_trace: Floats) -> float | None:
        scored = reference.scored(of_trace)
        return wait_error(of_model, scored) if scored.any() else None

    return Score(
        queue_error=error(ours[decisive], theirs[decisive]),
        p99_error=error(*(np.maximum(side["p99_in_system"], 1.0) for side in (ours, theirs))),
        exponential_error=error(exponential.sweep(loads, "mean_wait"), reference.exponential_wait),
        kolmogorov=kolmogorov(model, *steps) if gaps else None,
        log_likelihood=likelihood if possible else None,
        aic=2 * free - 2 * count * likelihood if possible else None,
        bic=free * math.log(count) - 2 * count * likelihood if possible else None,
        mean=fitted.mean,
        scv=model.scv,
        rho1=float(correlations[0]),
        autocorrelation=correlations,
        mean_wait=ours.pop("mean_wait"),
        mean_in_system=ours.pop("mean_in_system"),
        p99_in_system=ours.pop("p99_in_system").astype(np.int64),
        independent_error=error(independent[decisive], theirs[decisive]) if independent else None,
        independent_wait=independent.get("mean_wait"),
        figures=ours,
        queue_method=" and ".join(sorted({point.outcome.method for point in points})),
        remarks=tuple(remarks),
        theta=_theta(model, reference.joint_moments),
    )


def _theta(model: MAP, moments: Floats | None) -> float | None:
    if moments is None or not (moments > 0).all():
        return None
    return theta(model, moments.reshape(JOINT_MOMENTS, -1), theta_weights())


def _independent(evaluator: FedQueue, loads: Floats, decisive: str) -> dict[str, Floats]:
    """What the same arrivals and service times would give without their dependence."""
    model, queue = evaluator.arrivals, evaluator.queue
    if not (queue.shape.is_own and isinstance(model, MarkedMAP) and len(model.marks) > 1):
        return {}
    assert model.service_law
    other = FedQueue(
        independently(model.arrivals, model.service_law), queue, effort=evaluator.effort
    )
    points = [other.at(load, [decisive]) for load in loads]
    return {name: np.array([p[name] for p in points]) for name in (decisive, "mean_wait")}
