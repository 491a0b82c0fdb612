"""Units of time as the CF conventions spell them, which is in the grammar of UDUNITS.

A unit is a product of numbers and names, as in `weeks`, `0.01 s` or `msec`, and may count from an
origin, as in `hours since 2020-1-1`. The library cf-units is not used, because it has no wheel
for Linux on ARM.
"""

import re
from datetime import date
from fractions import Fraction

from mapfit.base.errors import InputError
from mapfit.base.quantities import UNIT_NAMES, UNITS
from mapfit.reading.table import Remarks

_DAY, _YEAR = UNITS["d"], Fraction("31556925.9747")
_SYMBOLS = {"s": UNITS["s"], "min": UNITS["min"], "d": _DAY, "yr": _YEAR}
_SYMBOLS |= dict.fromkeys(("h", "hr"), UNITS["h"])
_NAMES = {
    **{name: UNITS[UNIT_NAMES[name]] for name in ("sec", "second", "minute", "hour", "day")},
    "shake": Fraction("1e-8"),
    **dict.fromkeys(("jiffy", "jiffie"), Fraction("0.01")),
    "week": 7 * _DAY,
    "fortnight": 14 * _DAY,
    "month": _YEAR / 12,
    **dict.fromkeys(("year", "tropical_year"), _YEAR),
    "eon": 10**9 * _YEAR,
    "common_year": 365 * _DAY,
    "leap_year": 366 * _DAY,
    "julian_year": Fraction("365.25") * _DAY,
    "gregorian_year": Fraction("365.2425") * _DAY,
    "work_year": 2056 * UNITS["h"],
    "work_month": 2056 * UNITS["h"] / 12,
    "lunar_month": Fraction("29.530589") * _DAY,
    "tropical_month": Fraction("27.321582") * _DAY,
    "sidereal_second": Fraction("0.9972696"),
    "sidereal_minute": Fraction("59.83617"),
    "sidereal_hour": Fraction("3590.17"),
    "sidereal_day": Fraction("86164.09"),
    "sidereal_month": Fraction("27.321661") * _DAY,
    "sidereal_year": Fraction("31558150"),
}
_POWERS = {
    "yocto y": -24, "zepto z": -21, "atto a": -18, "femto f": -15, "pico p": -12, "nano n": -9,
    "micro u µ μ": -6, "milli m": -3, "centi c": -2, "deci d": -1, "deka da": 1, "hecto h": 2,
    "kilo k": 3, "mega M": 6, "giga G": 9, "tera T": 12, "peta P": 15, "exa E": 18,
    "zetta Z": 21, "yotta Y": 24,
}  # fmt: skip
_PREFIXES = {
    prefix: Fraction(10) ** power for names, power in _POWERS.items() for prefix in names.split()
}
_NOT_TIMES = {"cd", "ph", "yd"}  # the candela, the phot and the yard
_ORIGIN = re.compile(r"\s*@\s*|(?<=[\s)])\s*(?:since|after|from|ref)(?![a-z])\s*", re.IGNORECASE)
_FACTOR = re.compile(
    r"\s*(?:(?P<over>/|per\s)|[*·-]|\.(?!\d))?\s*"
    r"(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?)|(?P<name>[^\W\d]+)|\((?P<inner>[^()]*)\))"
    r"(?:(?:\^|\*\*)?(?P<power>[-+]?\d\d?))?",
    re.IGNORECASE,
)
_UNEVEN = re.compile(r"\b(?:(months?)|years?|yrs?)\b", re.IGNORECASE)
_DATE = re.compile(
    r"(?P<year>\d{4})(?:-?(?P<month>\d\d?)(?:-?(?P<day>\d\d?))?)?"
    r"(?:[T\s]+(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d+)?))?)?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[-+]?)(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?",
    re.IGNORECASE,
)
_FIRST_GREGORIAN_YEAR = 1583
_MAX_LENGTH = 60
_CALENDAR_DAYS = {"360_day": 360, "365_day": 365, "noleap": 365, "366_day": 366, "all_leap": 366}


