"""Dates without their clock times, as days since 1970.

A file has few distinct dates, so the order of day and month is settled once, on all of them.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date, datetime
from itertools import chain
from typing import TypeAlias

import numpy as np

from mapfit.base.arrays import Ints
from mapfit.base.errors import InputError
from mapfit.reading.cells.zones import SECOND
from mapfit.reading.table import Refusal, RowError

DAY = 86_400 * SECOND

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
NO_YEAR = "%b %d"
_DAY_FIRST = ("%d %m %Y", "%d %m %y", "%d%m%Y", "%d%m%y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y", "%m%d%Y", "%m%d%y")
_YEAR_FIRST = ("%y %m %d", "%y%m%d")
ORDER_NAMES = {"day-first": _DAY_FIRST, "month-first": _MONTH_FIRST, "year-first": _YEAR_FIRST}
COUNTED = "day numbers"  # 1, 2, 3 or a spreadsheet's, which count only beside a clock time
_ORDERS = (
    "%Y %m %d",
    "%Y%m%d",
    "%d %b %Y",
    "%b %d %Y",
    "%Y %b %d",
    "%d %b %y",
    "%b %d %y",
    *_DAY_FIRST,
    *_MONTH_FIRST,
    *_YEAR_FIRST,
    NO_YEAR,
)

_Readings: TypeAlias = dict[str, dict[str, int]]  # each date's day, by the order that fits them all


def is_day(text: str) -> bool:
    return any(_day(text, order) is not None for order in _ORDERS)


def digits_in(date_format: str) -> int:
    """The number of digits, if the format has nothing else."""
    only_digits = re.fullmatch("(%[YymdHMS])+", date_format)
    return len(date_format) + 2 * date_format.count("Y") if only_digits else 0


def days_of(
    dates: Sequence[str], date_format: str | None, place: Callable[[str], int]
) -> tuple[str, dict[str, int], bool]:
    """The order of year, month and day that fits all dates, and each date's day.

    Also whether another order would give the same gaps on other days. `place` finds a date's line.
    """
    if date_format in ORDER_NAMES:
        others = [orders for name, orders in ORDER_NAMES.items() if name != date_format]
        readings = _readings(dates, set(chain(*others)), place)
    else:
        readings = _place_the_year(_readings(dates, (), place), dates)
    if len({tuple(np.diff(list(days.values()))) for days in readings.values()}) > 1:
        raise Refusal(
            f"in dates such as {dates[0]!r} and {dates[-1]!r}, the day or the month may come "
            "first; say which with --date-format day-first or --date-format month-first",
            date_format=["day-first"],
        )
    order, days = next(iter(readings.items()))
    steps = np.diff(list(days.values()))
    if order == COUNTED and max(days.values()) <= 366 and (steps < 0).any() and (steps > 0).any():
        raise InputError(
            "the days' numbers start over, as those of a month do; "
            "name the whole date, as in --column year+month+day+time"
        )
    return order, days, any(other != days for other in readings.values())


def _readings(
    dates: Sequence[str], excluded: Collection[str], place: Callable[[str], int]
) -> _Readings:
    readings: _Readings = {order: {} for order in (*_ORDERS, COUNTED) if order not in excluded}
    for text in dates:
        fitting = {order: day for order in readings if (day := _day(text, order)) is not None}
        if not fitting:
            fault = f"{text!r} is not a date in the spelling of the other rows; see --date-format"
            raise RowError(place(text), fault if text else "the date is missing")
        readings = {order: readings[order] for order in fitting}
        for order, day in fitting.items():
            readings[order][text] = day
    return readings


def _place_the_year(readings: _Readings, dates: Sequence[str]) -> _Readings:
    """A year of two digits comes last, unless the dates lie closer together with it first.

    That is usual for YYMMDD. With separators it is rare, and so has to be confirmed.
    """
    spans = {order: max(days.values()) - min(days.values()) for order, days in readings.items()}
    first = next((order for order in _YEAR_FIRST if order in readings), None)
    others = {order: days for order, days in readings.items() if order != first}
    if first is None or any(spans[order] <= spans[first] for order in others):
        return others
    if digits_in(first):
        return {first: readings[first]}
    raise Refusal(
        f"in dates such as {dates[0]!r} and {dates[-1]!r}, the year may come first or last; "
        "say --date-format year-first, day-first or month-first",
        date_format=["year-first"],
    )


def through_the_years(times: Ints, days: Mapping[str, int]) -> tuple[Ints, tuple[str, ...]]:
    """For dates without a year, which were put into one leap year. Also gives any warning."""
    year = 366 * DAY
    if _day("feb 29", NO_YEAR) not in days.values():
        times = np.where(times >= (_day("mar 1", NO_YEAR) or 0) * DAY, times - DAY, times)
        year -= DAY
    turns = np.cumsum(np.rint(-np.diff(times, prepend=times[0]) / year)).astype(np.int64)
    if not turns.any():
        return times, ()
    warning = "the times have no year; where they start over, the next one was taken to begin"
    return times + turns * year, (warning,)


def _day(text: str, order: str) -> int | None:
    """Days since 1970. A date without a year is put into a leap year."""
    if order == COUNTED:
        return int(text) if re.fullmatch(r"\d{1,5}", text) else None
    plain = re.sub(
        r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\bat\b|(?<=\d)(st|nd|rd|th)\b", " ", text.lower()
    )
    plain = re.sub(rf"({_MONTHS})[a-z]*|[年月日년월일]", r" \1 ", plain)
    plain = " ".join(re.findall(r"\d+|[^\W\d_]+", plain))
    if order in _MONTH_FIRST and "." in text:
        return None  # where dots are used, the day comes first
    if order == NO_YEAR:
        plain, order = f"2000 {plain}", f"%Y {order}"
    try:
        found = datetime.strptime(plain, order)
    except ValueError:
        return None
    is_whole = digits_in(order) in (0, len(plain))
    if not is_whole or not 1678 < found.year < 2262:
        return None
    return (found.date() - date(1970, 1, 1)).days
