"""Date-times from text, as nanoseconds since 1970.

Arrow parses ISO 8601. Any other spelling is cut into its clock time, its zone and its date.
The dates of all batches are then read together, in `calendar`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mapfit.base.arrays import Ints
from mapfit.base.errors import InputError
from mapfit.reading.cells import calendar, zones
from mapfit.reading.cells.numbers import PADDING
from mapfit.reading.table import Places, Refusal, RowError, distinct, numbers_of, texts

SECOND, DAY = zones.SECOND, calendar.DAY
ORDER_NAMES = calendar.ORDER_NAMES
ZONE_NAMES = zones.NAMES
ZONE = rf"(?:(?:GMT|UTC)?[-+]\d\d(?::?\d\d)?|{ZONE_NAMES})\b"
CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
_PARTS = (
    r"^(?:(?P<date>.*?)[\sT:_,-]+)??(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?"
    rf"(?:[\s\xa0{chr(0x202F)}]*(?P<half>[AaPp])\.?[Mm]\.?)?\s*(?P<zone>{ZONE})?(?:\s+(?:{ZONE_NAMES}))?(?P<year>\s+\d{{4}})?(?:\s*[(\[].*[)\]])?$"
)
_COMPACT = r"^(\d{4})-?(\d\d)-?(\d\d)[T_ -](\d\d)[-.]?(\d\d)[-.]?(\d\d)"
_FOUR_FIELDS = r"^\d\d?:[0-2]\d:\d\d:[0-5]\d$"
_PROBES = 64  # the rows of a batch whose offsets are looked at
_RECENT = 1_600_000_000 * SECOND  # where a time has no date, its zone is looked up for this one


class Stamps(NamedTuple):
    """The date-times of one batch, as far as they can be read without the other batches.

    Attributes:
        nanoseconds: since the start of the day `dates[codes]`, or since 1970 without dates.
        zoned: whether they are written with an offset or a zone.
        offsets: of some of the rows, by row. Such offsets are taken off the `nanoseconds`.
        abbreviated: the rows of each abbreviation of a zone, as a mask. Those are not taken off.
        zone: the one that a typed column states.
    """

    nanoseconds: Ints
    zoned: bool
    places: Places
    dates: Sequence[str] = ()
    codes: Ints | None = None
    offsets: Mapping[int, int] = {}
    abbreviated: Mapping[str, NDArray[np.bool_]] = {}
    zone: tzinfo | None = None


class Moments(NamedTuple):
    """The date-times of a whole column.

    Attributes:
        nanoseconds: in UTC if there is a `zone`, and otherwise as written.
        is_absolute: whether they hold the full date, and so count from 1970.
        zoned: whether they are written with an offset or a zone.
        order: of year, month and day, unless that is ISO's or a given format's.
        order_is_open: whether another order fits too, and gives the same gaps on other days.
        zone: the given one, or else the log's own, which may be the offset of its earliest time.
        offsets: those that are written, in seconds, as they follow each other in time.
    """

    nanoseconds: Ints
    is_absolute: bool
    zoned: bool
    order: str | None
    order_is_open: bool
    zone: tzinfo | None
    offsets: tuple[int, ...]
    warnings: tuple[str, ...]


def is_date(text: str) -> bool:
    """Whether this is a date, a time of day, or both."""
    if len(text) > 80 or not re.search(r"\d[-/.: T]|\d{8}T", text):
        return False
    match = re.match(_PARTS, re.sub(_COMPACT, r"\1-\2-\3 \4:\5:\6", text))
    day = (match["date"] or "") + (match["year"] or "") if match else text
    return not day or calendar.is_day(day)


def parse(column: pa.Array, places: Places, date_format: str | None) -> Stamps:
    if column.null_count:
        raise RowError(places[int(np.argmax(numbers_of(column.is_null())))], "the time is missing")
    if pa.types.is_timestamp(column.type):
        return _typed(column, places)
    text = pc.utf8_trim(column.cast(pa.string()), PADDING + "[]")
    if date_format and "%" in date_format:
        return _by_format(text, places, date_format)
    return _by_arrow(text, places) or _by_parts(text, places)


def instant(text: str, zone: tzinfo | None) -> int | None:
    """One date-time in ISO 8601, or None. Without an offset it is in the zone, or else in UTC."""
    stamps = _by_arrow(texts([text.strip(PADDING)]), range(1))
    if stamps is None:
        return None
    if stamps.zoned or zone is None:
        return int(stamps.nanoseconds[0])
    try:
        times, repeats = zones.to_utc(stamps.nanoseconds, zone, int)
    except RowError:
        raise InputError(f"the clocks of {zone} skipped {text}") from None
    if any(change.holds(stamps.nanoseconds)[0] for change in repeats):
        raise InputError(f"{text} came twice on the clocks of {zone}; add its offset, as in +01:00")
    return int(times[0])


def _typed(column: pa.Array, places: Places) -> Stamps:
    stated = column.type.tz
    try:
        exact = column.cast(pa.timestamp("ns", stated))
    except pa.ArrowInvalid:
        raise InputError("a date lies outside the years 1678 to 2261") from None
    zone = zones.of_column(stated) if stated else None
    return Stamps(numbers_of(exact.cast(pa.int64())), stated is not None, places, zone=zone)


def _by_arrow(text: pa.Array, places: Places) -> Stamps | None:
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            text[:100].cast(pa.timestamp("ns", zone))  # a failing cast is slow, so fail early
            times = numbers_of(text.cast(pa.timestamp("ns", zone)).cast(pa.int64()))
            return Stamps(times, bool(zone), places, offsets=_offsets_in(text) if zone else {})
    return None


def _probed(count: int) -> list[int]:
    """Some rows, with the first and the last. Offsets change too rarely to look at every row."""
    return [*range(0, count, 1 + count // _PROBES), count - 1] if count else []


def _offsets_in(text: pa.Array) -> dict[int, int]:
    found = {row: zones.written_offset(text[row].as_py()) for row in _probed(len(text))}
    return {row: offset for row, offset in found.items() if offset is not None}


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


def _by_format(text: pa.Array, places: Places, date_format: str) -> Stamps:
    import pandas as pd

    # Else 1232 would be 12:03:02, not 00:12:32.
    if width := calendar.digits_in(date_format.removesuffix(".%f")):
        text = zero_padded(text, width)
        ending = (r"^(\d+)$", r"\1.0") if "%f" in date_format else (r"\.0$", "")
        text = pc.replace_substring_regex(text, *ending)
    elif date_format == "%H%M%S%f":
        text = pc.utf8_lpad(text, 9, "0")
    try:
        times = pd.to_datetime(text.to_pandas(), format=date_format, utc=True, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(f"the date format {date_format!r} is not valid: {error}") from None
    is_read = times.notna().to_numpy()
    require(is_read, text, places, f"does not match the date format {date_format!r}")
    found = times.dt.as_unit("ns").astype("int64").to_numpy()
    zoned = "%z" in date_format.lower()
    offsets = _offsets_in(text) if date_format.endswith("%z") else {}
    if has_day(date_format):
        return Stamps(found, zoned, places, offsets=offsets)
    return Stamps(found % DAY, zoned, places, [""], np.zeros(len(found), np.int64), offsets)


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
    check = partial(require, text=written, places=places)
    check(numbers_of(parts.is_valid()), fault="is not a date and time; see --date-format")
    nanoseconds, is_valid = _time_of_day(parts)
    check(is_valid, fault="is not a valid time")

    names, zone = distinct(parts.field("zone"))
    zoned = np.array(list(map(bool, names)))[zone]
    check(zoned == zoned[0], fault="differs from the earlier rows in having a time zone or not")
    known = [zones.written_offset(name) for name in names]
    nanoseconds -= np.array([(offset or 0) * SECOND for offset in known])[zone]
    offsets = {row: known[zone[row]] for row in _probed(len(zone))}

    days, day = distinct(parts.field("date"))
    years, year = distinct(parts.field("year"))
    pairs, codes = np.unique(day * len(years) + year, return_inverse=True)
    return Stamps(
        nanoseconds,
        bool(zoned[0]),
        places,
        [days[pair // len(years)] + years[pair % len(years)] for pair in pairs],
        codes,
        {row: offset for row, offset in offsets.items() if offset is not None},
        {name: zone == k for k, name in enumerate(names) if name and known[k] is None},
    )


def _time_of_day(parts: pa.StructArray) -> tuple[Ints, NDArray[np.bool_]]:
    """In nanoseconds, and whether a clock can show it."""
    hour, minute, second = (
        numbers_of(pc.utf8_lpad(parts.field(name), 1, "0").cast(pa.int64()))
        for name in ("hour", "minute", "second")
    )
    fraction = pc.utf8_rpad(pc.utf8_slice_codeunits(parts.field("fraction"), 0, 9), 9, "0")
    halves, half = distinct(parts.field("half"))
    afternoon = np.array([{"": -1, "a": 0, "p": 12}[name.lower()] for name in halves])[half]
    is_valid = (hour <= np.where(afternoon < 0, 24, 12)) & (minute < 60) & (second <= 60)
    seconds = np.where(afternoon < 0, hour, hour % 12 + afternoon) * 3600 + minute * 60 + second
    return seconds * SECOND + numbers_of(fraction.cast(pa.int64())), is_valid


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


def moments(parts: Sequence[Stamps], date_format: str | None, zone: tzinfo | None) -> Moments:
    """The times of all batches, in the file's order. Those without an offset are in the zone."""
    found = as_written(parts, date_format, zone)
    if zone is None or found.zoned:
        return found
    if not found.is_absolute:
        warning = "the times lack the full date, so --timezone cannot correct them for summer time"
        return found._replace(warnings=(*found.warnings, warning))
    times, warnings = zones.by_order(found.nanoseconds, zone, _place_in(parts))
    return found._replace(nanoseconds=times, zone=zone, warnings=(*found.warnings, *warnings))