def plain(stated: str, calendar: str = "") -> str:
    """With `since` before any origin, and with the years and months of an even calendar in days."""
    unit, *origin = _ORIGIN.split(stated.strip(), maxsplit=1)
    if days := _CALENDAR_DAYS.get(calendar.strip().lower()):
        month = "(30 d)" if days == 360 else None
        unit = _UNEVEN.sub(lambda found: month or found[0] if found[1] else f"({days} d)", unit)
        origin = [f"{day} ({calendar.strip()})" for day in origin]  # which is no real date
    return " since ".join([unit.strip(), *origin])


def unit_of(stated: str) -> str | None:
    """The unit of time in an entry of `Table.units`: its name in UNITS, or else as it is stated."""
    unit = stated.partition(" since ")[0].strip()
    size, dimension = _product(unit) if len(unit) <= _MAX_LENGTH else (Fraction(0), 0)
    if dimension != 1 or not 1e-30 < size < 1e30:
        return UNIT_NAMES.get(unit.lower())
    return next((name for name, seconds in UNITS.items() if seconds == size), unit)


def unit_of_arrivals(stated: str, remarks: Remarks) -> str | None:
    """`unit_of`, where a doubt must not pass."""
    unit = unit_of(stated)
    if unit is None and (" since " in stated or "%" in stated[1:]):
        raise InputError(f"{stated[:60]!r} names no known unit of time; give one with --unit")
    if unit and _UNEVEN.search(unit):
        remarks.warnings.append(
            "a year is taken as 365.2422 days and a month as a twelfth of that, as the CF "
            "conventions define them; those of the calendar differ"
        )
    return unit


def origin_of(stated: str) -> Fraction | None:
    """The seconds from 1970 to the date after `since`. It is in UTC unless it has an offset."""
    found = _DATE.fullmatch(stated.partition(" since ")[2])
    if found is None:
        return None
    try:
        day = date(int(found["year"]), int(found["month"] or 1), int(found["day"] or 1))
    except ValueError:
        return None
    if day.year < _FIRST_GREGORIAN_YEAR:
        return None
    clock = 3600 * int(found["hour"] or 0) + 60 * int(found["minute"] or 0)
    offset = 3600 * int(found["hours"] or 0) + 60 * int(found["minutes"] or 0)
    if found["sign"] == "-":
        offset = -offset
    return (day - date(1970, 1, 1)).days * _DAY + clock + Fraction(found["second"] or 0) - offset


def seconds_in(unit: str) -> Fraction:
    """For a name in UNITS, or a result of `unit_of`."""
    return UNITS.get(unit) or _product(unit)[0]


def _product(text: str) -> tuple[Fraction, int]:
    """The size, and the power of the second. The size is 0 if a factor is unknown."""
    size, dimension, at = Fraction(1), 0, 0
    while at < len(text.rstrip()):
        if not (found := _FACTOR.match(text, at)):
            return Fraction(0), 0
        if found["number"]:
            factor, order = Fraction(found["number"]), 0
        else:
            factor, order = _named(found["name"]) if found["name"] else _product(found["inner"])
        if not factor:
            return factor, 0
        power = int(found["power"] or 1) * (-1 if found["over"] else 1)
        size, dimension, at = size * factor**power, dimension + order * power, found.end()
    return size, dimension


def _named(word: str) -> tuple[Fraction, int]:
    """Names may be in any case and in the plural. Symbols may not: `Ms` is not `ms`."""
    for cut in range(len(word) * (word not in _NOT_TIMES)):
        head, rest = word[:cut], word[cut:]
        scale = _PREFIXES.get(head.lower() if cut > 2 else head) if cut else Fraction(1)
        if scale and (rest == "Hz" or rest.lower() == "hertz"):
            return scale, -1
        if scale and (size := _SYMBOLS.get(rest) or _NAMES.get(rest.lower().removesuffix("s"))):
            return scale * size, 1
    known = UNIT_NAMES.get(word.lower())  # such as `hrs`, which UDUNITS lacks
    return UNITS[known] if known else Fraction(0), 1
