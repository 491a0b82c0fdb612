"""From the rows of a series to counts on an even grid."""

from fractions import Fraction

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError
from mapfit.base.quantities import seconds
from mapfit.reading.build.clock import to_gaps, window
from mapfit.reading.build.collect import collect
from mapfit.reading.build.series.labels import aligned, by_series, steps_within
from mapfit.reading.build.series.values import Values, increases, kind_of
from mapfit.reading.filters import Filter, passing
from mapfit.reading.infer.series.layout import Layout
from mapfit.reading.infer.series.names import per
from mapfit.reading.infer.series.spacing import Spacing
from mapfit.reading.infer.units import ASSUMED
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Refusal, Remarks, Table, check_rows

_JITTER = 0.25  # of an interval; beyond it, a row's place is in doubt
_MOST = 0.9  # with this share of single steps, the rows are one series, whatever their labels
_LONG_RUN = 20  # so many equal steps in a row are no chance holes


def read_counts(table: Table, layout: Layout, options: ReadOptions, remarks: Remarks) -> Floats:
    """The counts, with NaN for an unknown one. Their interval goes into the `remarks`."""
    name = f"{table.names[layout.values]} {table.units.get(layout.values, '')}".strip()
    cells = Values(layout, table, options)
    given = None if options.interval is None else seconds("--interval", options.interval)
    if layout.times:
        rows, spacing = _timed(table, layout.times, cells, given, options, remarks)
    else:
        rows, spacing = _listed(table, cells, given, options, remarks)
    (values, series), steps = rows.T, spacing.multiples
    if not steps.all() and (totals := cells.totals()):
        raise InputError(
            f"the series {totals[0]!r} seems to be the sum of the others; choose it, or leave it "
            "out, with --where"
        )
    if options.ties is None:
        values, series, steps = _without_copies(values, series, steps, remarks)
    if options.ties == "keep":
        if np.mean(steps == 0) > 0.5:
            raise InputError(
                "most rows repeat the time of another, so no clock was set back; if a column "
                "holds the time of day, name it too, as in --column DATE+HOUR"
            )
        steps = np.where(steps > 0, steps, 1.0)
    kind = kind_of(values[np.argsort(series, kind="stable")], name, options.kind, remarks)
    if kind == "counter":
        values, steps = _differenced(values, series, steps, remarks)
    elif not spacing.is_even(_JITTER):
        raise InputError(
            f"the times in column {table.label(layout.times[0])} are not evenly spaced, as those "
            "of counts must be; if each row is one arrival, say --kind times"
        )
    elif kind == "rates":
        values = values * (spacing.interval / (per(name) or 1.0))
    elif options.missing is None:
        _check_one_resolution(steps, spacing.interval)
    remarks.facts.update(kind=kind.replace("increments", "counts"), interval=spacing.interval)
    counts = _on_a_grid(*_distinct(values, steps, options.ties), options, remarks)
    remarks.facts["intervals"] = int(np.isfinite(counts).sum())
    return counts


def _timed(
    table: Table,
    times: list[int],
    cells: Values,
    given: float | None,
    options: ReadOptions,
    remarks: Remarks,
) -> tuple[Floats, Spacing]:
    as_times, own = options.for_times(), Remarks()
    column = collect(table, times, cells, as_times, remarks)
    found, rows = to_gaps(column, table, times[0], as_times, own, with_rows=True)
    steps, is_unitless = found.seconds(), ASSUMED in own.warnings + own.notes
    if not steps.any():
        raise InputError("all its rows have the same time")
    spacing, values = Spacing.of(steps), cells.joined()[rows]
    within = steps_within(values[:, 1], steps)
    each = spacing if within is None or spacing.single_share >= _MOST else Spacing.of(within)
    if each.interval > 2 * spacing.interval and each.is_even(_JITTER):  # the series are offset
        order, multiples = aligned(values[:, 1], steps / each.interval)
        spacing, values = Spacing(each.interval, multiples), values[order]
        steps = multiples * each.interval
    if is_unitless and given:  # the column only numbers the intervals
        return values, spacing._replace(interval=given)
    if is_unitless and spacing.interval == 1:
        raise Refusal(
            f"column {table.label(times[0])} has no unit; give the --interval, as in 5min",
            interval=[1],
        )
    # Exports come in any order, and the places of their rows tell nothing.
    remarks.warnings += [remark for remark in own.warnings if "out of order" not in remark]
    remarks.notes += own.notes
    if given and spacing.interval < (1 - _JITTER / 4) * given:
        raise InputError(
            f"its rows are {spacing.interval:g} s apart, which is less than the --interval of "
            f"{given:g} s; leave that out"
        )
    return values, Spacing(given, steps / given) if given else spacing


