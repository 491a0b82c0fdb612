"""Random arrivals and counts, written as tables in random spellings."""

from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

ZONES = ["UTC", "Europe/Dublin", "America/New_York", "Asia/Kolkata", "Australia/Adelaide"]
# Each has the options that a user may have to give with it.
DATE_PATTERNS = {
    "%Y-%m-%d %H:%M:%S": {},
    "%Y-%m-%dT%H:%M:%S": {},
    "%Y/%m/%d %H:%M:%S": {},
    "%d.%m.%Y %H:%M:%S": {"date_format": "day-first"},
    "%d/%m/%Y %H:%M:%S": {"date_format": "day-first"},
    "%m/%d/%Y %H:%M:%S": {"date_format": "month-first"},
    "%d %b %Y %H:%M:%S": {},
}
PER_MILLISECOND = {"ms": 1, "us": 10**3, "ns": 10**6}


class Written(NamedTuple):
    """`start` is None without dates, and naive where the table does not tell its zone."""

    text: str
    options: dict
    start: datetime | None


def pick(rng, choices):
    choices = list(choices)
    return choices[rng.integers(len(choices))]


class Writer:
    """It writes one table. Times are whole milliseconds after a random first moment."""

    def __init__(self, rng):
        self.rng, self.columns, self.options = rng, {}, {}
        self.delimiter = pick(rng, ",;\t|")
        self.mark = "." if self.delimiter == "," else pick(rng, ".,")
        self.first = datetime(2021, 1, 1, tzinfo=UTC) + timedelta(minutes=int(rng.integers(2e6)))
        self.start = None
        self.has_header = True

    def seconds(self, milliseconds):
        self.options["decimal"] = "comma" if self.mark == "," else "point"
        return [f"{value // 1000}{self.mark}{value % 1000:03}" for value in milliseconds]

    def lengths(self, name, milliseconds):
        """With the unit in the column's name or in each cell."""
        unit = pick(self.rng, ["s", "in each cell", *PER_MILLISECOND])
        if unit == "in each cell":
            cells = [f"{value}ms" for value in milliseconds]
        elif unit == "s":
            cells = self.seconds(milliseconds)
        else:
            name = pick(self.rng, [f"{name}_{unit}", f"{name} ({unit})"])
            cells = [str(value * PER_MILLISECOND[unit]) for value in milliseconds]
        self.columns[name] = cells
        return name

    def epoch_times(self, milliseconds):
        times = int(self.first.timestamp()) * 1000 + milliseconds
        factor = pick(self.rng, [None, *PER_MILLISECOND.values()])
        cells = self.seconds(times) if factor is None else list(map(str, times * factor))
        self.columns[pick(self.rng, ["time", "ts", "Timestamp"])] = cells
        self.start = self.first

    def times_with_an_offset(self, milliseconds):
        zone = timezone(timedelta(minutes=pick(self.rng, [0, 60, -300, 330])))
        separator = pick(self.rng, "T ")
        moments = self._moments(milliseconds, zone)
        self.columns["created"] = [time.isoformat(separator, "milliseconds") for time in moments]
        self.start = moments[0]

    def local_times(self, milliseconds):
        zone = pick(self.rng, [None, *ZONES])
        moments = self._moments(milliseconds, ZoneInfo(zone or "UTC"))
        pattern = pick(self.rng, DATE_PATTERNS)
        cells = [f"{time:{pattern}}" for time in moments]
        if (milliseconds % 1000).any():
            cells = [f"{time:{pattern}}.{time.microsecond // 1000:03}" for time in moments]
        if "T" not in pattern and self.rng.random() < 0.3:
            days, clocks = zip(*(cell.rsplit(" ", 1) for cell in cells), strict=True)
            self.columns |= {"date": days, "time": clocks}
        else:
            self.columns[pick(self.rng, ["time", "when", "Date"])] = cells
        self.options |= DATE_PATTERNS[pattern] | ({"timezone": zone} if zone else {})
        self.start = moments[0] if zone else moments[0].replace(tzinfo=None)

    def dated(self, milliseconds):
        spell = pick(self.rng, [self.epoch_times, self.times_with_an_offset, self.local_times])
        spell(milliseconds)

    def _moments(self, milliseconds, zone):
        times = [self.first + timedelta(milliseconds=int(value)) for value in milliseconds]
        return [time.astimezone(zone) for time in times]

    def written(self, *, newest_first=False):
        rng, columns = self.rng, list(self.columns.items())
        rows = range(len(columns[0][1]))
        extras = {"id": [str(row + 1) for row in rows], "host": ["web-a" for _ in rows]}
        for extra in extras.items():
            if self.has_header and rng.random() < 0.5:
                columns.insert(pick(rng, [0, len(columns)]), extra)
        lines = [[cells[row] for _, cells in columns] for row in rows][:: -1 if newest_first else 1]
        if self.has_header:
            lines.insert(0, [name for name, _ in columns])
        quote, end = pick(rng, ["", "", '"']), pick(rng, ["\n", "\r\n"])
        text = "".join(
            self.delimiter.join(f"{quote}{cell}{quote}" for cell in line) + end for line in lines
        )
        return Written(
            pick(rng, ["", "\ufeff", f"# an export{end}"]) + text, self.options, self.start
        )


def random_arrivals(rng):
    """The table, its gaps, and its service times if it has any."""
    writer = Writer(rng)
    gaps = 1 + rng.exponential(10 ** rng.uniform(2, 6.5), rng.integers(40, 120)).astype(np.int64)
    times = np.append(0, np.cumsum(gaps))
    kind = pick(rng, ["gaps", "offsets", "dates", "dates", "dates"])
    if kind == "gaps":
        writer.lengths(pick(rng, ["gap", "interarrival"]), gaps)
    elif kind == "offsets":
        writer.lengths("time", times)
    else:
        writer.dated(times)
    service = None
    if rng.random() < 0.4:
        work = rng.integers(1, 5000, len(gaps) + (kind != "gaps"))
        writer.options["service_column"] = writer.lengths("latency", work)
        service = work / 1000
    elif kind == "dates":
        writer.has_header = rng.random() < 0.7
    newest_first = kind == "dates" and rng.random() < 0.2
    return writer.written(newest_first=newest_first), gaps / 1000, service


def random_counts(rng):
    """The table, its counts with NaN for those that it leaves out, and their interval."""
    writer, interval = Writer(rng), pick(rng, [10, 60, 300, 900])
    counts = rng.poisson(10 ** rng.uniform(1, 3.5), rng.integers(60, 120)).astype(float)
    name = pick(rng, ["count", "requests", "calls_offered", "requests_total"])
    if name == "requests_total":
        values = np.append(0, np.cumsum(counts))
    else:
        counts[rng.integers(1, len(counts) - 1, rng.integers(3))] = np.nan
        values = counts
    rows = np.arange(len(values))
    if rng.random() < 0.5:
        rows = rows[~np.isnan(values)]
    writer.dated(rows * interval * 1000)
    unknown, separator = pick(rng, ["", "NaN", "null"]), pick(rng, ["", "", ","])
    if separator and (writer.delimiter == "," or writer.mark == ","):
        separator = ""
    elif separator:
        writer.options["decimal"] = "point"
    writer.columns[name] = [
        unknown if np.isnan(value) else f"{value:{separator}.0f}" for value in values[rows]
    ]
    return writer.written(newest_first=rng.random() < 0.2), counts, interval
