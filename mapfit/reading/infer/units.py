"""The unit of a column of numbers: as the file states it."""

import re
from collections.abc import Iterator

import numpy as np

from mapfit.base.quantities import UNIT_NAMES, UNITS
from mapfit.reading.cells.numbers import snapped
from mapfit.reading.cells.profile import (
    GAP_WORDS,
    LENGTH_WORDS,
    PERIODS,
    TIME_WORDS,
    Profile,
    epoch_unit,
    unit_by_name,
    words,
)
from mapfit.reading.cells.udunits import seconds_in, unit_of
from mapfit.reading.settle.day_numbers import is_on_a_clock_tick
from mapfit.reading.table import Refusal, Table

_UNIT = "|".join(sorted([*UNIT_NAMES, "weeks", "ps", "picoseconds"], key=len, reverse=True))
_MENTION = re.compile(
    "(?:"
    rf"(?:\b(?:in|is|are|as|of)\s+|[:=]\s*|[^\W\d]_|\b(?:t|time)\s*/\s*)(?P<led>{_UNIT})"
    rf"|(?<!\w\()(?<=[(\[])\s*(?P<bracketed>{_UNIT})"
    rf"|(?<=\w\()(?P<attached>{_UNIT})(?=\))"
    rf"|^(?!\w$)\W*(?P<leading>{_UNIT})(?=\s*$|\s+(?:since|between|from|after)\b)"
    # Elsewhere a unit after a number, as in "every 5 s", says nothing of a column.
    rf"|(?:(?<=unit)|(?<=units)|(?<=timescale))(?: of| is|\s*[:=])?\s*"
    rf"(?P<multiple>\d[\d.]* ?(?:{_UNIT}))"
    r")(?![\w/'’-])(?![\])]?\s*[:=]\s*\d|\s+\d|\s+(?:resolution|precision|accuracy))"
)
# In any other wording, these leave a doubt.
_LOOSE = re.compile(r"(?<!\d )\b(?:[mµμn]s|[mun]secs?|(?:milli|micro|nano)sec\w*|minutes|hours)\b")
_CLAUSE_END = r"[,;|\t](?!\s*in\s)|\.\s|\sand\s"
# The country of "times in US Eastern", and the hyphen of "milli-seconds".
_NOISE = r"(?:(?<=[a-z] )|(?<=[a-z] \())US\b|\bUS(?= [A-Z]?[a-z])|-(?=sec)"
_MULTIPLE = re.compile(rf"(?<![^\W_])(\d[\d./]* ?|10+_)({_UNIT})(?![^\W_])([)\]])?")
_DOTNET_TICKS = (6.26e17, 6.45e17)  # 1985 to 2045; as nanoseconds, some months around 1990
_LONGEST_DURATION = 3650  # days
_GENERAL = {"unit", "units", "all", "values", "value", "data", "numbers", "the", "are", "is", "in"}
_GENERAL |= {"given", "measured", "expressed", "everything", "note", "timescale"}
_NO_UNIT = {"resolution", "precision", "accuracy", "granularity", "per", "zone", "timeout", "total"}
_ARRIVAL_WORDS = TIME_WORDS - {"at", "date", "created", "end"} | GAP_WORDS | {"offset", "offsets"}


def stated(table: Table, index: int, option: str = "unit", epoch: str | None = None) -> str | None:
    """By the format, the column's name or a comment.

    `option` overrules it, and `epoch` is the unit in which the numbers are recent dates.
    """
    unit = (
        unit_of(table.units.get(index, ""))
        or _named(table.names[index], option, epoch)
        or _commented(table, index, option, epoch)
    )
    if not unit and (epoch == "ns" or table.format == "xlsx"):
        _refuse_foreign(table, index, option)
    return unit


def _doubt(cause: str, option: str) -> Refusal:
    return Refusal(f"{cause}; give its --{option.replace('_', '-')}", **{option: ["s"]})


