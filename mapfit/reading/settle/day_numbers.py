"""Numbers that count days, as the dates of a spreadsheet or of MATLAB do."""

from typing import NamedTuple

import numpy as np

from mapfit.reading.cells.numbers import Numbers
from mapfit.reading.cells.profile import words
from mapfit.reading.table import Refusal, Remarks


class Calendar(NamedTuple):
    """Its numbers from `first` to `last` are taken for dates. `in_1970` is that of 1 January."""

    name: str
    first: int
    last: int
    in_1970: float


# From 1985 to 2045, or from 1900 to 2100 where few other numbers lie.
_SPREADSHEET = Calendar("a spreadsheet's dates", 31_048, 53_000, 25_569)
_MATLAB = Calendar("MATLAB's day numbers", 693_962, 767_011, 719_529)
_JULIAN = Calendar("Julian dates", 2_415_020, 2_488_070, 2_440_587.5)
_MODIFIED_JULIAN = Calendar("modified Julian dates", 15_020, 88_069, 40_587)
_DATE_WORDS = {"date", "datetime", "datum", "datenum", "matlab", "jd", "julian"}


def calendar_of(name: str, low: float, high: float) -> Calendar | None:
    """The calendar in which both numbers are dates. `name` is that of their column."""
    calendars = [_MODIFIED_JULIAN] if "mjd" in words(name) else [_SPREADSHEET, _MATLAB, _JULIAN]
    return next((found for found in calendars if found.first < low <= high < found.last), None)


def count_days(numbers: Numbers, name: str, low: float, high: float, remarks: Remarks) -> bool:
    """Whether times that state no unit do. `low` and `high` are the least and the greatest."""
    said, calendar = set(words(name)), calendar_of(name, low, high)
    if calendar is None or calendar is _MODIFIED_JULIAN:
        return bool(said & {"mjd", "datenum"})
    if said & _DATE_WORDS:
        remarks.notes.append(f"the numbers are taken as {calendar.name}, which count days")
        return True
    if is_on_a_clock_tick(numbers):
        remarks.warnings.append(
            f"the numbers look like {calendar.name}, and are taken as days; "
            "--unit d confirms that, and --unit s overrules it"
        )
        return True
    # Seconds since midnight are as large as a spreadsheet's dates, but a clock gives few decimals.
    if calendar is _SPREADSHEET and numbers.exact:
        return False
    raise Refusal(
        f"the numbers may be {calendar.name}, or seconds; say which with --unit d or --unit s",
        unit=["d"],
    )


def is_on_a_clock_tick(numbers: Numbers) -> bool:
    """Whether, as days, they are whole minutes, seconds or milliseconds, and not by chance."""
    days = np.unique(Numbers(numbers.values[:1000], numbers.decimals).floats())
    rounding = (0.5 * 10.0**-numbers.decimals if numbers.exact else 1e-10) + np.spacing(days[-1])
    fractions = np.unique(days % 1)
    if not (fractions * 2**12 % 1).any():
        return False  # a binary clock's ticks divide a day too
    for ticks in (1440, 86_400, 86_400_000):
        miss, allowed = np.abs(fractions * ticks - np.rint(fractions * ticks)), rounding * ticks
        if allowed < 0.45 and miss.max() <= allowed and (2 * allowed) ** len(fractions) < 1e-6:
            return True
    return False