def _place_in(parts: Sequence[Stamps]) -> Callable[[int], int]:
    """Gives the line of a row, counted through all the batches."""
    return lambda row: int(np.concatenate([part.places for part in parts])[row])


def as_written(parts: Sequence[Stamps], date_format: str | None, zone: tzinfo | None) -> Moments:
    """Times without an offset stay on their own clock; the zone only explains abbreviations.

    Clock times alone stay within one day.
    """
    zoned = parts[0].zoned
    for part in parts:
        if part.zoned != zoned:
            raise RowError(
                part.places[0], "some of the times have a time zone, and others have none"
            )
    dates = list(dict.fromkeys(text for part in parts for text in part.dates))
    order, days, is_open = None, {"": 0}, False
    if any(dates):
        order, days, is_open = calendar.days_of(dates, date_format, partial(_place_of_date, parts))
    is_absolute = not dates or order not in (None, calendar.COUNTED, calendar.NO_YEAR)
    times = np.concatenate([_with_days(part, days) for part in parts])
    warnings: tuple[str, ...] = ()
    if order == calendar.NO_YEAR:
        times, warnings = calendar.through_the_years(times, days)
    offsets = _take_off_abbreviations(times, parts, zone, is_absolute)
    own = parts[0].zone or (zones.fixed(offsets[0]) if offsets else None)
    shown_in = (zone or own or zones.fixed(0)) if zoned else None
    return Moments(times, is_absolute, zoned, order, is_open, shown_in, offsets, warnings)


