"""A schedule, with all that is known of how it will do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.shown import Shown
from mapfit.models.clocked import ClockedMAP
from mapfit.queues.description import Queue
from mapfit.queues.figures import for_json
from mapfit.queues.sizing.targets import Target, listed
from mapfit.queues.slots.slots import Slots
from mapfit.scoring.backtest import Backtest
from mapfit.traces.timetable import Timetable

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, kw_only=True, init=False)
class Schedule(Shown, Timetable):
    """The servers for each slot. Each array has an entry for each, and times are in seconds.

    Attributes:
        starts: on the log's own clock.
        arrivals: those to expect.
        arrivals_low, arrivals_high: the 10% and the 90% point of the arrivals.
        figures: by name, those predicted for the slot's arrivals. A slot without any has zeros.
        people: those to put on the roster, if a shrinkage was given, or else None.
        model: the one that was planned for.
        backtest: how the same method did on the log's last weeks, or None.
        notes: what else a reader should know, such as why there is no backtest.
    """

    slots: Slots
    arrivals: Floats
    arrivals_low: Floats
    arrivals_high: Floats
    figures: Mapping[str, Floats]
    people: Ints | None
    targets: Sequence[Target]
    queue: Queue
    service_time: float
    model: ClockedMAP
    backtest: Backtest | None
    notes: Sequence[str]
    warnings: Sequence[str]

    def __init__(self, slots: Slots, servers: Ints, **facts: Any) -> None:
        Timetable.__init__(self, slots.starts, servers)
        vars(self).update(facts, slots=slots)

    @property
    def servers(self) -> Ints:
        return self.values.astype(int)

    @property
    def server_hours(self) -> float:
        return self.slots.server_hours(self.servers)

    @property
    def headline(self) -> str:
        low, high = self.servers.min(), self.servers.max()
        count = (
            f"{low:,} to {high:,} servers" if low < high else f"{low:,} server{'s' * int(low > 1)}"
        )
        return (
            f"{count}, {self.server_hours:,.0f} server-hours in all, meet {listed(self.targets)} "
            f"in each slot from {self.slots.span}."
        )

    @property
    def setting(self) -> str:
        return (
            f"{self.arrivals.sum():,.0f} arrivals are expected, with a mean service time of "
            f"{self.service_time:.4g} s. The queue: {self.queue.apart_from_servers}."
        )

    def by_day(self) -> tuple[list[date], list[time], Floats]:
        """The days, the times of day, and their servers: NaN without a slot, the larger of two."""
        days = sorted({start.date() for start in self.starts})
        times = sorted({start.time() for start in self.starts})
        rows, columns = ({x: i for i, x in enumerate(axis)} for axis in (days, times))
        grid = np.full((len(days), len(times)), np.nan)
        for start, servers in zip(self.starts, self.servers, strict=True):
            at = rows[start.date()], columns[start.time()]
            grid[at] = np.fmax(grid[at], servers)
        return days, times, grid

    def rows(self) -> list[dict[str, Any]]:
        """One for each slot, as the CSV file has them."""
        ranges = {
            name: getattr(self, name) for name in ("arrivals", "arrivals_low", "arrivals_high")
        }
        people = {} if self.people is None else {"people": self.people}
        columns = {"servers": self.servers, **ranges, **self.figures, **people}
        return [
            {"start": start.isoformat()}
            | {name: column[i].item() for name, column in columns.items()}
            for i, start in enumerate(self.starts)
        ]

    def summary(self) -> dict[str, Any]:
        """Ready for JSON, in which an infinite figure is None."""
        facts = {
            "format_version": FORMAT_VERSION,
            "targets": list(map(str, self.targets)),
            "start": self.starts[0].isoformat(),
            "end": self.slots.end.isoformat(),
            "timezone": self.slots.clock.zone,
            "service_time": self.service_time,
            "server_hours": self.server_hours,
            "set_aside": {day.isoformat(): why for day, why in self.model.set_aside.items()},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "backtest": self.backtest and self.backtest.summary(),
            "slots": self.rows(),
        }
        return dict(for_json(facts))
