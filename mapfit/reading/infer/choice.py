"""Find the column that holds the arrivals, where that is safe."""

from collections.abc import Sequence, Set

from mapfit.reading.cells.profile import (
    DATES,
    DURATIONS,
    OTHER_WORDS,
    TEXT,
    VALUES,
    Profile,
    is_row_number,
    words,
)
from mapfit.reading.infer.date_columns import continued, is_clock, named, possible_clocks, spelled
from mapfit.reading.infer.date_parts import DATE_PARTS, calendar_parts
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Refusal, Table


def choose(table: Table, options: ReadOptions, taken: Set[int]) -> list[int]:
    """The column's index, followed by those that continue it, as a time does a date.

    Among several candidates, those that are `taken` for service times or classes give way.
    """
    if options.column is not None:
        return named(table, options.column)
    if table.time_column is not None or len(table.names) == 1:
        return [table.time_column or 0]
    profiles = [
        Profile.of(name, sample) for name, sample in zip(table.names, table.sample, strict=True)
    ]
    usable = {i: p for i, p in enumerate(profiles) if p.type in VALUES and i not in table.minor}
    counters = {i for i, p in usable.items() if is_row_number(p.values)}
    unlikely = {
        i for i in usable if set(words(table.names[i])) & OTHER_WORDS or table.names[i] == "#"
    }
    plain = {i: p for i, p in usable.items() if i not in counters | unlikely and p.varies}
    gaps = [
        i
        for i, p in usable.items()
        if p.named == "gaps" and (p.type != DATES or is_clock(table, i))
    ]
    times = [
        i
        for i, p in usable.items()
        if (p.type == DATES and i not in gaps)
        or (p.named == "times" and len(continued(table, i)) > 1)
        or (p.named == "times" and (p.is_epoch or p.in_order) and i not in counters)
        or (i in plain and p.named is None and p.is_epoch and p.in_order)
    ]
    timed = [i for i, p in usable.items() if p.named == "times"]
    parts = [] if times or options.kind == "gaps" else calendar_parts(table)
    if parts and (len(parts) > DATE_PARTS + 1 or not gaps):
        return _with_its_clock(table, parts, taken)
    if not (times or gaps or timed) and (found := _unread(table, profiles, options)):
        return found
    ordered = [i for i, p in plain.items() if p.in_order]
    others = [i for i in usable if i not in counters | taken]
    others = [i for i in others if usable[i].type != DURATIONS] or others
    alone = others if len(others) == 1 and others[0] not in unlikely else []
    ranked = {"gaps": [gaps, alone], "times": [times, timed, ordered, alone]}.get(
        options.kind or "", [times, gaps, timed, ordered, alone]
    )
    found = next((candidates for candidates in ranked if candidates), [])
    found = [i for i in found if i not in taken] or found
    joined = [[i] if i in gaps else continued(table, i) for i in found]
    # A date gives way to the clock times that go on from it.
    whole = {
        spelled(table, indices): indices
        for indices in joined
        if not any(set(indices) < set(other) for other in joined)
    }
    free = {name: indices for name, indices in whole.items() if not taken & set(indices)}
    whole = free or whole
    if len(whole) == 1:
        return _with_its_clock(table, next(iter(whole.values())), taken)
    if whole:
        shown = [table.label(i[0]) if len(i) == 1 else repr(name) for name, i in whole.items()]
        raise Refusal(
            f"the columns {', '.join(shown[:20])} could each hold the arrivals; "
            "choose one with --column",
            column=list(whole),
        )
    raise Refusal(
        "no column is clearly one of arrival times or gaps; "
        f"choose one of {table.labels()} with --column",
        column=[i + 1 for i in plain],
    )


def _with_its_clock(table: Table, found: list[int], taken: Set[int]) -> list[int]:
    """A date alone must not stand for arrivals whose time of day the table may hold."""
    clocks = possible_clocks(table, found)
    if joined := [spelled(table, [*found, i]) for i in clocks if i not in taken]:
        raise Refusal(
            f"the dates in column {table.labels(found)} lack the time of day; name it too, as in "
            f"--column {joined[0]!r}, with a --date-format such as %H.%M.%S if it has no colons, "
            f"or take whole days with --column {spelled(table, found)!r}",
            column=joined,
        )
    return found


def _unread(table: Table, profiles: Sequence[Profile], options: ReadOptions) -> list[int]:
    """The column that is named as the arrivals' but spelled in an unknown way, if there is one.

    Only a date format can read it, and no other column may silently take its place.
    """
    for i, profile in enumerate(profiles):
        first = next(iter(table.sample[i][:5].drop_null().to_pylist()), "")
        if profile.type == TEXT and profile.named and str(first).strip()[:1].isdigit():
            if "%" in (options.date_format or ""):
                return [i]
            raise Refusal(
                f"the column {table.label(i)} holds {str(first)[:40]!r}, which is no number and "
                "no known date; write seconds, give its --date-format, or choose another --column"
            )
    return []