def _named(name: str, option: str, epoch: str | None) -> str | None:
    """A number before the unit is a factor in `time (10 ms)`, but perhaps not in `time_5min`."""
    if not (unit := unit_by_name(name)):
        return None
    found = _MULTIPLE.search(name.lower())
    if found and UNIT_NAMES.get(found[2]) == unit:
        multiple = unit_of(f"{found[1].strip('_')} {unit}") or "d"
        if multiple in (unit, "100ns") or (found[3] and seconds_in(multiple) < 1):
            return multiple
        if not epoch:
            raise _doubt(f"the unit of column {name!r} may or may not be {found[0]!r}", option)
    # In a coarser unit, epoch times would lie thousands of years ahead.
    return epoch if epoch and UNITS[unit] > UNITS[epoch] else unit


def _refuse_foreign(table: Table, index: int, option: str) -> None:
    """Numbers that other programs write without their unit, and that would pass for ours."""
    values, column = Profile.of("", table.sample[index]).values, f"column {table.label(index)}"
    if not len(values):
        return
    if _DOTNET_TICKS[0] < values.min() <= values.max() < _DOTNET_TICKS[1]:
        raise _doubt(f"{column} may hold .NET's ticks of 100ns, or ns since 1970", option)
    if values.max() < _LONGEST_DURATION and is_on_a_clock_tick(snapped(values)):
        raise _doubt(f"{column} may hold days (d), as a spreadsheet's durations do, or s", option)


def _commented(table: Table, index: int, option: str, epoch: str | None) -> str | None:
    names = [set(words(name)) for name in table.names]
    plural = {f"{word}s" for word in names[index]}
    by_name, by_role, general, unclear = found = [dict[str, str]() for _ in range(4)]
    for subject, unit, clause in _mentions(table.comments):
        if subject is None:
            unclear |= {unit: clause} if option == "unit" else {}
            continue
        of_length = bool(subject & LENGTH_WORDS)
        named = [name for name in names if name and name <= subject]
        if names[index] and (names[index] in named or plural <= subject):
            is_other = any(name > names[index] for name in named) or (
                of_length and not names[index] & LENGTH_WORDS
            )
            if not is_other:
                by_name[unit] = clause
        elif subject <= _GENERAL or subject - _GENERAL == {"times"}:
            general[unit] = clause
        elif named or of_length != (option == "service_unit"):
            continue
        elif of_length or subject & _ARRIVAL_WORDS or len(names) == 1:
            by_role[unit] = clause
        else:
            unclear[unit] = clause
    units = next((units for units in found if units), {})
    if epoch and (epoch in units or units is unclear or units is general):
        return epoch
    if len(units) > 1 or (units and epoch) or (units is unclear and set(units) != {"s"}):
        raise _doubt(
            f"the text above the data says {' and '.join(map(repr, units.values()))}, which may or "
            f"may not apply to column {table.label(index)}",
            option,
        )
    return next(iter(units), None)


def _mentions(comments: list[str]) -> Iterator[tuple[set[str] | None, str, str]]:
    """The words that each unit is said of (None if that is unclear), the unit, and the clause."""
    for line in comments:
        for clause in re.split(_CLAUSE_END, re.sub(_NOISE, "", line[:500])):
            clause, start = clause.strip(" #%/*\"'").lower(), 0
            for match in _MENTION.finditer(clause):
                word = match[match.lastgroup or 0]
                before, start = clause[start : match.start(match.lastgroup or 0)], match.end()
                subject = set(words(before))
                is_plural = match["attached"] == "s" and not subject & (
                    _ARRIVAL_WORDS | LENGTH_WORDS
                )
                # "Time of day" and "in hour 3" name no unit.
                is_noun = word in PERIODS and "unit" not in subject
                if not (subject & _NO_UNIT or is_plural or is_noun) and (unit := unit_of(word)):
                    yield subject - {"of", "as"}, unit, clause[:60]
            subject = set(words(clause))
            is_of_arrivals = subject & _ARRIVAL_WORDS and not subject & (_NO_UNIT | LENGTH_WORDS)
            if not start and is_of_arrivals and (loose := _LOOSE.search(clause)):
                yield None, unit_of(loose[0]) or "ms", clause[:60]


def epoch_of(profile: Profile) -> str | None:
    """The unit in which nearly all numbers above zero are recent dates."""
    positive = profile.values[profile.values > 0]
    return epoch_unit(*np.quantile(positive, [0.02, 0.98])) if len(positive) else None
