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

    @property
    def has_gaps(self) -> bool:
        return bool(np.isfinite(self.gap_quantile).any())

    def scored(self, figures: Floats) -> Floats:
        """Zero, which no error counts, where the queue is unknown or counts do not decide it."""
        decided = self.decided if self.interval and self.decided is not None else 1.0
        return np.nan_to_num(figures * decided)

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
        names = list(dict.fromkeys([*COMPARED, *figures, *["loss"] * bool(queue.capacity)]))
        evaluator, rows, tails, decided = FedQueue(subject, queue), [], [], []
        queue, decisive = evaluator.queue, deciding_figure(queue)
        for point in map(evaluator.at, utilizations):
            rows.append([point[name] for name in names])
            tails.append([point.outcome.tail("in_system", level) for level in LEVELS])
            decided.append(float(evaluator.decides(point)))
        measured = dict(zip(names, np.array(rows).T, strict=True))
        scored, parts_error = measured[decisive] * decided, None
        if fitted_part is not None and scored.any():
            earlier = FedQueue(fitted_part.with_mean(trace.mean), queue)
            parts_error = wait_error(earlier.sweep(utilizations, decisive), scored)
        remarks = [] if exact else trace_cautions(trace, utilizations, scored, queue)
        if evaluator.interval:
            remarks.append(count_caution(evaluator.least_wait(queue), utilizations, scored))
        exponential = FedQueue(subject, queue.with_exponential_service())
        return cls(
            count=trace.count,
            mean=subject.mean,
            utilization=utilizations,
            mean_wait=measured.pop("mean_wait"),
            mean_in_system=measured.pop("mean_in_system"),
            p99_in_system=measured.pop("p99_in_system").astype(np.int64),
            exponential_wait=exponential.sweep(utilizations, "mean_wait"),
            queue_tail=np.array(tails),
            parts_error=parts_error,
            warnings="\n".join(remarks),
            figures=measured,
            interval=evaluator.interval,
            decided=np.array(decided) if evaluator.interval else None,
            **_of_gaps(None if evaluator.interval else as_trace(trace), exact),
        )

    @classmethod
    def of_moments(cls, moments: Floats, utilizations: Floats) -> "Reference":
        """They tell nothing of the queue."""
        unknown: Any = np.full(len(utilizations), np.nan)
        gaps = _of_gaps(None)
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


def _of_gaps(trace: Trace | None, exact: MAP | None = None) -> dict[str, Any]:
    correlations, steps = np.full(len(LAGS), np.nan), np.full((3, QUANTILES), np.nan)
    found: dict[str, Any] = {"scv": np.nan, "rare_gaps": np.full(len(RARE_SHARES), np.nan)}
    if trace is not None:
        subject, ranks = exact or trace, (RARE_SHARES * trace.count).astype(np.int64)
        measurable = (np.inf if exact else trace.count / 4) >= LAGS
        correlations[measurable] = subject.autocorrelation(LAGS[measurable])
        steps[:] = quantile_steps(trace, QUANTILES)
        steps[1:] = exact.cdf(steps[0]) if exact else steps[1:]
        found = {
            "scv": subject.scv,
            "rare_gaps": np.where(ranks > 0, trace.ordered[-1 - ranks], np.nan),
            "joint_moments": subject.joint_moments(JOINT_MOMENTS).ravel(),
        }
    quantiles = dict(zip(("gap_quantile", "share_below", "share_up_to"), steps, strict=True))
    return {**found, "autocorrelation": correlations, **quantiles}


def unpacked(kind: Any, cell: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a `Reference` or a `Score` from the variables of the same names."""
    values = {field.name: cell.get(field.name) for field in fields(kind)}
    return values | {
        "figures": {name: cell[name] for name in FIGURES if name in cell and name not in values}
    }


def deciding_figure(queue: Queue) -> str:
    """What the queue error compares: the mean wait, or the loss where there is no room to wait."""
    return "loss" if queue.capacity == queue.servers else "mean_wait"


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
