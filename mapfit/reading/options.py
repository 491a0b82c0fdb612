"""The options of the trace reader. The CLI, the config and `read_trace` all take these."""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from mapfit.base.errors import InputError, check_choice, check_count
from mapfit.base.quantities import UNIT_NAMES, UNITS, seconds

FILTER = re.compile(r"(.+?)\s*(==|!=|<=|>=|=|<|>|~)\s*(.*)", re.DOTALL)
COUNT_KINDS = ("counts", "increments", "counter", "rates")


def _option(help_: str, default: Any = None) -> Any:
    return field(default=default, metadata={"help": help_})


@dataclass(frozen=True)
class ReadOptions:
    """What is None is detected, where that is safe."""

    column: str | int | None = _option(
        "The column, variable or key, by name or by number from 1. `DATE+CLOCK` joins two."
    )
    kind: str | None = _option(
        "What the numbers are: `gaps`, `times`, or `counts` per interval. Of counts, `increments`, "
        "`counter` (a running total) and `rates` (per second) say more exactly which."
    )
    unit: str | None = _option(f"The unit of the numbers: {', '.join(UNITS)}.")
    date_format: str | None = _option(
        "`day-first`, `month-first`, `year-first`, or a strptime format such as `%d.%m.%y %H%M%S`."
    )
    decimal: str | None = _option("The decimal mark: `point` or `comma`.")
    sheet: str | None = _option("The sheet of a workbook.")
    where: list[str] | None = _option(
        "Keep the rows that meet this, such as `port=443`. It takes =, !=, <, <=, >, "
        ">= and ~ (contains), and may be repeated."
    )
    start: str | float | None = _option(
        "Skip what comes before: seconds after the first arrival, or an ISO date-time."
    )
    end: str | float | None = _option("Skip what comes from then on, given in the same way.")
    head: int | None = _option("Keep only the first so many gaps, or intervals of counts.")
    ties: str | None = _option(
        "Arrivals with the same time: `spread` them over the clock's tick (the "
        "default), `keep` them or `merge` them."
    )
    service_column: str | int | None = _option(
        "The column of the service times, or a weighted sum such as `0.03*tokens+0.5` or "
        "`end-start`."
    )
    service_unit: str | None = _option("The unit of the service times, as for `unit`.")
    class_column: str | int | None = _option("The column of the arrivals' classes.")
    drop_invalid: bool | None = _option(
        "Drop the rows whose service time is missing, negative or not a number."
    )
    interval: str | float | None = _option(
        "The interval of counts, such as `5min`, if no times stand beside them."
    )
    missing: str | None = _option(
        "Intervals without a count are `unknown` (the default), or `zero`."
    )
    timezone: str | None = _option(
        "The log's own clock, such as `Europe/Dublin`, `UTC` or `+05:30`. Times without an offset, "
        "`start` and `end` are read in it, and times with one are shown in it."
    )

    def __post_init__(self) -> None:
        for name, known in (
            ("kind", ("gaps", "times", *COUNT_KINDS)),
            ("missing", ("unknown", "zero")),
            ("ties", ("spread", "keep", "merge")),
            ("decimal", ("point", "comma")),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(
                    self, name, check_choice(name, str(getattr(self, name)).lower(), known)
                )
        for name in ("unit", "service_unit"):
            if (written := getattr(self, name)) is not None:
                unit = UNIT_NAMES.get(str(written).lower(), written)
                object.__setattr__(self, name, check_choice(name.replace("_", " "), unit, UNITS))
        if self.drop_invalid not in (None, False, True):
            raise InputError(f"drop_invalid is true or false, not {self.drop_invalid!r}")
        object.__setattr__(self, "drop_invalid", self.drop_invalid or None)
        if self.service_column is None and (self.service_unit or self.drop_invalid):
            option = "--service-unit" if self.service_unit else "--drop-invalid"
            raise InputError(f"{option} applies to service times; name their --service-column")
        if "" in (str(self.service_column).strip(), str(self.class_column).strip()):
            raise InputError("--service-column and --class-column need the name of a column")
        if self.interval is not None and not seconds("--interval", self.interval):
            raise InputError("--interval must be above zero")
        if self.asks_for_counts and (self.kind in ("gaps", "times") or self.is_marked):
            raise InputError(
                "counts have no service times or classes; give a queue its --service-time"
                if self.is_marked
                else f"--interval and --missing apply to counts, not to --kind {self.kind}"
            )
        if isinstance(self.where, str):
            object.__setattr__(self, "where", [self.where])
        if self.head is not None:
            check_count("head", self.head)
        if self.date_format and "%" not in self.date_format:
            check_choice(
                "date format", self.date_format, ("day-first", "month-first", "year-first")
            )
        if any(
            isinstance(edge, float) and not math.isfinite(edge) for edge in (self.start, self.end)
        ):
            raise InputError("start and end must be finite")

    @property
    def zone(self) -> tzinfo | None:
        return None if self.timezone is None else ZoneInfo(self.timezone)

    @property
    def is_marked(self) -> bool:
        return self.service_column is not None or self.class_column is not None

    @property
    def asks_for_counts(self) -> bool:
        return self.kind in COUNT_KINDS or self.interval is not None or self.missing is not None

    def for_times(self) -> "ReadOptions":
        """For the times that stand beside counts."""
        return replace(self, kind="times", interval=None, missing=None)

    def given(self) -> dict[str, Any]:
        return {
            f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) is not None
        }


def without_addresses(filters: Sequence[str]) -> list[str]:
    """Filters as they are stored with results: a value that may be an address becomes a hash."""

    def hidden(text: str) -> str:
        match = FILTER.fullmatch(text.strip())
        if match is None or not re.search(r"\d\.\d+\.|:.*:|@", match[3]):
            return text
        return f"{match[1]}{match[2]}(hidden {hashlib.sha256(match[3].encode()).hexdigest()[:4]})"

    return [hidden(text) for text in filters]
