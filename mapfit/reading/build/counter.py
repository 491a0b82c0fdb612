"""From a running total to the arrivals in each interval."""

import itertools
import math
from dataclasses import replace

import numpy as np

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError
from mapfit.reading.build.count_rows import Rows
from mapfit.reading.settle.scrapes import first_scrape, scrape_interval, stalls_often
from mapfit.reading.settle.spacing import by_series, decide_interval
from mapfit.reading.table import Refusal, Remarks


def at_its_scrapes(rows: Rows, given: float | None, remarks: Remarks) -> Rows:
    """One row for each sample that was really taken. `given` is the user's interval."""
    order, _, same = by_series(rows.series, rows.steps)
    places = by_series(rows.series, np.rint(rows.steps))[1].astype(np.int64)
    if given == rows.interval or (np.diff(places)[same] == 0).any():
        return rows
    totals = rows.values[order]
    rises = np.where(same & (np.diff(places) == 1), np.diff(totals), np.nan)
    found = scrape_interval(rises, rows.interval)
    if not (interval := given or found):
        if stalls_often(rises):
            remarks.warnings.append(
                "the counter often repeats its value right after a large rise. If it was scraped "
                f"less often than every {rows.interval:g} s, these bursts are not real: give the "
                f"scrape interval as --interval. --interval {rows.interval:g}s confirms them"
            )
        return rows
    if not given:
        reason = "the counter repeats its value in between"
        decide_interval(interval, reason, remarks)
        remarks.warnings.append(
            f"the rows are {rows.interval:g} s apart, but the counter repeats its value and moves "
            f"only every {interval:g} s. That is taken as its scrape interval, and the repeats "
            f"are left out; if the arrivals do come in such bursts, say --interval "
            f"{rows.interval:g}s"
        )

    beat = interval / rows.interval
    picked, times = [], []
    for low, high in itertools.pairwise([0, *(np.flatnonzero(~same) + 1), len(order)]):
        own = slice(low, high)
        if interval == found:
            kept, moments = _scraped(places[own], totals[own], beat)
        else:
            kept, moments = _every(places[own], beat)
        picked.append(order[own][kept])
        times.append(moments)
    return _at_common_moments(rows, picked, times, interval)


def _scraped(places: Ints, totals: Floats, beat: float) -> tuple[Ints, Floats]:
    """Of one series, a row that shows each sample, and about when that was taken, in steps."""
    changes = places[1:][(np.abs(np.diff(totals)) > 0) & (np.diff(places) == 1)]
    phase = first_scrape(changes, beat)
    first, last = (math.floor((place - phase) / beat) for place in places[[0, -1]])
    moments = phase + beat * np.arange(first, last + 1)
    # Midway between two samples, it does not matter that either came a little early or late.
    midway = np.floor(moments + beat / 2 + 0.5)
    wanted = midway.clip(places[0], places[-1])
    is_there = np.isin(wanted, places)
    kept = np.searchsorted(places, wanted)
    for end, neighbour in ((0, 1), (-1, -2)) if len(kept) > 1 else ():
        is_cut_short = wanted[end] != midway[end]
        is_there[end] &= not (is_cut_short and totals[kept[end]] == totals[kept[neighbour]])
    return kept[is_there], moments[is_there] + 0.5


def _every(places: Ints, beat: float) -> tuple[Ints, Floats]:
    """Of one series, the rows nearest to the multiples of the `beat`, and those multiples."""
    moments = beat * np.arange(math.ceil(places[0] / beat), places[-1] // beat + 1)
    moments = moments[np.isin(np.rint(moments), places)]
    return np.searchsorted(places, np.rint(moments)), moments


def _at_common_moments(
    rows: Rows, picked: list[Ints], times: list[Floats], interval: float
) -> Rows:
    """Each series has its own moments, and is moved onto those of the earliest."""
    beat, times = interval / rows.interval, [own for own in times if len(own)]
    if sum(len(own) - 1 for own in times) < 2:
        raise InputError(f"it spans fewer than two intervals of {interval:g} s")
    first = min(own[0] for own in times)
    numbers = np.concatenate(
        [round((own[0] - first) / beat) + np.rint((own - own[0]) / beat) for own in times]
    )
    by_time = np.argsort(numbers, kind="stable")
    sampled = rows.taken(np.concatenate(picked)[by_time], np.diff(numbers[by_time]))
    return replace(sampled, interval=interval, shift=round(first) * rows.interval)


def differenced(rows: Rows, spreads: bool, remarks: Remarks) -> Rows:
    """The increases of each series.

    Over a hole only their sum is known. Each is unknown, unless one `spreads` that sum.
    """
    order, places, same = by_series(rows.series, rows.steps)
    totals, lengths = rows.values[order], np.diff(places)
    if (lengths[same] == 0).any():
        raise Refusal("several counters have the same times; choose one with --where")
    parts = np.maximum(np.rint(lengths), 1).astype(np.int64)
    changes = np.where(same & (spreads | (np.rint(lengths) == 1)), np.diff(totals), np.nan)
    if (resets := changes < 0).any():
        # After a reset, a counter holds what came since. If that is too much, a part was reset.
        since, most = totals[1:][resets], changes.max(initial=0, where=changes > 0)
        changes[resets] = np.where(since <= 2 * most, since, np.nan)
        noun = "reset" if resets.sum() == 1 else "resets"
        remarks.notes.append(f"{resets.sum():,} {noun} of the counter")

    pairs = np.repeat(np.flatnonzero(same), parts[same] if spreads else 1)
    if filled := len(pairs) - same.sum():
        remarks.notes.append(f"{filled:,} missing values of the counter were interpolated")
    within = np.arange(len(pairs)) - np.searchsorted(pairs, pairs)
    starts = places[pairs] + within * lengths[pairs] / parts[pairs]
    by_time = np.argsort(starts, kind="stable")
    increases = (changes[pairs] / lengths[pairs])[by_time]
    closing = rows.taken(order[1:][pairs][by_time], np.diff(starts[by_time]))
    return replace(closing, values=increases, lead=float(starts.min()) if len(starts) else 0.0)