def _listed(
    table: Table, cells: Values, given: float | None, options: ReadOptions, remarks: Remarks
) -> tuple[Floats, Spacing]:
    if not (interval := given or per(table.names[cells.indices[0]])):
        raise Refusal(
            "the counts have no times beside them; give their --interval, as in 5min", interval=[1]
        )
    if not given:
        remarks.warnings.append(
            f"each row is taken to cover {interval:g} s, as its name suggests; --interval says "
            "how far apart the rows are"
        )
    filters = [Filter.parse(text, table) for text in options.where or ()]
    wanted = [*cells.indices, *(f.column for f in filters)]
    for pending in table.read(wanted):
        batch = pending()
        columns = dict(zip(wanted, batch.columns, strict=True))
        cells.add(cells.parse(*passing(filters, columns, batch.places)), batch.unfinished)
    if not len(values := cells.joined()):
        raise InputError("none of its rows passes the filter" if filters else "it holds no counts")
    if options.start is not None or options.end is not None:
        values = values[window(np.arange(len(values)), Fraction(interval), False, options, remarks)]
    return values, Spacing(interval, np.ones(len(values) - 1))


def _without_copies(
    values: Floats, series: Floats, steps: Floats, remarks: Remarks
) -> tuple[Floats, Floats, Floats]:
    """Where exports overlap or tables were joined, some rows come twice with the same count."""
    tied, copies = steps == 0, values[1:][steps == 0]
    if (copies != values[:-1][tied]).any() or len(np.unique(copies)) < 3 or tied.mean() >= 0.4:
        return values, series, steps
    remarks.warnings.append(
        f"{tied.sum():,} rows repeat both the time and the count of another, and were left out; "
        "--ties merge adds them"
    )
    kept = np.append(True, ~tied)
    return values[kept], series[kept], steps[~tied]


def _check_one_resolution(steps: Floats, interval: float) -> None:
    """Monitors keep older counts more coarsely, and those would pass for lone fine ones."""
    apart = np.rint(steps[steps > 0])
    firsts = np.flatnonzero(np.diff(apart, prepend=0))
    long = (np.diff(firsts, append=len(apart)) >= _LONG_RUN) & (apart[firsts] > 1)
    if long.any():
        raise Refusal(
            f"its rows are {interval:g} s apart in one stretch and "
            f"{apart[firsts][long][0] * interval:g} s in another; choose one with --start and "
            "--end, or say --missing unknown if rows are only missing there"
        )


def _differenced(
    totals: Floats, series: Floats, steps: Floats, remarks: Remarks
) -> tuple[Floats, Floats]:
    """Each series' increases and the steps between them. Over a hole, only their sum is known."""
    order, places, same = by_series(series, steps)
    lengths = np.diff(places)
    if (lengths[same] == 0).any():
        raise Refusal("several counters have the same times; choose one with --where")
    found = increases(totals[order], same & (np.rint(lengths) == 1), remarks)[same] / lengths[same]
    by_time = np.argsort(starts := places[:-1][same], kind="stable")
    return found[by_time], np.diff(starts[by_time])


def _distinct(values: Floats, steps: Floats, ties: str | None) -> tuple[Floats, Floats]:
    """One value for each time, and the steps between them."""
    if steps.all():
        return values, steps
    if ties != "merge":
        raise Refusal(
            f"{np.count_nonzero(steps == 0):,} rows repeat the time of another. If these are "
            "several series, choose one with --where or add them up with --ties merge; if a clock "
            "was set back, say --ties keep",
            ties=["merge"],
        )
    return np.add.reduceat(values, np.flatnonzero(np.append(1, steps))), steps[steps > 0]


def _on_a_grid(values: Floats, steps: Floats, options: ReadOptions, remarks: Remarks) -> Floats:
    places = np.cumsum(np.append(0, np.maximum(np.rint(steps), 1))).astype(np.int64)[: len(values)]
    known = np.isfinite(values) & (places < (options.head or np.inf))
    if np.count_nonzero(known) < 2:
        raise InputError("fewer than two of its intervals have a count")
    values, places = values[known], places[known] - places[known][0]
    missing, are = places[-1] + 1 - len(places), "of the intervals missing"
    if options.missing == "zero":
        check_rows(places[-1])
        remarks.notes += [f"{missing:,} {are}, and taken as empty"] * bool(missing)
        return np.bincount(places, values).astype(float)
    if options.missing is None and values.all() and np.mean(np.diff(places) == 1) < 0.5:
        raise Refusal(
            "most intervals are missing and none has a count of 0, so those may have been left "
            "out; say --missing zero if so, and else --missing unknown. If each row is one "
            "arrival, say --kind times"
        )
    if missing:
        (remarks.notes if options.missing else remarks.warnings).append(
            f"{missing:,} of {places[-1] + 1:,} intervals are missing, and are left out as unknown"
            + "; say --missing zero if they had no arrivals" * (not options.missing)
        )
    return values
