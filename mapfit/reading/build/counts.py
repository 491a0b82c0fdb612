"""Read a table whose rows are intervals, into counts on an even grid."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError
from mapfit.reading.build.count_column import CountCells
from mapfit.reading.build.count_rows import JITTER, Rows, listed_rows, timed_rows
from mapfit.reading.build.count_service import MeanServiceCells
from mapfit.reading.build.counter import at_its_scrapes, differenced
from mapfit.reading.build.origin import Origin
from mapfit.reading.plan.table_plan import OPEN, CountsPlan
from mapfit.reading.settle.count_kind import settle_kind
from mapfit.reading.settle.spacing import Spacing, check_no_repeats
from mapfit.reading.table import MAX_ROWS, Refusal, Remarks, Table
from mapfit.traces.counts import Counts

_LONG_RUN = 20  # so many equal steps in a row are no chance holes
_MANY_COPIES = 0.4  # so large a share of the rows is rather a second series


def build_counts(table: Table, plan: CountsPlan, origin: Origin, remarks: Remarks) -> Counts:
    service = None
    if plan.service:
        service = MeanServiceCells(plan.service, plan.counts.comma, table, remarks)
    cells, line = CountCells(plan.counts, service), None
    facts: dict[str, Any] = {}
    if plan.time:
        rows, line, facts = timed_rows(table, plan, plan.time, cells, remarks)
    else:
        rows = listed_rows(table, plan, cells, remarks)
    rows = _without_false_repeats(rows, cells, plan.ties, remarks)

    kind = plan.counts.kind
    if kind == OPEN:
        by_series_and_time = rows.values[np.argsort(rows.series, kind="stable")]
        kind = settle_kind(by_series_and_time, table.names[plan.counts.index], remarks)
    rows = _as_increments(rows, kind, plan, table, remarks)
    counts, first = _on_a_grid(_one_for_each_time(rows, plan), plan, remarks)
    means = None
    if service:
        means = _service_means(service, rows, counts, first)
        facts |= service.source()

    facts["kind"] = "counts" if kind == "increments" else kind
    facts |= {"interval": rows.interval, "intervals": int(np.isfinite(counts).sum())}
    source = origin.source(table, [plan.counts.index], facts, remarks)
    elapsed = (round(rows.lead) + first) * Fraction(rows.interval) + Fraction(rows.shift)
    start = line and line.moment(elapsed)
    return Counts(counts, rows.interval, source, start=start, service_means=means)


def _service_means(service: MeanServiceCells, rows: Rows, counts: Floats, first: int) -> Floats:
    """The `counts` begin `first` intervals after the first of the rows."""
    intervals = _places(rows) - first
    used = np.isin(intervals, np.flatnonzero(counts > 0)) & (rows.values > 0)
    return service.means(rows.origins[used], rows.values[used], intervals[used], len(counts))


def _without_false_repeats(
    rows: Rows, cells: CountCells, ties: str | None, remarks: Remarks
) -> Rows:
    """Afterwards, the rows that share a time are of several series."""
    tied = rows.steps == 0
    if not tied.any():
        return rows
    if totals := cells.totals():
        raise InputError(
            f"the series {totals[0]!r} seems to be the sum of the others; choose it, or leave it "
            "out, with --where"
        )
    if ties == "keep":
        if tied.mean() > 0.5:
            raise InputError(
                "most rows repeat the time of another, so no clock was set back; if a column "
                "holds the time of day, name it too, as in --column DATE+HOUR"
            )
        return replace(rows, steps=np.where(tied, 1.0, rows.steps))

    # Where exports overlap or tables were joined, some rows come twice with the same count.
    repeated = rows.values[1:][tied]
    are_copies = (repeated == rows.values[:-1][tied]).all() and len(np.unique(repeated)) >= 3
    if ties or not are_copies or tied.mean() >= _MANY_COPIES:
        return rows
    remarks.warnings.append(
        f"{tied.sum():,} rows repeat both the time and the count of another, and were left out; "
        "--ties merge adds them"
    )
    return rows.taken(np.append(True, ~tied), rows.steps[~tied])


def _as_increments(rows: Rows, kind: str, plan: CountsPlan, table: Table, remarks: Remarks) -> Rows:
    given = None if plan.counts.interval == OPEN else float(plan.counts.interval)
    spreads = plan.counts.missing == "spread"
    if kind == "counter":
        _check_means_do_not_run(plan)
        return differenced(at_its_scrapes(rows, given, remarks), spreads, remarks)
    if spreads:
        raise InputError("--missing spread applies to a running total; say unknown or zero")
    if given not in (None, rows.interval):
        raise InputError(
            f"its rows are {rows.interval:g} s apart, which is less than the --interval of "
            f"{given:g} s; leave that out"
        )
    if plan.time and not Spacing(rows.interval, rows.steps).is_even(JITTER):
        raise InputError(
            f"the times in column {table.label(plan.time.indices[0])} are not evenly spaced, as "
            "those of counts must be; if each row is one arrival, say --kind times"
        )
    if kind == "rates":
        rows = replace(rows, values=rows.values * (rows.interval / plan.counts.per))
        return _within_window(rows, plan.counts.window, remarks) if plan.counts.window else rows
    if plan.counts.window and abs(plan.counts.window / rows.interval - 1) > JITTER:
        remarks.warnings.append(
            f"each number is taken as the arrivals of {rows.interval:g} s, although its query "
            f"covers {plan.counts.window:g} s; --kind counts goes by the query"
        )
    if plan.counts.missing is None:
        _check_one_resolution(rows)
    return rows


def _check_means_do_not_run(plan: CountsPlan) -> None:
    if (service := plan.service) and service.rests_on_totals:
        raise InputError(
            f"beside a running total, {service.service.name!r} is the mean since the start, not "
            "that of each interval; give a queue its --service-time instead"
        )


def _within_window(rows: Rows, window: float, remarks: Remarks) -> Rows:
    """Each row tells of the `window` before its time, and stands for the interval in its middle."""
    told = f"each row is the mean over {window:g} s, and the rows are {rows.interval:g} s apart"
    if window > (1 + JITTER) * rows.interval:
        remarks.warnings.append(
            f"{told}. The traffic is scaled to that step, but its bursts are smoothed; "
            "a window as long as the step would show them"
        )
    elif window < (1 - JITTER) * rows.interval:
        remarks.warnings.append(f"{told}, so the time in between is taken to be alike")
    return replace(rows, shift=-math.ceil(window / rows.interval / 2 + JITTER) * rows.interval)


def _check_one_resolution(rows: Rows) -> None:
    """Monitors keep older counts more coarsely, and those would pass for lone fine ones."""
    apart = np.rint(rows.steps[rows.steps > 0])
    firsts = np.flatnonzero(np.diff(apart, prepend=0))
    long = (np.diff(firsts, append=len(apart)) >= _LONG_RUN) & (apart[firsts] > 1)
    if long.any():
        raise Refusal(
            f"its rows are {rows.interval:g} s apart in one stretch and "
            f"{apart[firsts][long][0] * rows.interval:g} s in another; choose one with --start and "
            "--end, or say --missing unknown if rows are only missing there"
        )


def _one_for_each_time(rows: Rows, plan: CountsPlan) -> Rows:
    if plan.ties != "merge":
        check_no_repeats(rows.steps, plan.time)
    if rows.steps.all():
        return rows
    firsts = np.flatnonzero(np.append(1, rows.steps))
    sums = np.add.reduceat(rows.values, firsts)
    return replace(rows.taken(firsts, rows.steps[rows.steps > 0]), values=sums)


def _places(rows: Rows) -> Ints:
    """Each row's interval, counted from that of the first."""
    whole_steps = np.where(rows.steps > 0, np.maximum(np.rint(rows.steps), 1), 0)
    return np.cumsum(np.append(0, whole_steps)).astype(np.int64)[: len(rows.values)]


