"""Numbers by date and time, such as a schedule's servers or a forecast's arrivals."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.arrays import Floats, finite_array, frozen
from mapfit.base.errors import InputError
from mapfit.base.wall_clock import Clock
from mapfit.base.zones import Moment, as_moment


@dataclass(frozen=True, eq=False, init=False)
class Timetable:
    """A number for each of some moments. One without an offset is read on the log's clock."""

    starts: tuple[datetime, ...]
    values: Floats

    def __init__(self, starts: Iterable[Moment], values: ArrayLike) -> None:
        moments = tuple(as_moment(f"time {i}", start) for i, start in enumerate(starts, 1))
        numbers = finite_array("a timetable's numbers", values, 1)
        if len(moments) != len(numbers):
            raise InputError(f"{len(moments)} times need as many numbers, not {len(numbers)}")
        if numbers.min() < 0:
            raise InputError(f"the number for {moments[numbers.argmin()].isoformat()} is negative")
        if len({moment.tzinfo is None for moment in moments}) > 1:
            raise InputError("some times have an offset and some have none; write all alike")
        vars(self).update(starts=moments, values=frozen(numbers))

    def times_on(self, clock: Clock) -> Floats:
        """In seconds since the clock's start."""
        times: list[float] = []
        for moment in self.starts:
            time = clock.elapsed(moment)
            if times and time <= times[-1]:  # it may be the second pass of an hour in autumn
                time = clock.elapsed(moment.replace(fold=1))
            if times and time <= times[-1]:
                raise InputError(f"the times must rise, and {moment.isoformat()} does not")
            times.append(time)
        return np.array(times)
