"""Dates and clock times that have a column for each part, from the year to the second."""

import re
from collections.abc import Sequence

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.reading.cells.profile import LENGTH_WORDS, NUMBERS, Profile, words
from mapfit.reading.table import Table

DATE_PARTS = 3
_NAMES = (
    "years?|yr|yyyy|y",
    "months?|mon?|mm?",
    "days?|dy|dd?|day ?of month",
    "hours?|hrs?|hh?|hour (of )?day",
    "minutes?|mins?|m[nim]?",
    "seconds?|secs?|ss?",
)
_RANGES = ((1900, 2100), (1, 12), (1, 31), (0, 24), (0, 59), (0, 60.999))
_NEARLY_ALL = 0.9


def calendar_parts(table: Table) -> list[int]:
    """The columns from the year to the day, and on to the second as far as the table has them."""
    for year in range(len(table.names)):
        if re.fullmatch(r"(19|20)\d\d(\.0)?", _first(table, year)) and _fits(table, year, 0):
            found = max(_by_name(table, year, 0), _by_place(table, year), key=len)
            if len(found) >= DATE_PARTS:
                return found if len(found) > DATE_PARTS else found + clock_parts(table, found)
    return []


def clock_parts(table: Table, date: Sequence[int]) -> list[int]:
    """The only column of hours beside a date, and those of the minute and the second, if any."""
    hours = [i for i in range(len(table.names)) if i not in date and is_hour(table, i)]
    return (_by_name(table, hours[0], DATE_PARTS) or hours) if len(hours) == 1 else []


def is_hour(table: Table, index: int) -> bool:
    """By its name, or because it goes round the clock. `hours` is more likely a duration."""
    if not re.fullmatch(r"\d\d?(\.0)?", _first(table, index)) or not _fits(table, index, 3):
        return False
    name, values = words(table.names[index]), _values(table, index)
    if re.fullmatch(r"hour|hr|hh|hour (of )?day", " ".join(name)):
        return True
    steps = np.diff(values)
    is_round = np.ptp(values) == 23 and np.isin(steps, (0, 1, -23)).mean() >= _NEARLY_ALL
    return bool(is_round and (steps < 0).any() and not set(name) & LENGTH_WORDS)


def _by_name(table: Table, first: int, level: int) -> list[int]:
    """They may share further words, as `pickup_year` and `pickup_month` do."""
    names = [words(name) for name in table.names]
    stem = [word for word in names[first] if not re.fullmatch(_NAMES[level], word)]
    if stem == names[first]:
        return []
    found = [first]
    for pattern in _NAMES[level + 1 :]:
        own = (
            " ".join(w for w in name if w not in stem) * (set(stem) <= {*name}) for name in names
        )
        matching = [i for i, name in enumerate(own) if re.fullmatch(pattern, name)]
        if not (matching := [i for i in matching if i not in found]):
            break
        found.append(matching[0])
    return found


def _by_place(table: Table, year: int) -> list[int]:
    """Side by side, as MATLAB's `datevec` has them. Past the day, names must not tell otherwise."""
    found = [year]
    for level, index in enumerate(range(year + 1, min(year + len(_NAMES), len(table.names))), 1):
        if not _fits(table, index, level):
            break
        if level >= DATE_PARTS:
            is_named = words(table.names[index]) != words(table.names[year])
            # After a part that steps evenly comes a count, not a finer part.
            if is_named or _steps_evenly(_values(table, index - 1)):
                break
        found.append(index)
    return found


def _steps_evenly(values: Floats) -> bool:
    """Apart from where it starts over."""
    steps = np.diff(values)
    steps = steps[steps >= 0]
    return bool(len(steps) and steps.all() and np.mean(steps == np.median(steps)) >= _NEARLY_ALL)


def _fits(table: Table, index: int, level: int) -> bool:
    (low, high), values = _RANGES[level], _values(table, index)
    is_whole = level == len(_RANGES) - 1 or not (values % 1).any()
    return bool(len(values) and is_whole and np.mean((low <= values) & (values <= high)) >= 0.99)


def _values(table: Table, index: int) -> Floats:
    profile = Profile.of("", table.sample[index])
    return profile.values if profile.type == NUMBERS else np.empty(0)


def _first(table: Table, index: int) -> str:
    """Which rules out most columns at once."""
    return str(next(iter(table.sample[index][:5].drop_null().to_pylist()), "")).strip()
