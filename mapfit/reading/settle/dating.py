"""Where a column's times lie in the calendar, and on which clock they are shown."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from fractions import Fraction
from typing import NamedTuple

from mapfit.base.errors import InputError
from mapfit.base.zones import offset_name, zone_name
from mapfit.reading.table import Remarks

_1970 = datetime(1970, 1, 1, tzinfo=UTC)


class Dating(NamedTuple):
    """Attributes:
    origin: the seconds from 1970 to the time 0.
    zone: the log's own clock. Where that is unknown, its times are kept as if they were UTC.
    is_named: whether the user named that zone.
    tick: the seconds that a moment is rounded to. A day's fraction holds few whole seconds exactly.
    """

    origin: Fraction
    zone: tzinfo | None
    is_named: bool = False
    tick: Fraction = Fraction(1, 10**9)

    def moment(self, seconds: Fraction) -> datetime:
        """What the log's clock shows so long after the time 0, to the microsecond."""
        rounded = round((self.origin + seconds) / self.tick) * self.tick
        in_utc = _1970 + timedelta(microseconds=rounded * 10**6 // 1)
        return in_utc.astimezone(self.zone) if self.zone else in_utc.replace(tzinfo=None)


def decide_zone(dating: Dating, zoned: bool | None, remarks: Remarks) -> None:
    """`zoned` tells whether the cells have a zone, and is None for numbers."""
    name = zone_name(dating.moment(-dating.origin))
    if dating.is_named:
        remarks.decide("time zone", name, "--timezone says so", timezone=name)
    elif name is None:
        remarks.decide("time zone", "unknown", "the times have no offset; --timezone names one")
    else:
        reason = "the times are written with it" if zoned else "numbers count from a date in UTC"
        remarks.decide("time zone", name, reason)


def warn_of_changing_offsets(offsets: Sequence[int], dating: Dating, remarks: Remarks) -> None:
    """`offsets` are in seconds, in the order of time."""
    if len(offsets) > 1 and not dating.is_named:
        first, second = (offset_name(timedelta(seconds=offset)) for offset in offsets[:2])
        remarks.warnings.append(
            f"the times' offset changes from {first} to {second}. The gaps are right, but all "
            f"times of day are shown at {first}; name the log's --timezone to follow its clock"
        )


def no_dates(holds: str) -> InputError:
    """For a `--timezone` that cannot apply."""
    return InputError(f"--timezone needs dates, but the file holds {holds}; leave it out")