def _place_of_date(parts: Sequence[Stamps], text: str) -> int:
    part = next(part for part in parts if text in part.dates)
    return int(part.places[int(np.argmax(part.codes == part.dates.index(text)))])


def _with_days(part: Stamps, days: Mapping[str, int]) -> Ints:
    if part.codes is None:
        return part.nanoseconds
    times: Ints = part.nanoseconds + np.array([days[text] * DAY for text in part.dates])[part.codes]
    return times


def _take_off_abbreviations(
    times: Ints, parts: Sequence[Stamps], zone: tzinfo | None, is_absolute: bool
) -> tuple[int, ...]:
    """Changes the times in place, and gives all the offsets as they follow each other."""
    names = {name for part in parts for name in part.abbreviated}
    ends = np.cumsum([len(part.nanoseconds) for part in parts])
    seen: list[tuple[int, int]] = []
    for part, batch in zip(parts, np.split(times, ends[:-1]), strict=True):
        seen += [(int(batch[row]), offset) for row, offset in part.offsets.items()]
        for name, rows in part.abbreviated.items():
            around = int(batch[np.argmax(rows)]) if is_absolute else _RECENT
            offset = zones.offset_of(name, names, zone, around)
            batch[rows] -= offset * SECOND
            seen += [(int(batch[rows].min()), offset), (int(batch[rows].max()), offset)]
    return tuple(offset for offset, _ in groupby(offset for _, offset in sorted(seen)))
