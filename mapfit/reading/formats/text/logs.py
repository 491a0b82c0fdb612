"""Logs: a time somewhere in each line. The rest of a line is used only when asked for."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mapfit.base.arrays import Ints
from mapfit.reading.cells import dates
from mapfit.reading.formats.text.lines import Block, Lines, Sample
from mapfit.reading.table import (
    Batch,
    Pending,
    Remarks,
    RowError,
    Table,
    numbers_of,
    rows_of,
    strings_of,
    texts,
)


class LogFormat(NamedTuple):
    """`fields` are patterns with one group each, by column. The first one finds the time.

    `request` finds the start of the request, in an access log.
    """

    name: str
    fields: dict[str, str]
    request: str = ""


_LINE = {"line": r"^(?P<x>.*)"}
_QUOTED = r'(?:[^"\\]|\\.)*"'
# nginx's $msec is in seconds, with three decimals. It is a field of its own, never part of a URL.
_MSEC = r'(?:^|[\s|])(?:\w+[=:])?["\[]?(?P<x>[12]\d{9}\.\d{3})(?:["\]\s|,;]|$)'


def _access_log(time: str, client: str, request: str) -> LogFormat:
    """`request` finds the quote that opens the request."""
    return LogFormat(
        "access log",
        {
            "time": time,
            "client": client,
            "method": rf"{request}(?P<x>[A-Z]+) ",
            "path": rf"{request}\S+ (?P<x>[^\s\"]+)",
            "status": rf"{request}{_QUOTED} (?P<x>\d+)",
            "size": rf"{request}{_QUOTED} \d+ (?P<x>\d+)",
            **_LINE,
            "bytes": rf"{request}{_QUOTED} \d+ (?P<x>\d+|-)",
        },
        request,
    )


ACCESS_LOG = _access_log(
    r"\[(?P<x>\d\d?/\w{3}/\d{4}:\d\d:\d\d:\d\d(?:\.\d+)?(?: [-+]\d{4})?)\]",
    r"(?P<x>\S+) \S+ \S+ \[",
    r'\](?: \[?\d{10}\.\d{3}\]?)? +"',
)
_MSEC_LOG = _access_log(
    _MSEC,
    r"(?:^|\s)(?P<x>\d+(?:\.\d+){3}|[\da-f]*:[\da-f]*:[\da-f:.]+)\s",
    r'^(?:[^"]|"[^"\s]{2,}")*? "',
)
_HTTP = r' "[A-Z]+ \S+ HTTP/[\d.]+" \d{3}\b'
_HAPROXY_TIME = r"\s(?:-?\d+/){4}\+?(?P<x>\d+) \d{3} "  # the last of its timers, in ms
_MAX_KEYS = 50
_VALUE = r'(?P<x>"[^"]*"|[\d.]+ (?:[mµun]?s|secs?|seconds|min)|\S*[^\s,;])(?:[\s,;]|$)'
_CLOCK = r"\d\d?:\d\d:\d\d(?:[.,]\d+|:\d{3}\b)?(?: ?[AP]M\b)?"
_ISO = rf"\d{{4}}[-/]\d\d[-/]\d\d[T _]{_CLOCK}"
_SYSLOG = rf"(?:^|\[)(?:\w{{3}} )?[A-Z][a-z]{{2}} +\d\d? {_CLOCK}(?: \d{{4}}\])?"
# After a space, a sign with two digits is more likely part of the message than an offset.
_OFFSET = rf"(?:Z\b|[-+]\d\d(?::?\d\d)?\b| [-+]\d\d:?\d\d\b| (?:{dates.ZONE_NAMES})\b)?"
DATED_LOG = LogFormat("log", {"time": rf"(?P<x>{_ISO}{_OFFSET}|{_SYSLOG})", **_LINE})
_EPOCH = r"\d{10,}(?:\.\d+)?"
# Times as numbers: in brackets (dmesg, ping -D), after a key (logfmt), before a colon (perf).
_NUMBERED_LOGS = [
    LogFormat("log", {"time": pattern, **_LINE})
    for pattern in (
        rf"^\s*\[\s*(?P<x>{_EPOCH}|\d+\.\d+)\]",
        rf'(?:^|\s)(?:t|ts|time|timestamp|msec)="?(?P<x>{_EPOCH})',
        r'(?:^|\s)(?:ts|timestamp)="?(?P<x>\d+(?:\.\d+)?)(?:["\s]|$)',
        r"\s(?P<x>\d+\.\d{6,9}):\s",
    )
]


def is_access_log(sample: Sample) -> bool:
    return _share(sample, ACCESS_LOG.fields["time"]) > 0.5


def format_of(sample: Sample, numbered: bool) -> LogFormat | None:
    """Stack traces may make most lines, so few dated ones are enough among lines of words.

    Without `numbered`, only date-times count.
    """
    wordy = np.mean([bool(re.search(r"[A-Za-z]{3}", line)) for _, line in sample[:300]])
    dated = _share(sample, DATED_LOG.fields["time"])
    if numbered and dated <= 0.5:
        if min(_share(sample, _MSEC), _share(sample, _HTTP)) > 0.5:
            return _MSEC_LOG
        for kind in _NUMBERED_LOGS:
            if _share(sample, kind.fields["time"]) > 0.5:
                return kind
    return DATED_LOG if dated > (0.02 if wordy > 0.8 else 0.5) else None


def _share(sample: Sample, pattern: str) -> float:
    lines = [line for _, line in sample[:300] if not line.startswith("#")]
    return sum(bool(re.search(pattern, line[:2000])) for line in lines) / max(len(lines), 1)


def read(lines: Lines, kind: LogFormat, remarks: Remarks) -> Table:
    fields = kind.fields | _further_fields(kind, [line[:2000] for _, line in lines.sample[:50]])
    if is_finer := _has_finer_time(kind, lines.sample):
        fields["msec"] = _MSEC
    patterns = list(fields.values())

    def batches(indices: Sequence[int]) -> Iterator[Pending]:
        undated: list[int] = []
        for block in lines.blocks():
            batch = _batch(block, kind, [patterns[i] for i in indices], undated, remarks)
            yield partial(Batch, *batch)
        if undated:
            remarks.warnings.append(
                f"{len(undated):,} of its lines hold no time and were skipped; "
                f"the first is line {undated[0]}"
            )

    entries = [line for _, line in lines.sample[:50] if _is_entry(kind, line)]
    found = [
        [match["x"] if (match := re.search(pattern, line)) else "" for line in entries]
        for pattern in patterns
    ]
    names, sample = list(fields), [texts(cells) for cells in found]
    time = names.index("msec") if is_finer else 0
    table = Table(kind.name, names, sample, batches, time_column=time)
    table.units = {i: "ms" for i, pattern in enumerate(patterns) if pattern == _HAPROXY_TIME}
    table.lists_arrivals = kind is ACCESS_LOG
    return table


def _is_entry(kind: LogFormat, line: str) -> bool:
    return not line.lstrip().startswith("#") and bool(re.search(kind.fields["time"], line))


def with_msec(table: Table) -> Table:
    """A column named after nginx's $msec holds the times, and not in milliseconds."""
    for i, name in enumerate(table.names):
        if re.fullmatch(r"(?i)(.*\.)?\$?msec", name):
            cells = [cell.strip() for cell in strings_of(table.sample[i][:50])]
            if cells and all(re.fullmatch(r"[12]\d{9}([.,]\d{1,3})?", cell) for cell in cells):
                table.units[i] = "s"
                table.time_column = i if table.time_column is None else table.time_column
    return table


