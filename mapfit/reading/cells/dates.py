"""Date-times from text, as nanoseconds since 1970.

Arrow parses ISO 8601. Any other spelling is cut into its clock time, its zone and its date.
A file has few distinct dates, so the order of day and month is settled once, on all of them.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mapfit.base.arrays import Ints
from mapfit.base.errors import InputError
from mapfit.reading.cells.numbers import PADDING
from mapfit.reading.table import Places, Refusal, Remarks, RowError, distinct, numbers_of

SECOND = 10**9
DAY = 86_400 * SECOND

_ZONE_HOURS = {
    **dict.fromkeys(["Z", "UT", "UTC", "GMT", "WET"], 0),
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "IST": 5.5,
    "SGT": 8,
    "HKT": 8,
    "JST": 9,
    "KST": 9,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}
ZONE_NAMES = "|".join(sorted(_ZONE_HOURS, key=len, reverse=True))
ZONE = rf"(?:(?:GMT|UTC)?[-+]\d\d(?::?\d\d)?|{ZONE_NAMES})\b"
CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
_PARTS = (
    r"^(?:(?P<date>.*?)[\sT:_,-]+)??(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?"
    rf"(?:[\s\xa0{chr(0x202F)}]*(?P<half>[AaPp])\.?[Mm]\.?)?\s*(?P<zone>{ZONE})?(?:\s+(?:{ZONE_NAMES}))?(?P<year>\s+\d{{4}})?(?:\s*[(\[].*[)\]])?$"
)
_COMPACT = r"^(\d{4})-?(\d\d)-?(\d\d)[T_ -](\d\d)[-.]?(\d\d)[-.]?(\d\d)"
_FOUR_FIELDS = r"^\d\d?:[0-2]\d:\d\d:[0-5]\d$"
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NO_YEAR = "%b %d"
_DAY_FIRST = ("%d %m %Y", "%d %m %y", "%d%m%Y", "%d%m%y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y", "%m%d%Y", "%m%d%y")
_YEAR_FIRST = ("%y %m %d", "%y%m%d")
ORDER_NAMES = {"day-first": _DAY_FIRST, "month-first": _MONTH_FIRST, "year-first": _YEAR_FIRST}
_COUNTED = "day numbers"  # 1, 2, 3 or a spreadsheet's, which count only beside a clock time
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
    _NO_YEAR,
)


class Stamps(NamedTuple):
    """`nanoseconds` since the start of the day `dates[codes]`, or since 1970 without dates."""

    nanoseconds: Ints
    zoned: bool
    places: Places
    dates: Sequence[str] = ()
    codes: Ints | None = None


def is_date(text: str) -> bool:
    """Whether this is a date, a time of day, or both."""
    if len(text) > 80 or not re.search(r"\d[-/.: T]|\d{8}T", text):
        return False
    match = re.match(_PARTS, re.sub(_COMPACT, r"\1-\2-\3 \4:\5:\6", text))
    day = (match["date"] or "") + (match["year"] or "") if match else text
    return not day or any(_day(day, order) is not None for order in _ORDERS)


def parse(column: pa.Array, places: Places, date_format: str | None) -> Stamps:
    if column.null_count:
        raise RowError(places[int(np.argmax(numbers_of(column.is_null())))], "the time is missing")
    if not pa.types.is_timestamp(column.type):
        text = pc.utf8_trim(column.cast(pa.string()), PADDING + "[]")
        if date_format and "%" in date_format:
            return _by_format(text, places, date_format)
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                text[:100].cast(pa.timestamp("ns", zone))  # a failing cast is slow, so fail early
                column = text.cast(pa.timestamp("ns", zone))
                break
        else:
            return _by_parts(text, places)
    try:
        exact = column.cast(pa.timestamp("ns", column.type.tz))
    except pa.ArrowInvalid:
        raise InputError("a date lies outside the years 1678 to 2261") from None
    return Stamps(numbers_of(exact.cast(pa.int64())), column.type.tz is not None, places)


def has_day(date_format: str) -> bool:
    return bool(re.search("%[dejmbByYcxFDs]", date_format))


def has_clock(date_format: str) -> bool:
    return bool(re.search("%[HIMScXTRs]", date_format))


def in_iso(column: pa.Array, places: Places, date_format: str) -> pa.Array:
    """Dates alone, or clock times alone, from this format."""
    times = pa.array(parse(column, places, date_format).nanoseconds, pa.timestamp("ns"))
    return times.cast(pa.date32() if has_day(date_format) else pa.time64("ns")).cast(pa.string())


def zero_padded(text: pa.Array, width: int) -> pa.Array:
    """With the leading zeros that a number has lost, up to `width` digits before any fraction."""
    longer = pc.replace_substring_regex(text, r"^(\d)", "0" * width + r"\1")
    return pc.replace_substring_regex(longer, rf"^0*(\d{{{width}}})([.,]|$)", r"\1\2")


def _width(date_format: str) -> int:
    """The number of digits, if the format has nothing else."""
    only_digits = re.fullmatch("(%[YymdHMS])+", date_format)
    return len(date_format) + 2 * date_format.count("Y") if only_digits else 0


def _by_format(text: pa.Array, places: Places, date_format: str) -> Stamps:
    import pandas as pd

    # Else 1232 would be 12:03:02, not 00:12:32.
    if width := _width(date_format.removesuffix(".%f")):
        text = zero_padded(text, width)
        ending = (r"^(\d+)$", r"\1.0") if "%f" in date_format else (r"\.0$", "")
        text = pc.replace_substring_regex(text, *ending)
    elif date_format == "%H%M%S%f":
        text = pc.utf8_lpad(text, 9, "0")
    try:
        times = pd.to_datetime(text.to_pandas(), format=date_format, utc=True, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(f"the date format {date_format!r} is not valid: {error}") from None
    require(
        times.notna().to_numpy(), text, places, f"does not match the date format {date_format!r}"
    )
    found, zoned = times.dt.as_unit("ns").astype("int64").to_numpy(), "%z" in date_format.lower()
    if has_day(date_format):
        return Stamps(found, zoned, places)
    return Stamps(found % DAY, zoned, places, [""], np.zeros(len(found), np.int64))


def _by_parts(written: pa.Array, places: Places) -> Stamps:
    if len(written) >= 20 and pc.all(pc.match_substring_regex(written[:500], _FOUR_FIELDS)).as_py():
        raise Refusal(
            f"{written[0].as_py()!r} may start with a day, or end with a fraction; give its "
            "--date-format, such as %d:%H:%M:%S",
            date_format=["%d:%H:%M:%S"],
        )
    text = pc.replace_substring_regex(written, _COMPACT, r"\1-\2-\3 \4:\5:\6")
    text = pc.replace_substring_regex(text, r"^([^:]*\d)$", r"\1 0:00")  # a date alone
    parts = pc.extract_regex(text, _PARTS)
    require(
        numbers_of(parts.is_valid()), written, places, "is not a date and time; see --date-format"
    )
    hour, minute, second = (
        numbers_of(pc.utf8_lpad(parts.field(name), 1, "0").cast(pa.int64()))
        for name in ("hour", "minute", "second")
    )
    fraction = pc.utf8_rpad(pc.utf8_slice_codeunits(parts.field("fraction"), 0, 9), 9, "0")
    halves, half = distinct(parts.field("half"))
    afternoon = np.array([{"": -1, "a": 0, "p": 12}[name.lower()] for name in halves])[half]
    valid = (hour <= np.where(afternoon < 0, 24, 12)) & (minute < 60) & (second <= 60)
    require(valid, written, places, "is not a valid time")
    zones, zone = distinct(parts.field("zone"))
    zoned = np.array(list(map(bool, zones)))[zone]
    require(
        zoned == zoned[0],
        written,
        places,
        "differs from the earlier rows in having a time zone or not",
    )
    seconds = np.where(afternoon < 0, hour, hour % 12 + afternoon) * 3600 + minute * 60 + second
    seconds -= np.array([_offset(name) for name in zones])[zone]
    days, day = distinct(parts.field("date"))
    years, year = distinct(parts.field("year"))
    pairs, codes = np.unique(day * len(years) + year, return_inverse=True)
    dates = [days[pair // len(years)] + years[pair % len(years)] for pair in pairs]
    return Stamps(
        seconds * SECOND + numbers_of(fraction.cast(pa.int64())),
        bool(zoned[0]),
        places,
        dates,
        codes,
    )


def require(holds: np.ndarray, text: pa.Array, places: Places, fault: str) -> None:
    if not holds.all():
        row = int(np.argmin(holds))
        cell = text[row].as_py()
        raise RowError(places[row], f"{cell[:50]!r} {fault}" if cell else "the time is missing")


def is_stump(last: Stamps, earlier: Stamps) -> bool:
    """Whether a last line that parses has lost its zone, or is just the start of a date."""
    whole = [not s.dates or is_date(f"{s.dates[0]} 0:00".strip()) for s in (last, earlier)]
    return last.zoned != earlier.zoned or whole == [False, True]


def is_clock_only(parts: Sequence[Stamps]) -> bool:
    return all(part.dates and not any(part.dates) for part in parts)


def _offset(zone: str) -> int:
    match = re.search(r"([-+])(\d\d):?(\d\d)?", zone)
    if match is None:
        return int(3600 * _ZONE_HOURS.get(zone, 0))
    return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))


def _day(text: str, order: str) -> int | None:
    """Days since 1970. A date without a year is put into a leap year."""
    if order == _COUNTED:
        return int(text) if re.fullmatch(r"\d{1,5}", text) else None
    plain = re.sub(
        r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\bat\b|(?<=\d)(st|nd|rd|th)\b", " ", text.lower()
    )
    plain = re.sub(rf"({_MONTHS})[a-z]*|[年月日년월일]", r" \1 ", plain)
    plain = " ".join(re.findall(r"\d+|[^\W\d_]+", plain))
    if order in _MONTH_FIRST and "." in text:
        return None  # where dots are used, the day comes first
    if order == _NO_YEAR:
        plain, order = f"2000 {plain}", f"%Y {order}"
    try:
        found = datetime.strptime(plain, order)
    except ValueError:
        return None
    whole = _width(order) in (0, len(plain))
    return (
        found.toordinal() - date(1970, 1, 1).toordinal()
        if whole and 1678 < found.year < 2262
        else None
    )


def joined(parts: Sequence[Stamps], date_format: str | None, remarks: Remarks) -> tuple[Ints, bool]:
    """The times of all batches, and whether they hold the full date.

    Clock times alone stay within one day.
    """
    for part in parts:
        if part.zoned != parts[0].zoned:
            raise RowError(
                part.places[0], "some of the times have a time zone, and others have none"
            )
    dates = list(dict.fromkeys(text for part in parts for text in part.dates))
    order, days = _calendar(dates, parts, date_format) if any(dates) else (None, {"": 0})
    times = np.concatenate(
        [
            p.nanoseconds
            + (0 if p.codes is None else np.array([days[d] for d in p.dates])[p.codes] * DAY)
            for p in parts
        ]
    )
    if order is not None:
        remarks.facts["date_order"] = order
    if order != _NO_YEAR:
        return times, not dates or order not in (None, _COUNTED)
    year = 366 * DAY
    if _day("feb 29", order) not in days.values():
        times = np.where(times >= (_day("mar 1", order) or 0) * DAY, times - DAY, times)
        year -= DAY
    turns = np.cumsum(np.rint(-np.diff(times, prepend=times[0]) / year)).astype(np.int64)
    if turns.any():
        remarks.warnings.append(
            "the times have no year; where they start over, the next one was taken to begin"
        )
    return times + turns * year, False


def _calendar(
    dates: list[str], parts: Sequence[Stamps], date_format: str | None
) -> tuple[str, dict[str, int]]:
    """The one order of year, month and day that fits all dates, and each date's day."""
    excluded = [
        order
        for name, orders in ORDER_NAMES.items()
        if date_format in ORDER_NAMES and name != date_format
        for order in orders
    ]
    readings: dict[str, dict[str, int]] = {
        order: {} for order in (*_ORDERS, _COUNTED) if order not in excluded
    }
    for text in dates:
        fitting = {order: day for order in readings if (day := _day(text, order)) is not None}
        if not fitting:
            part = next(part for part in parts if text in part.dates)
            place = part.places[int(np.argmax(part.codes == list(part.dates).index(text)))]
            raise RowError(
                place,
                f"{text!r} is not a date in the spelling of the other rows; see --date-format"
                if text
                else "the date is missing",
            )
        readings = {order: readings[order] for order in fitting}
        for order, day in fitting.items():
            readings[order][text] = day
    if date_format not in ORDER_NAMES:
        readings = _place_the_year(readings, dates)
    if len({tuple(np.diff(list(days.values()))) for days in readings.values()}) > 1:
        raise Refusal(
            f"in dates such as {dates[0]!r} and {dates[-1]!r}, the day or the month may come "
            "first; say which with --date-format day-first or --date-format month-first",
            date_format=["day-first"],
        )
    order, days = next(iter(readings.items()))
    steps = np.diff(list(days.values()))
    if order == _COUNTED and max(days.values()) <= 366 and (steps < 0).any() and (steps > 0).any():
        raise InputError(
            "the days' numbers start over, as those of a month do; "
            "name the whole date, as in --column year+month+day+time"
        )
    return order, days


def _place_the_year(
    readings: dict[str, dict[str, int]], dates: list[str]
) -> dict[str, dict[str, int]]:
    """A year of two digits comes last, unless the dates lie closer together with it first.

    That is usual for YYMMDD. With separators it is rare, and so has to be confirmed.
    """
    spans = {order: max(days.values()) - min(days.values()) for order, days in readings.items()}
    first = next((order for order in _YEAR_FIRST if order in readings), None)
    others = {order: days for order, days in readings.items() if order != first}
    if first is None or any(spans[order] <= spans[first] for order in others):
        return others
    if _width(first):
        return {first: readings[first]}
    raise Refusal(
        f"in dates such as {dates[0]!r} and {dates[-1]!r}, the year may come first or last; "
        "say --date-format year-first, day-first or month-first",
        date_format=["year-first"],
    )
