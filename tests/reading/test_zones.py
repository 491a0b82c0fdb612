"""Date-times on a local clock, against the standard library's way from UTC to that clock."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from mapfit import InputError
from mapfit.reading.cells import dates
from mapfit.reading.table import RowError, texts

BERLIN = ZoneInfo("Europe/Berlin")
AUTUMN = int(datetime(2024, 10, 27, 1, tzinfo=UTC).timestamp())
CHANGES = [
    ("Europe/Berlin", AUTUMN),
    ("Europe/Berlin", int(datetime(2024, 3, 31, 1, tzinfo=UTC).timestamp())),
    ("Europe/Dublin", AUTUMN),
    ("America/Chicago", int(datetime(2024, 11, 3, 7, tzinfo=UTC).timestamp())),
    ("Australia/Lord_Howe", int(datetime(2024, 4, 6, 15, tzinfo=UTC).timestamp())),
]
PLAIN = "%Y-%m-%d %H:%M:%S"


def spelled(seconds, zone, pattern=PLAIN):
    return [datetime.fromtimestamp(int(s), zone).strftime(pattern) for s in seconds]


def moments(cells, zone=None, date_format=None):
    """In batches of 70 rows."""
    parts = [
        dates.parse(texts(cells[k : k + 70]), range(k + 1, k + 71)[: len(cells) - k], date_format)
        for k in range(0, len(cells), 70)
    ]
    return dates.moments(parts, date_format, zone)


def around(change, seed=0):
    return change + np.sort(np.random.default_rng(seed).integers(-9000, 9000, 300))


def assert_read(seconds, zone, pattern=PLAIN):
    found = moments(spelled(seconds, zone, pattern), zone)
    assert_array_equal(found.nanoseconds, np.asarray(seconds) * 10**9)
    assert (found.zone, found.warnings) == (zone, ())


@pytest.mark.parametrize(("name", "change"), CHANGES)
@pytest.mark.parametrize("pattern", [PLAIN, "%d %b %Y %I:%M:%S %p", f"{PLAIN} %Z", f"{PLAIN}%z"])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_change_of_the_clocks_leaves_the_times_right(name, change, pattern, direction):
    assert_read(around(change)[::direction], ZoneInfo(name), pattern)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("step", [900, 3600])
def test_counts_of_several_series_have_the_repeated_hour_twice(direction, step):
    grid = AUTUMN + step * np.arange(-12, 12)[::direction]
    for seconds in (grid, np.repeat(grid, 3), np.tile(grid, 3)):
        assert_read(seconds, BERLIN)


@pytest.mark.parametrize("seed", range(5))
def test_a_busy_log_may_be_slightly_out_of_order(seed):
    late = np.random.default_rng(seed).integers(0, 20, 4000)
    assert_read(AUTUMN + 2 * np.arange(-2000, 2000) + late, BERLIN)


def test_years_of_changes_are_all_found():
    assert_read(AUTUMN + 40_000 + 86_400 * np.arange(-4000, 400, 9), BERLIN)


@pytest.mark.parametrize("inside", [[600], [-600], [-3000, 1200], [900, 899, 1000]])
def test_a_repeated_time_that_the_order_does_not_settle_is_pointed_out(inside):
    seconds = AUTUMN + np.array([-9000, -5000, *inside, 5000])
    (warning,) = moments(spelled(seconds, BERLIN), BERLIN).warnings
    assert warning.startswith(f"{len(inside)} of the times")


def test_a_skipped_time_is_refused_but_a_day_without_midnight_is_not():
    with pytest.raises(RowError, match=r"skipped 2024-03-31T02:30:00.*--timezone") as caught:
        moments(["2024-03-31 01:30", "2024-03-31 02:30"], BERLIN)
    assert caught.value.place == 2
    days = moments(["2024-09-07", "2024-09-08", "2024-09-09"], ZoneInfo("America/Santiago"))
    assert (np.diff(days.nanoseconds) / 3.6e12).tolist() == [24, 23]


@pytest.mark.parametrize(
    ("name", "zone", "hours"),
    [
        ("IST", ZoneInfo("Asia/Kolkata"), 5.5),
        ("IST", ZoneInfo("Europe/Dublin"), 1),
        ("IST", ZoneInfo("Asia/Jerusalem"), 2),
        ("IST", timezone(timedelta(hours=5.5)), 5.5),
        ("CST", ZoneInfo("Asia/Shanghai"), 8),
        ("BST", ZoneInfo("Asia/Dhaka"), 6),
    ],
)
def test_an_abbreviation_of_several_offsets_needs_its_zone(name, zone, hours):
    cells = [f"2020-07-01 12:00:00 {name}"]
    for wrong in (None, BERLIN):
        with pytest.raises(InputError, match=f"{name}.*--timezone"):
            moments(cells, wrong)
    noon = datetime(2020, 7, 1, 12, tzinfo=timezone(timedelta(hours=hours)))
    assert moments(cells, zone).nanoseconds[0] == noon.timestamp() * 10**9


@pytest.mark.parametrize(("name", "change"), [("Europe/London", AUTUMN), CHANGES[3], CHANGES[0]])
@pytest.mark.parametrize(
    ("pattern", "date_format"),
    [(f"{PLAIN} %Z", None), (f"{PLAIN}%z", None), ("%d/%b/%Y:%H:%M:%S %z", None), ("%z",) * 2],
)
def test_a_log_tells_its_own_offsets(name, change, pattern, date_format):
    if date_format:
        pattern = date_format = "%H%M%S %Y%m%d %z"
    zone, seconds = ZoneInfo(name), around(change)
    found = moments(spelled(seconds[::-1], zone, pattern), None, date_format)
    ends = [datetime.fromtimestamp(int(s), zone).utcoffset() for s in seconds[[0, -1]]]
    assert_array_equal(found.nanoseconds, seconds[::-1] * 10**9)
    assert found.offsets == tuple(end.total_seconds() for end in ends)
    assert found.zone == timezone(ends[0])


def test_german_abbreviations_do_not_pass_for_utc():
    assert moments(["27.10.2024 02:30 MESZ", "27.10.2024 02:30 MEZ"]).offsets == (7200, 3600)


def test_a_typed_column_keeps_its_zone():
    column = pa.array([AUTUMN], pa.timestamp("s", "Europe/Berlin"))
    assert dates.moments([dates.parse(column, range(1), None)], None, None).zone == BERLIN


def test_one_day_leaves_the_order_of_day_and_month_open():
    assert moments(["05/06/2024 10:00", "05/06/2024 11:00"]).order_is_open
    assert not moments(["25/06/2024 10:00", "25/06/2024 11:00"]).order_is_open


def test_an_instant_is_read_in_the_zone_unless_it_has_an_offset():
    for text in ("2024-10-27T02:00+01:00", "2024-10-27T01:00Z"):
        assert dates.instant(text, BERLIN) == AUTUMN * 10**9
    assert dates.instant("2024-10-27 03:00", BERLIN) == (AUTUMN + 3600) * 10**9
    assert dates.instant("tomorrow", BERLIN) is None
    for text, fault in (("2024-10-27T02:30", "twice"), ("2024-03-31T02:30", "skipped")):
        with pytest.raises(InputError, match=fault):
            dates.instant(text, BERLIN)