def _has_finer_time(kind: LogFormat, sample: Sample) -> bool:
    """Whether each date in whole seconds has a $msec beside it that tells the same time."""
    agreeing = 0
    for _, line in sample[:300]:
        date, msec = re.search(kind.fields["time"], line[:2000]), re.search(_MSEC, line)
        if clock := date and re.search(r":(\d\d):(\d\d)(?![:.,\d])", date["x"]):
            # Time zones differ by quarters of an hour.
            if not msec or (int(msec["x"][:10]) - 60 * int(clock[1]) - int(clock[2])) % 900:
                return False
            agreeing += 1
    return agreeing > 0


def _further_fields(kind: LogFormat, sample: Sequence[str]) -> dict[str, str]:
    """Those that only some logs have: a request's time, any `key=value`, and a heading's words."""
    keys = [key for line in sample for key in re.findall(r"(?a)\s([A-Za-z_][\w.]*)=", f" {line}")]
    fields = _headed(kind, sample) | {
        key: rf"(?:^|\s){re.escape(key)}={_VALUE}"
        for key in list(dict.fromkeys(keys))[:_MAX_KEYS]
        if key.lower() not in kind.fields
    }
    for pattern in _request_times(kind.request) if kind.request else ():
        if 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample):
            return fields | {"request_time": pattern}
    return fields


