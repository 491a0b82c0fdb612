"""Time zones by name, and moments on the clock of a zone.

A moment in a known zone carries the fixed offset that the zone had then. Python subtracts two
moments of one `ZoneInfo` by their clock faces, which is an hour off across a change to summer time.
"""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import TypeAlias
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from mapfit.base.errors import InputError

Moment: TypeAlias = date | np.datetime64 | str

_OFFSET = re.compile(r"(?:UTC)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d)(?::([0-5]\d))?)?")


def zone_of(name: str) -> tzinfo:
    """The zone of an IANA name such as "Europe/Berlin", of "UTC", or of an offset like "+02:00"."""
    text = str(name).strip()
    if text.upper() in ("UTC", "Z"):
        return UTC
    if offset := _OFFSET.fullmatch(text.upper()):
        hours, minutes, seconds = (int(part or 0) for part in offset.groups()[1:])
        ahead = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        return timezone(ahead if offset[1] == "+" else -ahead)
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown time zone {name!r}. {_zone_hint(text)}") from None


def _zone_hint(text: str) -> str:
    wanted = text.lower().replace(" ", "_")
    for name in sorted(available_timezones()):
        if wanted in (name.lower(), name.lower().rpartition("/")[2]):
            return f"Did you mean {name!r}?"
    return "Give a name such as Europe/Berlin, or UTC, or an offset such as +02:00"


def zone_name(moment: datetime) -> str | None:
    """The name of the moment's zone, or else its offset. It is None for a naive moment."""
    offset = moment.utcoffset()
    if offset is None:
        return None
    # zoneinfo keeps the name in `key`, and pytz in `zone`.
    name = getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)
    return str(name) if name else offset_name(offset)


def offset_name(offset: timedelta) -> str:
    """As in "+02:00", or "UTC" for none."""
    return str(timezone(offset)).removeprefix("UTC") or "UTC"


def as_moment(what: str, moment: Moment) -> datetime:
    """A plain `datetime` from ISO 8601 text, a date, or a date-time of NumPy or pandas."""
    given = moment.astype("datetime64[us]").item() if isinstance(moment, np.datetime64) else moment
    try:
        if isinstance(given, datetime):
            return datetime.combine(given.date(), given.timetz())
        if isinstance(given, date):
            return datetime(given.year, given.month, given.day)
        return datetime.fromisoformat(str.strip(given))
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be a date-time such as 2024-03-01T08:00:00, not {moment!r}"
        ) from None


def in_zone(moment: datetime, zone: str | None) -> datetime:
    """The moment on the zone's clock. A naive one is read on that clock.

    Of the hour that repeats in autumn, a naive moment is in the first pass unless its `fold` is 1.
    """
    if zone is None:
        return moment
    clock = zone_of(zone)
    aware = moment if moment.tzinfo else moment.replace(tzinfo=clock)
    try:
        shown = aware.astimezone(UTC).astimezone(clock)
    except OverflowError:
        raise InputError(f"{moment.isoformat()} is too near the end of the calendar") from None
    if moment.tzinfo is None and shown.replace(tzinfo=None) != moment:
        raise InputError(
            f"there is no {moment.isoformat()} in {zone}, where the clocks skipped that time"
        )
    return shown.replace(tzinfo=timezone(shown.utcoffset() or timedelta()), fold=0)


def later(moment: datetime, seconds: float, zone: str | None) -> datetime:
    """What the zone's clock shows once these seconds have truly passed."""
    try:
        return in_zone(in_zone(moment, zone) + timedelta(seconds=seconds), zone)
    except OverflowError:
        raise InputError(
            f"{seconds:g} s after {moment.isoformat()} is beyond the calendar; check the unit"
        ) from None


def checked_clock(start: Moment | None, zone: str | None) -> tuple[datetime | None, str | None]:
    """A start on its own clock, and the usual name of that clock's zone.

    Without a `zone`, the start's own is taken. Without a start there is no clock, and so no zone.
    """
    clock = None if zone is None else zone_of(zone)
    if start is None:
        return None, None
    moment = as_moment("the start", start)
    name = zone_name(moment if clock is None else moment.replace(tzinfo=clock))
    return in_zone(moment, name), name
