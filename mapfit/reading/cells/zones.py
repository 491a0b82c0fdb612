"""Time zones: their abbreviations, and the way from a local clock to UTC.

Times are nanoseconds since 1970, and offsets are seconds east of UTC. A wall time is what the
local clock shows, counted as if it were UTC.
"""

import re
from collections.abc import Callable, Collection
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Ints
from mapfit.reading.table import Refusal, RowError

SECOND = 10**9
_DAY = 86_400  # seconds
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SEASONS = 200 * _DAY  # within this of any date, a zone has had both its summer and its winter
_LATE = 300 * SECOND  # a line that is logged late may stand among those so much later
_NEAR = 50  # the rows beside a repeated hour that show the log's usual disorder
_LEAST_DISORDER = 10 * SECOND  # which any log may have, even if its other rows show none
_CLEARLY = 4  # a clock's step back counts if it is so many times the disorder that is left

_HOURS = {
    0: "Z UT UTC GMT WET",
    1: "WEST CET MEZ",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK IDT",
    8: "SGT HKT AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
    -4: "EDT",
    -5: "EST CDT",
    -6: "MDT",
    -7: "MST PDT",
    -8: "PST AKDT",
    -9: "AKST",
    -10: "HST",
}
_OFFSETS = {name: int(3600 * hours) for hours, names in _HOURS.items() for name in names.split()}
# The hours that each may mean, by a zone that uses it so.
_AMBIGUOUS: dict[str, dict[str, float]] = {
    "IST": {"Asia/Kolkata": 5.5, "Europe/Dublin": 1, "Asia/Jerusalem": 2},
    "CST": {"America/Chicago": -6, "Asia/Shanghai": 8, "America/Havana": -5},
    "BST": {"Europe/London": 1, "Asia/Dhaka": 6},
}
# Beside the name of its other season, such an abbreviation has its first meaning.
_OTHER_SEASON = {"CST": "CDT", "BST": "GMT"}
NAMES = "|".join(sorted([*_OFFSETS, *_AMBIGUOUS], key=len, reverse=True))


class _Period(NamedTuple):
    """From `start`, in seconds since 1970, a zone has this offset and this name."""

    start: int
    offset: int
    name: str


class Change(NamedTuple):
    """A zone's clock skips or repeats the wall times from `first` up to `last`."""

    first: int
    last: int
    is_repeated: bool

    def holds(self, wall: Ints) -> NDArray[np.bool_]:
        return (self.first <= wall) & (wall < self.last)


def written_offset(text: str) -> int | None:
    """Of `+05:30`, `GMT-0800` or `Z` at the end of the text."""
    if match := re.search(r"([-+])(\d\d):?(\d\d)?$", text):
        seconds = 3600 * int(match[2]) + 60 * int(match[3] or 0)
        return seconds if match[1] == "+" else -seconds
    return 0 if re.search(r"(?<![A-Z])(Z|UTC)$", text) else None


def fixed(offset: int) -> tzinfo:
    return timezone(timedelta(seconds=offset))


