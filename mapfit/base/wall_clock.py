"""What a clock on the wall shows as time passes, through changes to summer time.

Elapsed time is in true seconds since a start. Wall time is what the face shows, in seconds since
a Monday's midnight, so that whole days of it tell the date and the weekday.
"""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError
from mapfit.base.zones import Moment, as_moment, in_zone, later, zone_of

HOUR, DAY, WEEK = 3600, 86_400, 604_800
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONDAY = datetime(1970, 1, 5)
_SAME = 1e-4  # seconds; moments are rounded to microseconds


def day_number(day: date) -> int:
    """Days since a Monday."""
    return day.toordinal() - _MONDAY.toordinal()


def date_of(number: int) -> date:
    return _MONDAY.date() + timedelta(days=int(number))


def midnight(day: date, zone: str | None) -> datetime:
    """The day's first moment, also where the clocks skip 00:00."""
    return in_zone(datetime.combine(day, time(), zone_of(zone) if zone else None), zone)


def next_midnight(moment: datetime, zone: str | None) -> datetime:
    """It is the moment itself if that is a midnight."""
    today = midnight(moment.date(), zone)
    return today if today == moment else midnight(moment.date() + timedelta(days=1), zone)


def on_clock(what: str, moment: Moment, zone: str | None) -> datetime:
    """A user's date or date-time on the clock of a zone. If none is known, it keeps its own."""
    given = as_moment(what, moment)
    if given.tzinfo is None and given.time() == time():
        return midnight(given.date(), zone)
    return in_zone(given, zone)


@dataclass(frozen=True)
class Clock:
    start: datetime
    zone: str | None

    def moment(self, elapsed: float) -> datetime:
        return later(self.start, float(elapsed), self.zone)

    def elapsed(self, moment: datetime) -> float:
        """A moment without an offset is read on this clock."""
        if moment.tzinfo and not self.start.tzinfo:
            raise InputError(
                f"{moment.isoformat()} has an offset, but the log's time zone is unknown; "
                "give --timezone, or leave the offset out"
            )
        zone = self.zone or (self.start.tzinfo and self.start.strftime("%z"))
        return (in_zone(moment, zone or None) - self.start).total_seconds()

    def after_days(self, days: int) -> float:
        """The time until the face shows the same again, so many days later."""
        face = self.start.replace(tzinfo=None) + timedelta(days=days)
        clock = zone_of(self.zone) if self.zone else self.start.tzinfo
        return self.elapsed(face.replace(tzinfo=clock))

    def wall(self, elapsed: Floats) -> Floats:
        begins, leads = self._stretches(float(np.min(elapsed)), float(np.max(elapsed)))
        return elapsed + leads[np.searchsorted(begins, elapsed, side="right") - 1]

    def datetimes(self, elapsed: Floats) -> NDArray[np.datetime64]:
        """For NumPy, which knows no zones: in UTC, unless the clock has no offset."""
        start = self.start.replace(tzinfo=None) - (self.start.utcoffset() or timedelta())
        return np.datetime64(start, "us") + np.rint(elapsed * 1e6).astype("timedelta64[us]")

    def iso_texts(self, elapsed: Floats) -> NDArray[np.str_]:
        """What the face shows at these rising times, with its offset if that is known."""
        moments, texts = self.datetimes(elapsed), [np.empty(0, str)]
        begins = self._stretches(elapsed[0], elapsed[-1])[0] if len(elapsed) else elapsed
        for begin, part in zip(
            begins, np.split(moments, np.searchsorted(elapsed, begins[1:])), strict=False
        ):
            first = self.moment(begin)
            shown = np.datetime_as_string(part + np.timedelta64(first.utcoffset() or timedelta()))
            texts.append(np.char.add(shown, first.isoformat(timespec="seconds")[19:]))
        return np.concatenate(texts)

    def edges(self, step: float, first: float, last: float, origin: float = 0.0) -> Floats:
        """`first`, `last`, and between them each time that the face reaches a multiple of `step`.

        The multiples count from the wall time `origin`.
        """
        begins, leads = self._stretches(first, last)
        found, shown = [], math.inf
        for begin, end, lead in zip(begins, [*begins[1:], last], leads - origin, strict=True):
            multiples = np.arange(math.ceil(min(shown, begin + lead) / step), (end + lead) / step)
            found.append(np.maximum(multiples * step - lead, begin))  # the face may jump over one
            shown = end + lead
        inner = np.unique(np.concatenate(found))
        inner = inner[(inner > first + _SAME) & (inner < last - _SAME)]
        return np.concatenate([[first], inner, [last]])

    def _lead(self, elapsed: float) -> float:
        """Wall time less elapsed time."""
        face = self.start.replace(tzinfo=None) - _MONDAY
        offsets = self.moment(elapsed).utcoffset(), self.start.utcoffset()
        if offsets[0] is not None and offsets[1] is not None:
            face += offsets[0] - offsets[1]
        return face.total_seconds()

    def _stretches(self, first: float, last: float) -> tuple[Floats, Floats]:
        """When each stretch with one offset begins, and its lead."""
        begins, leads = [first], [self._lead(first)]
        days = np.append(np.arange(first, last, DAY), last) if self.zone else ()
        for day in days:
            if (lead := self._lead(day)) != leads[-1]:
                before, after = day - DAY, day
                while after - before > 0.25:
                    middle = (before + after) / 2
                    has_changed = self._lead(middle) == lead
                    before, after = (before, middle) if has_changed else (middle, after)
                begins.append(max(round(after + lead) - lead, first))  # on a whole second
                leads.append(lead)
        return np.array(begins), np.array(leads)
