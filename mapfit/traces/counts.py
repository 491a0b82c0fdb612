"""A trace of which only the number of arrivals in each interval is known."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, finite_array, frozen
from mapfit.base.errors import InputError, NotApplicableError
from mapfit.base.quantities import seconds
from mapfit.traces.trace import Trace

STAND_IN = 2_000_000  # arrivals; that bounds the time and the memory, whatever the counts add up to
_NEARLY_WHOLE = 0.05  # as a count is that comes from a rounded rate
_MOST = 1e15  # arrivals, below which their running sum is exact


class Counts(Trace):
    """Arrivals per interval. `fit`, `evaluate_queue` and `size` take them like any trace.

    They have no gaps, and whatever needs those says so.

    Attributes:
        counts: of the known intervals, whole or not. One that is given as NaN is unknown, and is
            left out so that its neighbours follow each other.
        interval: in seconds. It may be given as text, such as "5min".
    """

    counts: Floats
    interval: float

    def __init__(
        self, counts: ArrayLike, interval: float | str, source: Mapping[str, Any] | None = None
    ) -> None:
        given = np.asarray(counts)
        known = given[~np.isnan(given)] if given.dtype.kind == "f" and given.ndim == 1 else given
        values, length = finite_array("the counts", known, 1), seconds("the interval", interval)
        if values.min() < 0:
            raise InputError(f"a count is negative: {values.min():g}")
        if not 2 <= values.sum() < _MOST:
            raise InputError(
                f"the counts add up to {values.sum():.3g} arrivals, not to between 2 and {_MOST:g}"
            )
        if not length:
            raise InputError("the interval must be above zero")
        facts = MappingProxyType(dict(source or {}))
        vars(self).update(
            counts=frozen(values), interval=length, source=facts, service=None, classes=None
        )

    def __reduce__(self) -> tuple[type["Counts"], tuple[Any, ...]]:
        return Counts, (self.counts, self.interval, dict(self.source))

    def __repr__(self) -> str:
        return f"<Counts of {len(self.counts):,} intervals of {self.interval:g} s>"

    @property
    def gaps(self) -> Floats:
        raise NotApplicableError(
            "this needs the gaps between arrivals, which counts per interval do not tell. "
            "The default fit (multiscale), queue and size work from counts"
        )

    @cached_property
    def count(self) -> int:
        """The number of gaps, which is one less than that of the arrivals."""
        return round(self.counts.sum()) - 1

    @cached_property
    def mean(self) -> float:
        return self.interval * len(self.counts) / float(self.counts.sum() - 1)

    @property
    def lapse(self) -> float:
        """How many times shorter the stand-in's intervals are."""
        return max(self.count / STAND_IN, 1.0)

    @cached_property
    def stand_in(self) -> Trace:
        """Arrivals at random within each interval.

        Of too many, only a part of each interval is kept, as in a time-lapse film. That keeps the
        rates, and so the short waits, but shortens the long ones.
        """
        rng = np.random.default_rng(0)
        whole = (self.counts + _NEARLY_WHOLE).astype(np.int64)
        if (rest := self.count + 1 - whole.sum()) > 0:  # a fraction is a chance of more
            fractions = np.maximum(self.counts - whole, 0)
            whole += rng.multinomial(rest, fractions / fractions.sum())
        kept = rng.binomial(whole, 1 / self.lapse)
        times = np.sort(np.repeat(np.arange(len(kept)), kept) + rng.random(kept.sum()))
        gaps = np.diff(times, prepend=times[-1] - len(kept))
        return Trace(gaps * (self.mean / gaps.mean()))

    def with_mean(self, mean: float) -> "Counts":
        return Counts(self.counts, self.interval * mean / self.mean, self.source)

    def _parts(self, holdout: float) -> "tuple[Counts, Counts]":
        cut = self._cut(len(self.counts), holdout, "intervals")
        early, late = (Counts(x, self.interval, self.source) for x in np.split(self.counts, [cut]))
        return early, late


def with_gaps(trace: Trace) -> Trace:
    """The trace itself, or the stand-in of counts."""
    return trace.stand_in if isinstance(trace, Counts) else trace


def interval_of(arrivals: object) -> float | None:
    return arrivals.interval if isinstance(arrivals, Counts) else None
