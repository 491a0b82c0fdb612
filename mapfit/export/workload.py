"""A model's arrivals for other tools: one at a time for a simulator, or as a file."""

import itertools
import math
import os
import shutil
from collections.abc import Iterator
from datetime import timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mapfit.base.arrays import Floats, Seed, generator
from mapfit.base.atomic import check_writable
from mapfit.base.errors import InputError, check_count, warn
from mapfit.base.progress import current_listener
from mapfit.base.quantities import moderate, seconds
from mapfit.base.wall_clock import WEEK, Clock, on_clock
from mapfit.base.zones import Moment
from mapfit.export.write import Batch, format_of, write_arrivals
from mapfit.models.checks import check_model
from mapfit.models.clocked import ClockedMAP
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.outlook import Outlook
from mapfit.models.ph import PH

if TYPE_CHECKING:
    from mapfit.models.sampling import Arrivals, Stream

_STRETCH = 8 * WEEK
_BATCH = 1 << 16
_PULLED = 1 << 10  # a simulator may hold many streams, and take only a few arrivals from each
_LEAST_BYTES = 8  # of an arrival, in any format


class Arrival(NamedTuple):
    """One arrival of a sample.

    Attributes:
        time: in seconds from the start.
        gap: the seconds since the arrival before it, or since the start.
        service: its service time in seconds, if the model has such times.
        label: its class, if the model has classes.
    """

    time: float
    gap: float
    service: float | None = None
    label: str | None = None


def arrivals(
    model: PH | MAP | ClockedMAP,
    count: int | None = None,
    *,
    duration: float | str | timedelta | None = None,
    rate: float | None = None,
    start: Moment | None = None,
    seed: Seed = 0,
) -> Iterator[Arrival]:
    """The model's arrivals one by one, without end unless a count or a duration is given.

    With the same seed, they are those of `model.sample` and `model.sample_marked`.

    Args:
        duration: seconds, or a time such as "3min". No arrival comes later.
        rate: speed the arrivals up or down to so many a second. The service times stay.
        start: for a model with a clock, by default the first midnight after its log.
    """
    sample = _Sample(model, count, duration, rate, start, seed)

    def one_by_one(batch: Batch) -> Iterator[Arrival]:
        columns = {name: column.tolist() for name, column in batch.items()}
        absent = itertools.repeat(None)
        service = columns.get("service", absent)
        labels = (sample.labels[i] for i in columns["class"]) if sample.labels else absent
        return map(Arrival, columns["time"], columns["gaps"], service, labels)

    return itertools.chain.from_iterable(map(one_by_one, sample.batches(_PULLED, times=True)))


def write_sample(
    model: PH | MAP | ClockedMAP,
    path: str | os.PathLike[str],
    count: int | None = None,
    *,
    duration: float | str | timedelta | None = None,
    rate: float | None = None,
    times: bool = False,
    start: Moment | None = None,
    seed: Seed = 0,
) -> int:
    """Write what `arrivals` gives for a count or a duration, and return the number of arrivals.

    Args:
        path: its suffix chooses among the formats in docs/simulators.md.
        times: also write each arrival's time. With a start or a clock, it is a date-time.
    """
    if count is None and duration is None:
        raise InputError("give the sample's length, as a count (-n) or as a --duration")
    sample = _Sample(model, count, duration, rate, start, seed)
    target = check_writable(path)
    format_of(target)
    if target.is_file() or not target.exists():
        free = shutil.disk_usage(target.resolve().parent).free
        if sample.expected * _LEAST_BYTES > free:
            raise InputError(
                f"about {sample.expected:.3g} arrivals do not fit into the {free / 1e9:.3g} GB "
                f"that are free for {target}; ask for fewer"
            )

    def tracked() -> Iterator[Batch]:
        for batch in sample.batches(_BATCH, times):
            if listener := current_listener():
                listener("sampling", sample.done, round(sample.expected))
            yield batch

    write_arrivals(tracked(), sample.labels, target, sample.clock)
    if not sample.done:
        warn(f"nothing arrived within the duration, so {target} holds no arrivals")
    return sample.done


class _Sample:
    def __init__(
        self,
        model: PH | MAP | ClockedMAP,
        count: int | None,
        duration: object,
        rate: float | None,
        start: Moment | None,
        seed: Seed,
    ) -> None:
        if not isinstance(model, ClockedMAP):
            check_model(model, MAP, PH)
        if count is not None and duration is not None:
            raise InputError("give either a count (-n) or a --duration, not both")
        if rate is not None:
            model = model.with_mean(1 / moderate("the rate", rate))
        self._count = self._end = math.inf
        if count is not None:
            self._count = check_count("the number of gaps", count, high=10**18)
        if duration is not None:
            self._end = moderate("the duration", seconds("the duration", duration))
        self._model, self._rng, self.clock = model, generator(seed), _clock_of(model, start)
        bursts = model.bursts if isinstance(model, ClockedMAP) else model
        self.labels = bursts.class_names if isinstance(bursts, MarkedMAP) else ()
        self.expected = min(self._count, self._end / model.mean)
        self.done = 0

    def batches(self, size: int, times: bool) -> Iterator[Batch]:
        if isinstance(self._model, ClockedMAP) and self.clock:
            endless = _on_the_clock(self._model, self.clock, self._rng)
        else:
            endless = _steady(self._model, int(min(size, self._count)), self._rng)
        for moments, (gaps, service, classes) in endless:
            in_time = int(np.searchsorted(moments, self._end, "right"))
            kept = int(min(in_time, self._count - self.done))
            self.done += kept
            columns = {
                "time": moments if times else None,
                "gaps": gaps,
                "service": service,
                "class": classes,
            }
            yield {name: column[:kept] for name, column in columns.items() if column is not None}
            if self.done == self._count or in_time < len(moments):
                return


def _clock_of(model: PH | MAP | ClockedMAP, start: Moment | None) -> Clock | None:
    zone = model.timezone if isinstance(model, ClockedMAP) else None
    if start is not None:
        return Clock(on_clock("--from", start, zone), zone)
    return Clock(model.start, zone) if isinstance(model, ClockedMAP) else None


def _steady(model: Any, size: int, rng: np.random.Generator) -> "Iterator[tuple[Floats, Arrivals]]":
    stream, now = _stream_of(model, rng), 0.0
    while True:
        batch = stream.arrivals(size)
        # Adding `now` to the batch's own sums would make the rounding depend on the size.
        moments = np.cumsum(np.append(now, batch.gaps))[1:]
        now = moments[-1]
        yield moments, batch


def _on_the_clock(
    model: ClockedMAP, clock: Clock, rng: np.random.Generator
) -> "Iterator[tuple[Floats, Arrivals]]":
    """In stretches of a fixed length, so that a longer sample begins as a shorter one does."""
    from mapfit.models.sampling import Arrivals

    now = 0.0
    for first in itertools.count(0.0, _STRETCH):
        outlook = Outlook.of(model, clock, first, first + _STRETCH)
        for moments, service, classes in outlook.batches(outlook.factors(1, rng)[0], rng):
            yield moments, Arrivals(np.diff(moments, prepend=now), service, classes)
            now = moments[-1] if len(moments) else now


def _stream_of(model: PH | MAP, rng: np.random.Generator) -> "Stream":
    """It starts just after an arrival."""
    from mapfit.models.sampling import MarkedStream, Stream  # they load Numba

    if isinstance(model, MarkedMAP):
        return MarkedStream(model, model.pi, rng)
    D1 = model.D1 if isinstance(model, MAP) else np.outer(model.exit_rates, model.pi)
    return Stream(model.pi, model.D0, D1, rng)
