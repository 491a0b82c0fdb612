"""A queue as the engines see it, with time in mean service times."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError
from mapfit.queues.patience import Patience

SAME_TIME = 1e-9  # times this close coincide, so that rounding decides nothing


@dataclass(frozen=True, eq=False)
class Shifts:
    """Numbers of servers that follow each other, each for its length of time.

    After the last they start again, unless its length is infinite. A job starts only while fewer
    servers are busy than the shift has, and is never cut short.
    """

    servers: Ints
    lengths: Floats

    def __post_init__(self) -> None:
        lasting = self.servers[-1:] if math.isinf(self.lengths[-1]) else self.servers
        if not lasting.any():
            raise InputError("the shifts end without a server, so the line would never empty")

    def at(self, times: Floats) -> Ints:
        """The servers at these times since the first shift began."""
        ends = np.cumsum(self.lengths)
        return self.servers[np.searchsorted(ends, times % ends[-1], side="right")]

    def faster(self, factor: float) -> "Shifts":
        return Shifts(self.servers, self.lengths / factor)


class Station(NamedTuple):
    """Attributes:
    offered: the arrivals in a mean service time.
    servers: with `shifts`, the most that any of them has.
    """

    offered: float
    servers: int = 1
    capacity: int | None = None
    patience: Patience | None = None
    shifts: Shifts | None = None

    @property
    def staffing(self) -> Shifts:
        """The shifts, or one that never ends."""
        return self.shifts or Shifts(np.array([self.servers]), np.array([math.inf]))
