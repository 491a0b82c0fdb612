"""What a model is compared with: a trace's queue and descriptors, measured once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.models.map import MAP
from mapfit.queues.description import Queue
from mapfit.queues.fed_queue import FedQueue
from mapfit.queues.figures import FIGURES
from mapfit.queues.result import wait_error
from mapfit.scoring.cautions import count_caution, trace_cautions
from mapfit.scoring.theta import JOINT_MOMENTS
from mapfit.traces.given import as_trace
from mapfit.traces.trace import Trace
from mapfit.traces.traffic import Traffic

LAGS = np.array([1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000])
LEVELS = np.unique(np.geomspace(1, 1e8, 65).round().astype(np.int64)) - 1
RARE_SHARES = np.geomspace(0.5, 1e-7, 28)
COMPARED = ("mean_wait", "mean_in_system", "p99_in_system")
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
        figures: further ones of the queue, by name and utilization.
        interval: that of counts. They tell nothing of the gaps, whose descriptors are then NaN.
        joint_moments: E[X₀ⁱ X₁ʲ] for θ, row by row.
        decided: by utilization, 1 if counts decide the queue there, and else 0.
        rate_change: the held-out part's rate over the fitted part's.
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
    figures: Mapping[str, Floats] = field(default_factory=dict)
    interval: float | None = None
    decided: Floats | None = None
    joint_moments: Floats | None = None
    rate_change: float | None = None

    @property
    def has_gaps(self) -> bool:
        return bool(np.isfinite(self.gap_quantile).any())

    def scored(self, figures: Floats) -> Floats:
        """Zero, which no error counts, where the queue is unknown or counts do not decide it."""
        decided = self.decided if self.interval and self.decided is not None else 1.0
        return np.nan_to_num(figures * decided)

    def error(self, of_model: Floats, of_trace: Floats) -> float | None:
        """The typical factor between two figures over the utilizations, if any is scored."""
        scored = self.scored(of_trace)
        return wait_error(of_model, scored) if scored.any() else None

    def kolmogorov(self, model: MAP) -> float:
        """The largest distance between the two distribution functions of a gap."""
        return kolmogorov(model, self.gap_quantile, self.share_below, self.share_up_to)

    @classmethod
    def of(
        cls,
        trace: Traffic,
        utilizations: Floats,
        queue: Queue,
        fitted_part: Traffic | None = None,
        figures: Sequence[str] = (),
        exact: MAP | None = None,
    ) -> "Reference":
        """With a `fitted_part`, `trace` is the part that was held out. `figures` are wanted too.

        With an `exact` model, the trace is a sample that only lends the gaps' quantiles.
        """
        subject = exact or trace
        fed = FedQueue(subject, queue)
        queue = fed.queue
        further = [*figures, "loss"] if queue.capacity else figures
        measured, tails, decided = _measured(fed, utilizations, [*COMPARED, *further])
        decisive = deciding_figure(queue)
        scored = measured[decisive] * decided

        parts_error = None
        if fitted_part is not None and scored.any():
            earlier = FedQueue(fitted_part.with_mean(trace.mean), queue)
            parts_error = wait_error(earlier.sweep(utilizations, decisive), scored)
        remarks = [] if exact else trace_cautions(trace, utilizations, scored, queue)
        if fed.interval:
            remarks.append(count_caution(fed.least_wait(queue), utilizations, scored))
        exponential = FedQueue(subject, queue.with_exponential_service())
        return cls(
            count=trace.count,
            mean=subject.mean,
            utilization=utilizations,
            mean_wait=measured["mean_wait"],
            mean_in_system=measured["mean_in_system"],
            p99_in_system=measured["p99_in_system"].astype(np.int64),
            exponential_wait=exponential.sweep(utilizations, "mean_wait"),
            queue_tail=tails,
            parts_error=parts_error,
            rate_change=fitted_part.mean / trace.mean if fitted_part else None,
            warnings="\n".join(remarks),
            figures={name: measured[name] for name in further if name not in COMPARED},
            interval=fed.interval,
            decided=decided if fed.interval else None,
            **(_unknown_gaps() if fed.interval else _of_gaps(as_trace(trace), exact)),
        )

    @classmethod
    def of_moments(cls, moments: Floats, utilizations: Floats) -> "Reference":
        """They tell nothing of the queue."""
        unknown: Any = np.full(len(utilizations), np.nan)
        gaps = _unknown_gaps()
        gaps["scv"] = moments[1] / moments[0] ** 2 - 1 if len(moments) > 1 else np.nan
        return cls(
            count=0,
            mean=moments[0],
            utilization=utilizations,
            queue_tail=np.full((len(utilizations), len(LEVELS)), np.nan),
            **dict.fromkeys((*COMPARED, "exponential_wait"), unknown),
            **gaps,
        )

    @classmethod
    def from_cell(cls, cell: Mapping[str, Any]) -> "Reference":
        return cls(**unpacked(cls, cell))


def _measured(
    fed: FedQueue, loads: Floats, names: Sequence[str]
) -> tuple[dict[str, Floats], Floats, Floats]:
    """By utilization: the figures of these names, the `queue_tail`, and what is `decided`."""
    rows, tails, decided = [], [], []
    for point in map(fed.at, loads):  # one at a time, since a replay's outcome is large
        rows.append([point[name] for name in names])
        tails.append([point.outcome.tail("in_system", level) for level in LEVELS])
        decided.append(float(fed.decides(point)))
    return dict(zip(names, np.array(rows).T, strict=True)), np.array(tails), np.array(decided)


def _of_gaps(trace: Trace, exact: MAP | None) -> dict[str, Any]:
    subject = exact or trace
    longest_lag = np.inf if exact else trace.count / 4
    measurable = longest_lag >= LAGS
    correlations = np.full(len(LAGS), np.nan)
    correlations[measurable] = subject.autocorrelation(LAGS[measurable])
    quantiles, below, up_to = quantile_steps(trace, QUANTILES)
    if exact:
        below = up_to = exact.cdf(quantiles)
    ranks = (RARE_SHARES * trace.count).astype(np.int64)
    return {
        "scv": subject.scv,
        "rare_gaps": np.where(ranks > 0, trace.ordered[-1 - ranks], np.nan),
        "joint_moments": subject.joint_moments(JOINT_MOMENTS).ravel(),
        "autocorrelation": correlations,
        "gap_quantile": quantiles,
        "share_below": below,
        "share_up_to": up_to,
    }


def _unknown_gaps() -> dict[str, Any]:
    return {
        "scv": np.nan,
        "rare_gaps": np.full(len(RARE_SHARES), np.nan),
        "autocorrelation": np.full(len(LAGS), np.nan),
        "gap_quantile": np.full(QUANTILES, np.nan),
        "share_below": np.full(QUANTILES, np.nan),
        "share_up_to": np.full(QUANTILES, np.nan),
    }


def unpacked(kind: Any, cell: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a `Reference` or a `Score` from the variables of the same names."""
    values = {field.name: cell.get(field.name) for field in fields(kind)}
    further = {name: cell[name] for name in FIGURES if name in cell and name not in values}
    return values | {"figures": further}


def deciding_figure(queue: Queue) -> str:
    """What the queue error compares: the mean wait, or the loss where there is no room to wait."""
    return "loss" if queue.capacity == queue.servers else "mean_wait"


def quantile_steps(trace: Trace, count: int) -> tuple[Floats, Floats, Floats]:
    """`count` quantiles, and the empirical distribution function just before and at each."""
    ordered = trace.ordered
    points = ordered[np.linspace(0, trace.count - 1, count).round().astype(np.int64)]
    below = np.searchsorted(ordered, points, "left")
    up_to = np.searchsorted(ordered, points, "right")
    return points, below / trace.count, up_to / trace.count


def kolmogorov(model: MAP, points: Floats, below: Floats, up_to: Floats) -> float:
    """The largest distance of the model's distribution function from `quantile_steps`."""
    cdf = model.cdf(points)
    return float(np.maximum(cdf - below, up_to - cdf).max())