def _on_a_grid(rows: Rows, plan: CountsPlan, remarks: Remarks) -> tuple[Floats, int]:
    """The counts from the first known one to the last, and the intervals before the first."""
    places = _places(rows)
    known = np.isfinite(rows.values) & (places < (plan.rows.head or np.inf))
    if np.count_nonzero(known) < 2:
        raise InputError("fewer than two of its intervals have a count")
    values, places = rows.values[known], places[known]
    length = int(places[-1] - places[0]) + 1
    if length > MAX_ROWS:
        raise InputError(
            f"its times span {length:,} intervals, more than the limit of {MAX_ROWS:,}; "
            "choose a stretch with --start and --end"
        )
    _remark_on_missing(values, places, plan.counts.missing, remarks)
    counts = np.full(length, 0.0 if plan.counts.missing == "zero" else np.nan)
    counts[places - places[0]] = values
    return counts, int(places[0])


def _remark_on_missing(values: Floats, places: Ints, said: str | None, remarks: Remarks) -> None:
    length = places[-1] - places[0] + 1
    missing = length - len(places)
    if not missing:
        return
    if said is None and values.all() and np.mean(np.diff(places) == 1) < 0.5:
        raise Refusal(
            "most intervals are missing and none has a count of 0, so those may have been left "
            "out; say --missing zero if so, and else --missing unknown. If each row is one "
            "arrival, say --kind times"
        )
    are_missing = f"{missing:,} of {length:,} intervals are missing"
    if said == "zero":
        remarks.notes.append(f"{are_missing}, and taken as empty")
    elif said:
        remarks.notes.append(f"{are_missing}, and taken as unknown")
    else:
        remarks.warnings.append(
            f"{are_missing}, and taken as unknown; say --missing zero if they had no arrivals"
        )