def _headed(kind: LogFormat, sample: Sequence[str]) -> dict[str, str]:
    """From a line with a name for each word of the entries, as W3C's `#Fields:` and sacct have."""
    is_entry = [_is_entry(kind, line) for line in sample]
    widths = {len(line.split()) for line in compress(sample, is_entry)}
    for line in sample[: is_entry.index(True) if any(is_entry) else 0]:
        names = line.removeprefix("#Fields:").split()
        if widths == {len(names)} and all(name[0].isalpha() for name in names):
            return {
                name: rf"^\s*(?:\S+\s+){{{k}}}(?P<x>\S+)"
                for k, name in enumerate(names[:_MAX_KEYS])
                if name.lower() not in kind.fields
            }
    return {}


def _request_times(request: str) -> list[str]:
    """After a key, or as nginx, Apache (%D), Traefik and HAProxy write it."""
    combined, msec = rf'{request}{_QUOTED} \d+ \S+(?: "{_QUOTED})*', r"(?: \d{10}\.\d{3})?"
    return [
        r'\s(?:rt|request_time)[=:]"?(?P<x>[\d.]+)',
        rf'{combined}?{msec}(?: \d+)? "?(?P<x>\d{{1,9}}\.\d+)(?:["\s]|$)',
        rf"{combined}(?: \d+ \d+)? (?P<x>\d+)\s*$",
        r"\s(?P<x>[\d.]+m?s)\s*$",
        _HAPROXY_TIME,
    ]


def _batch(
    block: Block, kind: LogFormat, patterns: Sequence[str], undated: list[int], remarks: Remarks
) -> Batch:
    lines = block.strings()
    time = _MSEC if patterns[0] == _MSEC else kind.fields["time"]
    matches = {pattern: pc.extract_regex(lines, pattern) for pattern in {time, *patterns}}
    entry = pc.invert(pc.match_substring_regex(lines, r"^\s*(#|$)"))
    dated = pc.and_(matches[time].is_valid(), entry)
    missing = ~numbers_of(dated) & numbers_of(entry)
    if block.unfinished and missing.any():
        remarks.cut_off(f"line {block.first}")
    elif missing.any():
        rows = np.flatnonzero(missing)
        if time != kind.fields["time"]:
            _refuse_dated(rows_of(lines, missing), block.first + rows, kind)
        undated += (block.first + rows).tolist()
    elif block.unfinished and kind.request:
        has_open_quote = block.data.count(b'"') % 2 == 1
        if has_open_quote or not re.search(kind.fields["status"], block.data.decode()):
            remarks.cut_off(f"line {block.first}, after its time")
    columns = [matches[pattern].field("x").filter(dated) for pattern in patterns]
    if (sent := kind.fields.get("bytes", "")) in patterns:  # a dash stands for no body
        zeros = pc.replace_substring(columns[patterns.index(sent)], "-", "0")
        columns = [zeros if p == sent else c for p, c in zip(patterns, columns, strict=True)]
    return Batch(columns, block.first + np.flatnonzero(numbers_of(dated)), block.unfinished)


def _refuse_dated(lines: pa.Array, places: Ints, kind: LogFormat) -> None:
    """Those that have no $msec, but a date, are arrivals that must not be skipped."""
    dated = numbers_of(pc.match_substring_regex(lines, kind.fields["time"]))
    if dated.any():
        raise RowError(
            places[np.argmax(dated)],
            "the line lacks the $msec that the first lines have; "
            "--column time reads the dates, which are in whole seconds",
        )
