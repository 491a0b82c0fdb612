"""A trace of arrivals and its empirical descriptors."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, Ints, finite_array, frozen
from mapfit.base.errors import InputError, check_count
from mapfit.base.shown import Shown
from mapfit.models.histogram import Histogram
from mapfit.models.map import as_factors, as_lags
from mapfit.traces.classes import Classes

# Gaps that vary by less than a millionth of their mean differ by rounding alone.
_CONSTANT_SCV = 1e-12
_LEAST_PART = 10
_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False, init=False)
class Trace(Shown):
    """The gaps between consecutive arrivals, and the work that the arrivals bring.

    Service times and classes have one entry for the arrival that ends each gap. They may have one
    more in front, for the arrival that opens the first gap.

    Attributes:
        gaps: in seconds, shape (count,).
        source: how the gaps were read; stored with every result made from them.
        service: the service times in seconds, if the arrivals bring their own.
        classes: the arrivals' classes, if they have any. They are given as labels.
    """

    gaps: Floats
    source: Mapping[str, Any]
    service: Floats | None
    classes: Classes | None

    def __init__(
        self,
        gaps: ArrayLike,
        source: Mapping[str, Any] | None = None,
        service: ArrayLike | None = None,
        classes: ArrayLike | Classes | None = None,
    ) -> None:
        values = finite_array("the trace", gaps, 1)
        if values.min() < 0:
            i = int(np.argmax(values < 0))
            raise InputError(f"gap {i + 1} of the trace is negative: {values[i]:g}")
        if values.max() == 0:
            raise InputError("every gap of the trace is zero: all arrivals have the same time")
        vars(self).update(
            gaps=frozen(values),
            source=MappingProxyType(dict(source or {})),
            service=None if service is None else _service_times(service, len(values)),
            classes=None if classes is None else Classes.of(classes),
        )
        for name, marks in (("service times", self.service), ("classes", self.classes)):
            if marks is not None and len(marks) - self.count not in (0, 1):
                raise InputError(
                    f"{self.count:,} gaps need {self.count:,} or {self.count + 1:,} {name}, "
                    f"not {len(marks):,}"
                )

    def __reduce__(self) -> tuple[type["Trace"], tuple[Any, ...]]:
        return Trace, (self.gaps, dict(self.source), self.service, self.classes)

    @property
    def is_marked(self) -> bool:
        """Whether the arrivals have service times or classes."""
        return self.service is not None or self.classes is not None

    @cached_property
    def mean_service(self) -> float | None:
        """Of the arrivals that end the gaps, so that over the mean gap it is the offered load."""
        return None if self.service is None else float(self.service[-self.count :].mean())

    @cached_property
    def class_shares(self) -> dict[str, float]:
        classes = self.classes and self.classes[-self.count :]
        return dict(zip(classes.names, classes.shares.tolist(), strict=True)) if classes else {}

    @cached_property
    def service_law(self) -> Histogram | None:
        """The distribution of the service times."""
        return None if self.service is None else Histogram.of(self.service[-self.count :])

    @property
    def service_rho1(self) -> float:
        """The correlation of consecutive service times. It is 0 if they are constant."""
        work = self._centred_work()
        return float(_correlation(work[:-1], work[1:])) if self.count > 1 else 0.0

    @property
    def gap_service_correlation(self) -> float:
        """Of a service time and the gap before it."""
        return float(_correlation(self.gaps / self.mean - 1, self._centred_work()))

    def _centred_work(self) -> Floats:
        if self.service is None or not self.mean_service:
            raise InputError("the trace has no service times; name a --service-column")
        return self.service[-self.count :] / self.mean_service - 1

    def with_mean(self, mean: float) -> "Trace":
        """The arrivals on another time scale. The service times stay."""
        return Trace(self.gaps * (mean / self.mean), self.source, self.service, self.classes)

    def unmarked(self) -> "Trace":
        """The arrivals alone."""
        return Trace(self.gaps, self.source) if self.is_marked else self

    @property
    def count(self) -> int:
        return len(self.gaps)

    @cached_property
    def mean(self) -> float:
        return float(self.gaps.mean())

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
        span, highest = max(powers), max(wanted.stop for wanted in powers.values())
        self._check_lag(span)
        sums = []
        for start in range(0, self.count - span, _CHUNK):
            part = self.gaps[start : start + _CHUNK + span]
            table, length = np.ones((highest, len(part))), len(part) - span
            for k in range(1, highest):
                np.multiply(table[k - 1], part, out=table[k])
            *earlier, last = (table[wanted, i : i + length] for i, wanted in powers.items())
            products = table[:1, :length]
            for factor in earlier:
                products = (products[:, None] * factor).reshape(-1, length)
            sums.append(np.einsum("ik,jk->ij", products, last))
        means: Floats = np.sum(sums, axis=0) / (self.count - span)
        return means

    def split(self, holdout: float) -> "tuple[Trace, Trace | None]":
        """The first part, and the last `holdout` of the gaps, or None if that share is 0."""
        if not 0 <= holdout < 1:
            raise InputError(
                f"holdout is the share of the trace to hold out, from 0 to below 1, not {holdout:g}"
            )
        if not holdout:
            return self, None
        return self._parts(holdout)

    def _parts(self, holdout: float) -> "tuple[Trace, Trace]":
        cut = self._cut(self.count, holdout, "gaps") - self.count
        early, late = (self.with_marks_at(x, self.gaps[x]) for x in (slice(cut), slice(cut, None)))
        return early, late

    @staticmethod
    def _cut(length: int, holdout: float, items: str) -> int:
        cut = length - round(holdout * length)
        if min(cut, length - cut) < _LEAST_PART:
            raise InputError(
                f"holdout {holdout:g} leaves a part of the trace with fewer than "
                f"{_LEAST_PART} {items}"
            )
        return cut

    def with_marks_at(self, rows: slice | Ints, gaps: Floats) -> "Trace":
        """Other gaps with some of these marks. `rows` count from the end, where both align."""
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
    variances = aa - mean_a**2, bb - mean_b**2
    return (
        0.0
        if min(variances) < _CONSTANT_SCV
        else (ab - mean_a * mean_b) / np.sqrt(np.prod(variances))
    )
