"""The one reader of traces: any format, as people have it."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mapfit.arrays import Seed, generator
from mapfit.errors import InputError, suggestion, warn
from mapfit.traces.choice import choose
from mapfit.traces.clock import to_gaps
from mapfit.traces.collect import collect
from mapfit.traces.formats.detect import open_table
from mapfit.traces.options import ReadOptions, without_addresses
from mapfit.traces.source import Source
from mapfit.traces.table import Remarks, naming
from mapfit.traces.ties import untie
from mapfit.traces.trace import Trace

_FEW = 50  # among fewer gaps, one may be that long by chance


def read_trace(path: str | os.PathLike[str], *, seed: Seed = 0, **options: Any) -> Trace:
    """Read a trace from a file of any supported format, or from standard input for "-".

    What was detected is in the result's `source`; what needs attention is also a warning.

    Args:
        seed: for spreading tied arrivals.
        options: column, kind, unit, date_format, decimal, sheet, where, start, end, head
            and ties, as described in docs/input.md.

    Raises:
        InputError: naming the file, the line and, where the file is ambiguous, the option.
    """
    for name in options.keys() - ReadOptions.__dataclass_fields__.keys():
        raise InputError(
            f"unknown option {name!r}. {suggestion(name, ReadOptions.__dataclass_fields__)}"
        )
    chosen, rng, remarks = ReadOptions(**options), generator(seed), Remarks()
    name, place = "standard input" if str(path) == "-" else str(path), "line"
    with naming(name, lambda: place):
        with ExitStack() as stack:
            source = Source(path, stack)
            table = open_table(source, chosen, remarks)
            place = table.place
            indices = choose(table, chosen)
            steps = to_gaps(
                collect(table, indices, chosen, remarks), table, indices[0], chosen, remarks
            )
        if (
            chosen.head is not None
            and chosen.ties != "merge"
            and steps.counts[: chosen.head + 1].all()
        ):
            steps = steps._replace(counts=steps.counts[: chosen.head])  # later ties do not matter
        gaps = untie(steps, chosen.ties or "spread", rng, remarks)[: chosen.head]
        if chosen.head is not None and chosen.head > len(gaps):
            remarks.notes.append(f"it has only {len(gaps):,} of the {chosen.head:,} gaps asked for")
        if len(gaps) >= _FEW and gaps[[0, -1]].max() > gaps.sum() / 2:
            remarks.warnings.append(
                "the first or the last gap is longer than all others together; "
                "check that its row is an arrival"
            )
        given = chosen.given() | (
            {"where": without_addresses(chosen.where)} if chosen.where else {}
        )
        record = {
            "file": Path(name).name,
            "format": table.format,
            "compression": "+".join(source.packings) or None,
            "column": " + ".join(table.names[i] or str(i + 1) for i in indices),
            **remarks.facts,
            "options": given,
            "notes": remarks.notes,
            "warnings": remarks.warnings,
        }
        trace = Trace(gaps, record)
    for remark in remarks.warnings:
        warn(f"{name}: {remark}")
    return trace
