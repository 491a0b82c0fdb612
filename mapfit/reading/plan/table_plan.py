"""How a table is to be read: what `infer` decides from its first rows, and `build` carries out.

A field that only the whole file can settle holds OPEN.
"""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Final, Literal, TypeAlias

from mapfit.reading.cells.profile import DATES
from mapfit.reading.cells.spelling import Spelling
from mapfit.reading.plan.filter_plan import FilterPlan
from mapfit.reading.plan.marks_plan import MarksPlan, ServicePlan

OPEN: Final = "open"


@dataclass(frozen=True)
class TimePlan:
    """The column of the arrivals, or that of the times beside counts.

    Attributes:
        indices: the column, followed by those that continue it, as a clock time does a date.
        kind: "times" or "gaps". It is OPEN where only the order of all numbers can tell.
        unit: of the numbers, and "s" for dates and durations. It is OPEN where the file states
            none, so that the size and the digits of all numbers have to tell.
        date_order: "day-first", "month-first" or "year-first". It is OPEN where all dates have to
            tell, and None for a column without dates, or with a format that spells them out.
        may_spell_clock: whether it is open if the numbers' digits spell clock times, as HHMMSS.
        zone: the log's own clock, if the user named it.
        stated: the unit and the origin of the numbers in the format's own words, if it has any.
        day_columns: for clock times alone, each `--column` that would join them to a date.
        is_confirmed: whether the user said that these are times.
    """

    indices: tuple[int, ...]
    spelling: Spelling
    kind: str
    unit: str
    date_order: str | None = None
    may_spell_clock: bool = False
    zone: tzinfo | None = None
    stated: str = ""
    day_columns: tuple[str, ...] = ()
    is_confirmed: bool = False

    @property
    def is_date(self) -> bool:
        return self.spelling.type == DATES


@dataclass(frozen=True)
class CountColumn:
    """The column of counts per interval.

    Attributes:
        labels: the columns that tell several series apart.
        comma: whether a comma in a count is its decimal mark.
        kind: "increments", "counter" or "rates". It is OPEN where their course has to tell.
        per: the seconds that a rate refers to.
        interval: in seconds. It is OPEN where the spacing of all times has to tell.
        missing: "unknown" or "zero", if the user said what a missing interval is.
        has_units: whether each cell is a rate with its unit, as `10.3 req/s` is.
        window: the seconds before its time that each rate is the mean of, or 0 if none is stated.
    """

    index: int
    labels: tuple[int, ...]
    comma: bool
    kind: str
    per: float
    interval: float | Literal["open"]
    missing: str | None
    has_units: bool = False
    window: float = 0.0


@dataclass(frozen=True)
class MeanServicePlan:
    """The mean service time of each interval.

    Attributes:
        time: that of the intervals, on whose clock and unit the service may depend.
        divisor: the column of the number served, if the `service` is their total.
        are_named_means: whether the columns' names rule out that they are totals.
        rests_on_totals: whether a total goes into it, which beside a counter is a running one.
    """

    service: ServicePlan
    time: TimePlan
    divisor: int | None
    are_named_means: bool
    rests_on_totals: bool


@dataclass(frozen=True)
class Selection:
    """The rows to keep: those that pass the filters, lie in the window, and come first.

    Of those with the same cell in the column `first_per`, only the earliest counts.
    """

    filters: tuple[FilterPlan, ...] = ()
    start: str | float | None = None
    end: str | float | None = None
    head: int | None = None
    first_per: int | None = None

    @property
    def has_window(self) -> bool:
        return self.start is not None or self.end is not None


@dataclass(frozen=True)
class ArrivalsPlan:
    """Each row is an arrival. `marks` are its service time and class."""

    rows: Selection
    time: TimePlan
    marks: MarksPlan
    ties: str


@dataclass(frozen=True)
class CountsPlan:
    """Each row is an interval. Without a `time`, the rows follow each other."""

    rows: Selection
    time: TimePlan | None
    counts: CountColumn
    ties: str | None
    service: MeanServicePlan | None = None


Plan: TypeAlias = ArrivalsPlan | CountsPlan
