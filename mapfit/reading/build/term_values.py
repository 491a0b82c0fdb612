"""The values of a service time's term: a column, or the difference of two."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.reading.cells import dates, digits, numbers, zones
from mapfit.reading.cells.numbers import Numbers
from mapfit.reading.cells.profile import DATES, NUMBERS
from mapfit.reading.cells.readable import Cells
from mapfit.reading.plan.marks_plan import Term
from mapfit.reading.table import Remarks, Table

_HALF_DAY = 43_200.0  # an end so far before its start on the clock falls on the next day


@dataclass(frozen=True)
class TermReader:
    table: Table
    date_format: str | None
    zone: tzinfo | None
    remarks: Remarks

    def values(self, term: Term, cells: Sequence[Sequence[Cells]]) -> tuple[Floats, bool]:
        """From the batches of each operand, with NaN for a missing one.

        Also whether they turned out to be clock times, and so are seconds.
        """
        read = np.array([np.concatenate([part.read for part in parts]) for parts in cells])
        if not read.any():
            return np.full(read.shape[1], np.nan), False
        # Joined, both columns get the same decimals, or the same order of day and month.
        found = [part.values for parts in cells for part in parts]
        if term.operands[0].type == DATES:
            return self._between_dates([p for p in found if isinstance(p, dates.Stamps)], read)
        joined = numbers.joined([part for part in found if isinstance(part, Numbers)])
        clocks = self._as_clock_times(term, joined) if term.may_spell_clocks else None
        joined = clocks or joined
        grid = _by_operand(joined.values, read)
        exact = grid[0] - grid[1] if len(grid) == 2 else grid[0]
        values = np.where(read.all(0), exact / 10.0**joined.decimals, np.nan)
        if term.operands[0].type == NUMBERS and len(grid) == 2:
            # -1 stands for a time that never came, and so does 0 among epoch times.
            least = 1 if term.operands[0].epoch else 0
            values[(grid < least).any(0)] = np.nan
        return (self._past_midnight(values), True) if clocks else (values, False)

    def _between_dates(
        self, stamps: Sequence[dates.Stamps], read: NDArray[np.bool_]
    ) -> tuple[Floats, bool]:
        zone = self.zone
        both = read[0] & read[-1]
        found = dates.as_written(stamps, self.date_format, zone)
        on_a_clock = dates.is_clock_only(stamps)
        times = found.nanoseconds % dates.DAY if on_a_clock else found.nanoseconds
        ends, starts = _by_operand(times, read)[:, both]
        if zone and found.is_absolute and not found.zoned and both.any():
            places = _by_operand(np.concatenate([part.places for part in stamps]), read)[0, both]
            ends, starts = self._in_utc(ends, starts, zone, places)
        values = np.full(len(both), np.nan)
        values[both] = (ends - starts) / 1e9
        return (self._past_midnight(values), True) if on_a_clock else (values, False)

    def _in_utc(self, ends: Ints, starts: Ints, zone: tzinfo, places: Ints) -> tuple[Ints, Ints]:
        """An end in a repeated hour is the first such time after its start."""
        starts, warnings = zones.by_order(starts, zone, places.item)
        self.remarks.warnings += [text for text in warnings if text not in self.remarks.warnings]
        times, repeats = zones.to_utc(ends, zone, places.item)
        doubtful = 0
        for change in repeats:
            length, inside = change.last - change.first, change.holds(ends)
            is_second = inside & (times < starts)
            times[is_second] += length
            spans = times - starts
            doubtful += int(np.sum(spans[inside & ~is_second] + length <= spans.max()))
        if doubtful:
            self.remarks.warnings.append(
                f"{doubtful:,} of the services end at a time that came twice on the clocks of "
                f"{zone}; the earlier was taken, so they may be an hour too short"
            )
        return times, starts

    def _past_midnight(self, values: Floats) -> Floats:
        if (overnight := values < -_HALF_DAY).any():
            values[overnight] += 2 * _HALF_DAY
            note = f"{overnight.sum():,} of the services were taken to pass midnight"
            self.remarks.notes.append(note)
        return values

    def _as_clock_times(self, term: Term, found: Numbers) -> Numbers | None:
        index = term.operands[-1].index
        known = found._replace(values=found.values.clip(0))
        times = digits.clock_times(known, self.table.names[index], self.table.sample[index])
        return None if times is None else Numbers(np.where(found.values < 0, -1, times), 9)


def _by_operand(values: NDArray[Any], read: NDArray[np.bool_]) -> NDArray[Any]:
    """A row for each operand, with 0 for a cell that was not read."""
    grid = np.zeros(read.shape, values.dtype)
    grid[read] = values
    return grid
