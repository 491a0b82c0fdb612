"""Read a table whose rows are intervals, into counts on an even grid."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError
from mapfit.reading.build.count_column import CountCells
from mapfit.reading.build.count_rows import JITTER, Rows, listed_rows, timed_rows
from mapfit.reading.build.origin import Origin
from mapfit.reading.plan.table_plan import OPEN, CountsPlan
from mapfit.reading.settle.count_kind import settle_kind
from mapfit.reading.settle.spacing import Spacing, by_series, check_no_repeats
from mapfit.reading.table import MAX_ROWS, Refusal, Remarks, Table
from mapfit.traces.counts import Counts

_LONG_RUN = 20  # so many equal steps in a row are no chance holes
_MANY_COPIES = 0.4  # so large a share of the rows is rather a second series


def build_counts(table: Table, plan: CountsPlan, origin: Origin, remarks: Remarks) -> Counts:
    cells, line = CountCells(plan.counts), None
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
    counts, lead = _on_a_grid(_one_for_each_time(rows, plan), plan, remarks)

    facts["kind"] = "counts" if kind == "increments" else kind
    facts |= {"interval": rows.interval, "intervals": int(np.isfinite(counts).sum())}
    source = origin.source(table, [plan.counts.index], facts, remarks)
    start = line and line.moment(lead * Fraction(rows.interval))
    return Counts(counts, rows.interval, source, start=start)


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
    kept = np.append(True, ~tied)
    return replace(
        rows, values=rows.values[kept], series=rows.series[kept], steps=rows.steps[~tied]
    )


def _as_increments(rows: Rows, kind: str, plan: CountsPlan, table: Table, remarks: Remarks) -> Rows:
    if kind == "counter":
        return _differenced(rows, remarks)
    if plan.time and not Spacing(rows.interval, rows.steps).is_even(JITTER):
        raise InputError(
            f"the times in column {table.label(plan.time.indices[0])} are not evenly spaced, as "
            "those of counts must be; if each row is one arrival, say --kind times"
        )
    if kind == "rates":
        return replace(rows, values=rows.values * (rows.interval / plan.counts.per))
    if plan.counts.missing is None:
        _check_one_resolution(rows)
    return rows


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


def _differenced(rows: Rows, remarks: Remarks) -> Rows:
    """The increases of each series. Over a hole only their sum is known, so each is unknown."""
    order, places, same = by_series(rows.series, rows.steps)
    totals, lengths = rows.values[order], np.diff(places)
    if (lengths[same] == 0).any():
        raise Refusal("several counters have the same times; choose one with --where")
    changes = np.where(same & (np.rint(lengths) == 1), np.diff(totals), np.nan)
    if (resets := changes < 0).any():
        # After a reset, a counter holds what came since. If that is too much, a part was reset.
        since, most = totals[1:][resets], changes.max(initial=0, where=changes > 0)
        changes[resets] = np.where(since <= 2 * most, since, np.nan)
        noun = "reset" if resets.sum() == 1 else "resets"
        remarks.notes.append(f"{resets.sum():,} {noun} of the counter")

    starts = places[:-1][same]
    by_time = np.argsort(starts, kind="stable")
    increases = (changes[same] / lengths[same])[by_time]
    series = rows.series[order][:-1][same][by_time]
    lead = float(starts.min()) if len(starts) else 0.0
    return Rows(increases, series, np.diff(starts[by_time]), rows.interval, lead)


def _one_for_each_time(rows: Rows, plan: CountsPlan) -> Rows:
    if plan.ties != "merge":
        check_no_repeats(rows.steps, plan.time)
    if rows.steps.all():
        return rows
    firsts = np.flatnonzero(np.append(1, rows.steps))
    sums = np.add.reduceat(rows.values, firsts)
    return replace(rows, values=sums, series=rows.series[firsts], steps=rows.steps[rows.steps > 0])


def _on_a_grid(rows: Rows, plan: CountsPlan, remarks: Remarks) -> tuple[Floats, int]:
    """The counts from the first known one to the last, and the intervals before the first."""
    whole_steps = np.maximum(np.rint(rows.steps), 1)
    places = np.cumsum(np.append(0, whole_steps)).astype(np.int64)[: len(rows.values)]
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
    return counts, round(rows.lead) + int(places[0])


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
