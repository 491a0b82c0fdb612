"""How a table is to be read: what `infer` decides from its first rows, and `build` carries out.

A field that only the whole file can settle holds OPEN.
"""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Final

from mapfit.reading.cells.profile import DATES
from mapfit.reading.cells.spelling import Spelling

OPEN: Final = "open"


@dataclass(frozen=True)
class TimePlan:
    """The column of the arrivals, or that of the times beside counts.

    Attributes:
        indices: the column, followed by those that continue it, as a clock time does a date.
        name: of the first of them, which may be empty.
        kind: "times" or "gaps". It is OPEN where only the order of all numbers can tell.
        unit: of the numbers, and "s" for dates and durations. It is OPEN where the file states
            none, so that the size and the digits of all numbers have to tell.
        date_order: "day-first", "month-first" or "year-first". It is OPEN where all dates have to
            tell, and None for a column without dates, or with a format that spells them out.
        zone: the log's own clock, if the user named it.
        since: the date that the numbers count from, as the format states it.
        day_columns: for clock times alone, each `--column` that would join them to a date.
        is_confirmed: whether the user said that these are times.
    """

    indices: tuple[int, ...]
    name: str
    spelling: Spelling
    kind: str
    unit: str
    date_order: str | None = None
    zone: tzinfo | None = None
    since: str | None = None
    day_columns: tuple[str, ...] = ()
    is_confirmed: bool = False

    @property
    def is_date(self) -> bool:
        return self.spelling.type == DATES
