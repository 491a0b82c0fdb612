"""Date-times that are spread over several columns: which belong together, and how they join."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import pyarrow as pa

from mapfit.base.errors import InputError
from mapfit.reading.cells import dates, digits
from mapfit.reading.cells.joining import TRIMMED, Joiner, Part
from mapfit.reading.cells.profile import (
    DATES,
    IN_ORDER,
    LENGTH_WORDS,
    Profile,
    cell_type,
    kind_by_name,
    orderliness,
    unit_by_name,
    words,
)
from mapfit.reading.infer.date_parts import DATE_PARTS, calendar_parts, clock_parts, is_hour
from mapfit.reading.table import Table

# Databases and spreadsheets give a date a clock time, and a clock time a date, that mean nothing.
_NO_CLOCK = r"[T ]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?[Aa][Mm])(?:Z|\+00:?00)?$"
_NO_DATE = r"^(?:1899-12-3[01]|1900-01-01|12/3[01]/1899|3[01][./]12[./]1899)[T ]"
_CLOCK = rf"({_NO_DATE})?{dates.CLOCK}(\s*[AaPp][Mm])?\s*({dates.ZONE})?"
_SUFFIX = rf"[AaPp][Mm]|(?![-+]\d\d$){dates.ZONE}"
_MONTH_AND_DAY = r"(0[1-9]|1[0-2])[0-3]\d"
_DAY_WORDS = {"date", "day", "datum", "fecha", "yymmdd", "yyyymmdd"}
_CLOCK_WORDS = {"time", "clock", "zeit", "uhrzeit", "hora", "heure", "hhmm", "hhmmss"}


def named(table: Table, column: str | int) -> list[int]:
    """The columns that `--column` means. A name that the file has may hold a plus itself."""
    if "+" not in str(column) or str(column).strip().casefold() in map(str.casefold, table.names):
        return continued(table, table.find(column))
    found = [table.find(part) for part in str(column).split("+")]
    if len(found) == 2 and (is_clock(table, found[0]) or _is_day(table, found[1])):
        found.reverse()
    counts = any(
        unit_by_name(table.names[i]) not in (None, "h")
        and not (is_clock(table, i) or is_hour(table, i))
        for i in found[_date_length(table, found) :][:1]
    )
    if counts or is_clock(table, found[0]) or len(set(found)) < len(found):
        raise InputError(f"--column DATE+CLOCK takes a date and a clock time, not {column!r}")
    return _with_suffix(table, found)


def spelled(table: Table, indices: Sequence[int]) -> str:
    """As `--column` takes them."""
    return "+".join(table.names[i] or str(i + 1) for i in indices)


def as_option(table: Table, indices: Sequence[int]) -> str | None:
    """The `--column` that means just these, by name or else by number, if there is one."""
    for column in (spelled(table, indices), "+".join(str(i + 1) for i in indices)):
        with suppress(InputError):
            if named(table, column) == list(indices):
                return column
    return None


def continued(table: Table, index: int) -> list[int]:
    """The date, the clock time and the zone of which this column is one, where that is plain."""
    if (parts := calendar_parts(table))[:1] == [index] and len(parts) > DATE_PARTS + 1:
        return parts
    found = [index]
    if is_clock(table, index) or _is_clock_in_digits(table, index):
        found = [*_date_of(table, index), index]
    elif _is_day(table, index):
        clocks = [
            i
            for i, name in enumerate(table.names)
            if not (set(words(name)) & LENGTH_WORDS or kind_by_name(name) == "gaps")
            and (is_clock(table, i) or _is_clock_in_digits(table, i))
            and _date_of(table, i) == [index]
        ]
        if index + 1 in clocks:
            found.append(index + 1)
        elif len(clocks) == 1:
            found += clocks
        else:
            found += clock_parts(table, found)
    return _with_suffix(table, found)


def possible_days(table: Table, clock: int) -> list[int]:
    """The columns that may tell the day of a clock time."""
    unnamed = rf"((19|20)?\d\d|[A-Z]){_MONTH_AND_DAY}|\d\d[-/]\d\d"
    return [
        i
        for i, name in enumerate(table.names)
        if i != clock
        and (
            _is_day(table, i)
            or (
                set(words(name)) & _DAY_WORDS
                and "week" not in words(name)
                and _holds(table, i, r"[^:]*\d[^:]*")
            )
            or (not name and i == clock - 1 and _holds(table, i, unnamed))
        )
    ]


def possible_clocks(table: Table, date: Sequence[int]) -> list[int]:
    """The columns that may tell the time of day, if these hold dates without it."""

    def may_be_clock(i: int) -> bool:
        found = set(words(table.names[i]))
        if found & LENGTH_WORDS or kind_by_name(table.names[i]) == "gaps":
            return False
        if found & _CLOCK_WORDS:
            return _holds(table, i, r"\d.*")
        return is_clock(table, i) or (
            _holds(table, i, r"\d{1,6}(\.0)?") and _spells_a_clock(table, i)
        )

    is_date = _date_length(table, date) == len(date) and (len(date) > 1 or _is_day(table, date[0]))
    others = [i for i in range(len(table.names)) if is_date and i not in date]
    return [i for i in others if may_be_clock(i) and not _is_day(table, i)]


def _date_of(table: Table, clock: int) -> list[int]:
    def stem(i: int) -> set[str]:
        return set(words(table.names[i])) - _DAY_WORDS - _CLOCK_WORDS

    days = [i for i in range(len(table.names)) if i != clock and _is_day(table, i)]
    alike = [i for i in days if table.names[i] and stem(i) == stem(clock)]
    if len(alike) == 1:
        return alike
    if clock - 1 in days:
        return [clock - 1]
    if len(days) == 1:
        is_general = table.names[days[0]] and not stem(days[0])
        return days if is_general or _is_in_order(table, [*days, clock]) else []
    return [] if days else calendar_parts(table)[:DATE_PARTS]


def _date_length(table: Table, indices: Sequence[int]) -> int:
    """How many of the columns hold the date."""
    in_parts = len(indices) >= DATE_PARTS and _holds(table, indices[0], r"\d{4}")
    return DATE_PARTS if in_parts and _holds(table, indices[1], r"\d\d?") else 1


def _is_in_order(table: Table, indices: Sequence[int]) -> bool:
    """A date of birth, say, does not put the clock times in order."""
    columns = [table.sample[i] for i in indices]
    places = range(min(map(len, columns)))
    joiner = joiner_for(table, indices, None)
    for order in dates.ORDER_NAMES:
        with suppress(InputError):
            text = joiner.merged([column[: len(places)] for column in columns], places)
            moments = dates.moments([dates.parse(text, places, None)], order, None)
            if orderliness(moments.nanoseconds) >= IN_ORDER:
                return True
    return False


def _with_suffix(table: Table, found: list[int]) -> list[int]:
    last = found[-1]
    goes_on = _holds(table, last, r".*:\d\d([.,]\d+)?") and _holds(table, last + 1, _SUFFIX)
    return [*found, last + 1] if goes_on else found


def _is_day(table: Table, index: int) -> bool:
    is_named = bool(set(words(table.names[index])) & _DAY_WORDS)
    if _holds(
        table, index, r"[3-5]\d{4}|\d{6}|\d{8}" if is_named else rf"(19|20)\d\d{_MONTH_AND_DAY}"
    ):
        return is_named or not table.names[index]
    if not table.names[index] and _holds(table, index, rf"\d\d{_MONTH_AND_DAY}"):
        return _holds(table, index + 1, rf"[0-2]\d([0-5]\d){{2}}|{_CLOCK}")
    return _mostly(
        table,
        index,
        lambda cell: ":" not in (day := re.sub(_NO_CLOCK, "", cell)) and cell_type(day) == DATES,
    )


def is_clock(table: Table, index: int) -> bool:
    return _holds(table, index, _CLOCK)


def _is_clock_in_digits(table: Table, index: int) -> bool:
    name = table.names[index]
    if name and (not set(words(name)) & _CLOCK_WORDS or unit_by_name(name)):
        return False
    if not _holds(table, index, r"\d{3,6}(\.\d+)?") or _is_day(table, index):
        return False
    return _spells_a_clock(table, index)


def _spells_a_clock(table: Table, index: int) -> bool:
    name, sample = table.names[index], table.sample[index]
    return digits.is_clock(Profile.of(name, sample).values, name, sample)


def _holds(table: Table, index: int, pattern: str) -> bool:
    return _mostly(table, index, re.compile(pattern).fullmatch)


def _mostly(table: Table, index: int, test: Callable[[str], object]) -> bool:
    """A faulty cell must not part two columns, since it would then go unreported."""
    cells = _some_cells(table, index)
    return bool(cells) and sum(bool(test(cell)) for cell in cells) > 0.6 * len(cells)


def _some_cells(table: Table, index: int) -> list[str]:
    if index >= len(table.sample):
        return []
    sample = table.sample[index].drop_null()
    with suppress(pa.ArrowException):
        sample = sample.cast(pa.string())
    cells = (str(sample[i].as_py()) for i in range(0, len(sample), max(1, len(sample) // 10)))
    return [text for cell in cells if (text := cell.strip(TRIMMED))]


def joiner_for(table: Table, indices: Sequence[int], date_format: str | None) -> Joiner:
    """For the columns of `named`, `continued` or `calendar_parts`."""
    parts = [Part() for _ in indices]
    spelling = date_format if "%" in (date_format or "") else None
    has_day, has_clock = dates.has_day(spelling or ""), dates.has_clock(spelling or "")
    if len(indices) == 1 or (has_day and has_clock and len(indices) <= DATE_PARTS + 1):
        return Joiner(tuple(parts), date_format)

    clock = _date_length(table, indices)
    if clock == DATE_PARTS:
        parts[1] = parts[2] = Part(mark="-", width=2)
    elif _holds(table, indices[0], f".*{_NO_CLOCK}"):
        parts[0] = Part(edit=(_NO_CLOCK, ""))
    if clock < len(indices) and has_clock and not has_day:
        parts[clock] = Part(date_format=spelling)
    elif clock < len(indices):
        parts[clock:] = _spelled_clock(table, indices[clock:])
    if has_day and not has_clock:
        parts[0] = Part(date_format=spelling)
    return Joiner(tuple(parts), date_format if has_day == has_clock else None)


def _spelled_clock(table: Table, indices: Sequence[int]) -> list[Part]:
    """Of a clock time, and of what follows it, such as its zone."""
    parts = [Part() for _ in indices]
    numeric = [k for k, index in enumerate(indices) if _holds(table, index, r"[\d.,]+")]
    if _holds(table, indices[0], f"{_NO_DATE}.*"):
        parts[0] = Part(edit=(_NO_DATE, ""))
    elif len(numeric) > 1:  # the hour, the minute and perhaps the second
        for k in numeric:
            parts[k] = Part(mark=":" if k else " ", width=2)
    elif numeric:
        parts[0] = _clock_in_digits(table, indices[0])
    return parts


def _clock_in_digits(table: Table, index: int) -> Part:
    """HH, HHMM or HHMMSS."""
    name = table.names[index]
    longest = max(len(cell.partition(".")[0]) for cell in _some_cells(table, index))
    if longest <= 2 and (unit_by_name(name) == "h" or is_hour(table, index)):
        return Part(width=2, edit=(r"^(\d\d)$", r"\1:00"))
    if longest <= 4 and "hhmmss" not in words(name):
        return Part(width=4, edit=(r"^(\d\d)(\d\d)(\.0)?$", r"\1:\2"))
    return Part(width=6, edit=(r"^(\d\d)(\d\d)(\d\d([.,]\d+)?)$", r"\1:\2:\3"))
