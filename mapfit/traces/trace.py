"""A trace of arrivals and its empirical descriptors."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, Ints, finite_array, frozen
from mapfit.base.errors import InputError, check_count
from mapfit.base.zones import Moment
from mapfit.models.map import as_factors, as_lags
from mapfit.traces.classes import Classes
from mapfit.traces.traffic import LEAST_PART, Traffic, first_held_out

# Gaps that vary by less than a millionth of their mean differ by rounding alone.
_CONSTANT_SCV = 1e-12
_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False, init=False)
class Trace(Traffic):
    """The gaps between consecutive arrivals, and the work that the arrivals bring.

    Service times and classes have one entry for the arrival that ends each gap. They may have one
    more in front, for the arrival that opens the first gap.

    Attributes:
        gaps: in seconds, shape (count,).
        source: how the gaps were read; stored with every result made from them.
        service: the service times in seconds, if the arrivals bring their own.
        classes: the arrivals' classes, if they have any. They are given as labels.
        start: the time of the arrival that opens the first gap, if there are dates.
        timezone: the zone of that clock, if it is known.
        recorded_gaps: those of the file, if the reader spread its ties without being asked to.
    """

    gaps: Floats
    source: Mapping[str, Any]
    service: Floats | None
    classes: Classes | None
    start: datetime | None
    timezone: str | None
    recorded_gaps: Floats | None

    interval = None

    def __init__(
        self,
        gaps: ArrayLike,
        source: Mapping[str, Any] | None = None,
        service: ArrayLike | None = None,
        classes: ArrayLike | Classes | None = None,
        *,
        start: Moment | None = None,
        timezone: str | None = None,
        recorded_gaps: Floats | None = None,
    ) -> None:
        values = finite_array("the trace", gaps, 1)
        if values.min() < 0:
            i = int(np.argmax(values < 0))
            raise InputError(f"gap {i + 1} of the trace is negative: {values[i]:g}")
        if values.max() == 0:
            raise InputError("every gap of the trace is zero: all arrivals have the same time")
        super().__init__(source, start, timezone)
        vars(self).update(
            gaps=frozen(values),
            service=None if service is None else _service_times(service, len(values)),
            classes=None if classes is None else Classes.of(classes),
            recorded_gaps=recorded_gaps,
        )
        for name, marks in (("service times", self.service), ("classes", self.classes)):
            if marks is not None and len(marks) - self.count not in (0, 1):
                raise InputError(
                    f"{self.count:,} gaps need {self.count:,} or {self.count + 1:,} {name}, "
                    f"not {len(marks):,}"
                )

    def __reduce__(self) -> tuple[Callable[..., "Trace"], tuple[Any, ...]]:
        named = {name: getattr(self, name) for name in ("start", "timezone", "recorded_gaps")}
        return partial(Trace, **named), (self.gaps, dict(self.source), self.service, self.classes)

    @property
    def as_recorded(self) -> "Trace | None":
        """With the `recorded_gaps`, if it has any."""
        if self.recorded_gaps is None or not self.recorded_gaps.any():
            return None
        return Trace(self.recorded_gaps, self.source, self.service, self.classes)

    @property
    def service_rho1(self) -> float:
        """The correlation of consecutive service times. It is 0 if they are constant."""
        work = self._centred_work()
        return _correlation(work[:-1], work[1:]) if self.count > 1 else 0.0

    @property
    def gap_service_correlation(self) -> float:
        """Of a service time and the gap before it."""
        return _correlation(self.gaps / self.mean - 1, self._centred_work())

    def _centred_work(self) -> Floats:
        if self.service is None or not self.mean_service:
            raise InputError("the trace has no service times; name a --service-column")
        return self.service[-self.count :] / self.mean_service - 1

    def with_mean(self, mean: float) -> "Trace":
        return Trace(self.gaps * (mean / self.mean), self.source, self.service, self.classes)

    def unmarked(self) -> "Trace":
        if not self.is_marked:
            return self
        return Trace(self.gaps, self.source, start=self.start, timezone=self.timezone)

    @property
    def stand_in(self) -> "Trace":
        return self

    @property
    def count(self) -> int:
        return len(self.gaps)

    @cached_property
    def mean(self) -> float:
        return float(self.gaps.mean())

    @cached_property
    def duration(self) -> float:
        return float(self.gaps.sum())

    @cached_property
    def times(self) -> Floats:
        """The seconds from the start to each arrival, shape (count + 1,). The first is 0."""
        # A plain running sum drifts. That of whole multiples of one power of two is exact.
        step = 2 * math.ulp(self.duration)
        coarse = np.rint(self.gaps / step) * step
        return frozen(np.append(0.0, np.cumsum(coarse) + np.cumsum(self.gaps - coarse)))

    @cached_property
    def scv(self) -> float:
        """The population variance over the squared mean."""
        return float(np.var(self.gaps / self.mean))

    @cached_property
    def ordered(self) -> Floats:
        """The gaps from short to long."""
        return frozen(np.sort(self.gaps))

    @property
    def is_constant(self) -> bool:
        return self.scv < _CONSTANT_SCV

    @cached_property
    def rho1(self) -> float:
        return float(self.autocorrelation([1])[0])

    def moment(self, k: int) -> float:
        return float(np.mean(self.gaps ** check_count("the moment's order", k, low=0)))

    def moments(self, count: int) -> Floats:
        return np.array([self.moment(k + 1) for k in range(check_count("count", count))])

    def autocorrelation(self, lags: ArrayLike) -> Floats:
        """For each lag, Pearson's correlation of the pairs of gaps that far apart."""
        wanted = as_lags(lags)
        if self.is_constant:
            raise InputError("the gaps are constant, so they have no autocorrelation")
        self._check_lag(int(wanted.max(initial=0)))
        x = self.gaps / self.mean - 1
        return np.array([_correlation(x[: len(x) - k], x[k:]) for k in wanted], dtype=np.float64)

    def joint_moment_at(self, positions: ArrayLike, powers: ArrayLike | None = None) -> float:
        """The mean of X_i₁^k₁ … X_iL^kL over all shifts of the positions that fit in the trace.

        The arguments are those of `MAP.joint_moment_at`.
        """
        factors = as_factors(positions, powers)
        return float(self._mean_products({i: slice(k, k + 1) for i, k in factors.items()}).item())

    def joint_moments(self, size: int, lag: int = 1) -> Floats:
        """The means of X₀ⁱ X_lagʲ for i, j = 1 … size."""
        powers = slice(1, check_count("size", size) + 1)
        return self._mean_products({0: powers, check_count("the lag", lag): powers})

    def _mean_products(self, powers: Mapping[int, slice]) -> Floats:
        """For rising offsets with a range of powers each. A column is a power of the last."""
        span = max(powers)
        highest = max(wanted.stop for wanted in powers.values())
        self._check_lag(span)
        sums = []
        for start in range(0, self.count - span, _CHUNK):
            part = self.gaps[start : start + _CHUNK + span]
            length = len(part) - span
            table = np.ones((highest, len(part)))  # row k holds the k-th powers
            for k in range(1, highest):
                np.multiply(table[k - 1], part, out=table[k])
            *earlier, last = (table[wanted, i : i + length] for i, wanted in powers.items())
            products = table[:1, :length]
            for factor in earlier:
                products = (products[:, None] * factor).reshape(-1, length)
            sums.append(np.einsum("ik,jk->ij", products, last))
        means: Floats = np.sum(sums, axis=0) / (self.count - span)
        return means

    def stretches(self, count: int) -> "list[Trace]":
        """Where the time would leave one nearly empty, they have equal numbers of arrivals."""
        cuts = np.searchsorted(self.times, self.duration * np.arange(count) / count)
        if np.diff(cuts, append=self.count).min() < LEAST_PART:
            cuts = self.count * np.arange(count) // count
        parts = list(itertools.pairwise([*cuts.tolist(), self.count]))
        work = self.gaps if self.service is None else self.service[-self.count :]
        if any(
            b - a < LEAST_PART or not (self.gaps[a:b].any() and work[a:b].any()) for a, b in parts
        ):
            return []
        return [self._piece(low, high, float(self.times[low])) for low, high in parts]

    def _parts(self, holdout: float) -> "tuple[Trace, Trace]":
        cut = first_held_out(self.count, holdout, "gaps")
        early = self._piece(0, cut, 0.0)
        return early, self._piece(cut, self.count, early.duration)

    def _between(self, first: float, last: float) -> "Trace":
        opening, beyond = np.searchsorted(self.times, [first, last]).tolist()
        if beyond - opening < 2:
            raise self._too_few_in_window()
        return self._piece(opening, beyond - 1, float(self.times[opening]), with_opener=True)

    def _piece(self, low: int, high: int, elapsed: float, with_opener: bool = False) -> "Trace":
        """The gaps from `low` to before `high`, which begin `elapsed` seconds after the start.

        `with_opener` also keeps the marks of the arrival that opens them, if it has any.
        """
        marked = high - low + 1 if with_opener else high - low
        after = self.count - high
        rows = slice(-after - marked, -after or None)  # from the end, where marks and gaps align
        return Trace(
            self.gaps[low:high],
            self.source,
            None if self.service is None else self.service[rows],
            None if self.classes is None else self.classes[rows],
            start=self.time_at(elapsed),
            timezone=self.timezone,
            recorded_gaps=None if self.recorded_gaps is None else self.recorded_gaps[low:high],
        )

    def with_marks_at(self, rows: slice | Ints, gaps: Floats) -> "Trace":
        """Other gaps, on no clock, with the marks of these `rows`, which count from the end."""
        service = None if self.service is None else self.service[rows]
        return Trace(gaps, self.source, service, self.classes and self.classes[rows])

    def _check_lag(self, lag: int) -> None:
        if lag >= self.count:
            raise InputError(f"lag {lag} needs more than the trace's {self.count} gaps")


def _service_times(times: ArrayLike, count: int) -> Floats:
    values = finite_array("the service times", times, 1)
    if values.min() < 0:
        i = int(np.argmax(values < 0))
        raise InputError(f"service time {i + 1} of the trace is negative: {values[i]:g}")
    if values[-count:].max() == 0:
        raise InputError("every service time of the trace is zero")
    return frozen(values)


def _correlation(a: Floats, b: Floats) -> float:
    """Of numbers in units of their mean. It is 0 where one side is constant."""
    # einsum adds in a fixed order; a BLAS dot product would depend on the thread count.
    ab, aa, bb = (np.einsum("i,i", u, v) / len(a) for u, v in ((a, b), (a, a), (b, b)))
    mean_a, mean_b = a.mean(), b.mean()
    variance_a, variance_b = aa - mean_a**2, bb - mean_b**2
    if min(variance_a, variance_b) < _CONSTANT_SCV:
        return 0.0
    return float((ab - mean_a * mean_b) / np.sqrt(variance_a * variance_b))