def of_column(name: str) -> tzinfo | None:
    """The zone that a typed column states."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        offset = written_offset(name)
        return None if offset is None else fixed(offset)


def offset_of(name: str, others: Collection[str], zone: tzinfo | None, time: int) -> int:
    """What an abbreviation means around that time. `others` are the rest of those in the file."""
    periods = [] if zone is None else _periods(zone, time, time, _SEASONS)
    named = [period for period in periods if period.name == name]
    if named:
        begun = [period for period in named if period.start * SECOND <= time]
        return (begun[-1] if begun else named[0]).offset
    if name in _OFFSETS:
        return _OFFSETS[name]
    meanings = [int(3600 * hours) for hours in _AMBIGUOUS[name].values()]
    for period in periods:
        has_no_name = re.search(r"\d", period.name)
        if has_no_name and period.offset in meanings:
            return period.offset
    if _OTHER_SEASON.get(name) in others:
        return meanings[0]
    cause = "means several offsets" if zone is None else f"is not used in the zone {zone}"
    raise Refusal(
        f"the abbreviation {name} {cause}; name the log's own zone with --timezone, "
        f"such as {' or '.join(_AMBIGUOUS[name])}",
        timezone=list(_AMBIGUOUS[name]),
    )


def to_wall(time: int, zone: tzinfo) -> int:
    return time + _period_at(time // SECOND, zone).offset * SECOND


def to_utc(wall: Ints, zone: tzinfo, place: Callable[[int], int]) -> tuple[Ints, list[Change]]:
    """With a repeated wall time at its first pass, and the changes that repeat any."""
    periods = _periods(zone, int(wall.min()), int(wall.max()), 2 * _DAY)
    changes = []
    for before, after in pairwise(periods):
        first, last = sorted((after.start + period.offset) * SECOND for period in (before, after))
        changes.append(Change(first, last, after.offset < before.offset))
    times = wall - periods[0].offset * SECOND
    for change in changes:
        length = change.last - change.first
        shift = length if change.is_repeated else -length
        np.add(times, shift, out=times, where=wall >= change.last)
        if not change.is_repeated:
            _refuse_skipped(wall, change, zone, place)
    return times, [change for change in changes if change.is_repeated]


def _refuse_skipped(wall: Ints, change: Change, zone: tzinfo, place: Callable[[int], int]) -> None:
    rows = np.flatnonzero(change.holds(wall))
    # Where the clock skips midnight, a date alone still means the start of its day.
    rows = rows[wall[rows] % (_DAY * SECOND) > 0]
    if len(rows):
        shown = np.datetime64(int(wall[rows[0]]) // SECOND, "s")
        raise RowError(
            place(int(rows[0])),
            f"the clocks of {zone} skipped {shown}, so the log is on another clock; "
            "give that one as --timezone",
        )


def by_order(wall: Ints, zone: tzinfo, place: Callable[[int], int]) -> tuple[Ints, list[str]]:
    """UTC for rows that are in the order of time or its reverse, and any warning.

    Their order tells which pass through a repeated hour each belongs to.
    """
    times, repeats = to_utc(wall, zone, place)
    unsettled: list[Ints] = []
    for change in repeats:
        for run in _runs(wall, change):
            is_second, is_settled = _passes(wall, run, change)
            times[run[is_second]] += change.last - change.first
            if not is_settled:
                unsettled.append(run)
    if not unsettled:
        return times, []
    rows = np.concatenate(unsettled)
    shown = np.datetime64(int(wall[rows[0]]) // SECOND, "s")
    return times, [
        f"{len(rows):,} of the times, such as {shown}, came twice on the clocks of {zone}, and "
        "the order of the rows does not tell which is meant; they may be off by an hour"
    ]


def _runs(wall: Ints, change: Change) -> list[Ints]:
    """The rows in a repeated hour. Joined files, or several series, go through it several times."""
    near = np.flatnonzero((change.first - _LATE <= wall) & (wall < change.last + _LATE))
    stretches = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)
    runs = [rows[change.holds(wall[rows])] for rows in stretches]
    return [run for run in runs if len(run)]


def _passes(wall: Ints, run: Ints, change: Change) -> tuple[NDArray[np.bool_], bool]:
    """Which of these rows belong to the second pass, and whether that is certain."""
    reach = max(_NEAR, len(run))
    before = wall[: run[0]][::-1][:reach]  # on both sides, the nearest row comes first
    after = wall[run[-1] + 1 :][:reach]
    if len(before):
        is_falling = before[0] >= change.last
    elif len(after):
        is_falling = after[0] < change.first
    else:
        is_falling = np.sign(np.diff(wall)).sum() < 0
    if is_falling:
        before, after = after, before
    direction = -1 if is_falling else 1
    inside = wall[run][::direction]
    # Where another file or series starts, the rows leave their side of the change.
    before = before[np.logical_and.accumulate(before < change.first)]
    after = after[np.logical_and.accumulate(after >= change.last)]
    length = change.last - change.first
    if np.ptp(inside):
        disorder = max(_disorder(before[:_NEAR][::-1]), _disorder(after[:_NEAR]))
        is_second = _after_the_step_back(inside, length, disorder)
    else:
        beside = max(np.sum(before == inside[0] - length), np.sum(after == inside[0] + length))
        # Hourly counts have the hour twice, each time with as many rows as the hour beside it.
        is_second = np.arange(len(run)) >= beside if len(run) == 2 * beside else None
    if is_second is not None:
        return is_second[::direction], True
    starts_in_it = len(after) > 0 and not len(before)
    return np.full(len(run), starts_in_it), False


def _after_the_step_back(inside: Ints, length: int, disorder: int) -> NDArray[np.bool_] | None:
    """None unless the clock's step back stands out from the log's usual `disorder`."""
    steps = np.diff(inside)
    at_one_step = np.arange(len(inside)) > np.argmin(steps)
    # In a busy log, lines from both sides of the change may be mixed.
    unwrapped = np.cumsum(np.append(0, np.rint(-steps / length))) > 0
    disorder = max(disorder, _LEAST_DISORDER)
    for is_second in (at_one_step, unwrapped):
        if -steps.min() > _CLEARLY * max(disorder, _disorder(inside + length * is_second)):
            return is_second
    return None


def _disorder(times: Ints) -> int:
    """The largest step back."""
    return int(-np.diff(times).min(initial=0))


def _period_at(second: int, zone: tzinfo) -> _Period:
    local = (_EPOCH + timedelta(seconds=second)).astimezone(zone)
    offset = local.utcoffset() or timedelta()
    return _Period(second, int(offset.total_seconds()), local.tzname() or "")


def _periods(zone: tzinfo, first: int, last: int, margin: int) -> list[_Period]:
    """The standard library does not list a zone's changes, so each day is looked at."""
    start, stop = first // SECOND - margin, last // SECOND + margin
    periods = [_period_at(start, zone)]
    for day in range(start, stop, _DAY):
        low, found = day, _period_at(day + _DAY, zone)
        if found[1:] == periods[-1][1:]:
            continue
        while found.start - low > 1:
            middle = _period_at((low + found.start) // 2, zone)
            if middle[1:] == periods[-1][1:]:
                low = middle.start
            else:
                found = middle
        periods.append(found)
    return periods
