"""The one reader of traces: any format, as people have it."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mapfit.base.arrays import Seed, generator
from mapfit.base.errors import InputError, suggestion, warn
from mapfit.reading.build.clock import Steps, to_gaps
from mapfit.reading.build.collect import collect
from mapfit.reading.build.marks import Marks
from mapfit.reading.build.series.read import read_counts
from mapfit.reading.build.ties import untie
from mapfit.reading.cells.ranges import without_ends
from mapfit.reading.formats import frames
from mapfit.reading.formats.detect import open_table
from mapfit.reading.formats.source import Source
from mapfit.reading.infer.choice import choose
from mapfit.reading.infer.hints import service_hint
from mapfit.reading.infer.needs import naming_all
from mapfit.reading.infer.series.layout import count_layout
from mapfit.reading.options import ReadOptions, without_addresses
from mapfit.reading.table import SAMPLE_ROWS, Remarks, Table, in_memory, naming
from mapfit.traces.counts import Counts
from mapfit.traces.given import is_pandas
from mapfit.traces.trace import Trace

if TYPE_CHECKING:
    import pandas as pd

_FEW = 50  # among fewer gaps, one may be that long by chance


def read_trace(
    path: "str | os.PathLike[str] | pd.DataFrame | pd.Series", *, seed: Seed = 0, **options: Any
) -> Trace:
    """Read a trace from a file of any format, from standard input for "-", or from pandas.

    What was detected is in the result's `source`; what needs attention is also a warning.
    A file of counts per interval gives `Counts`.

    Args:
        seed: for spreading tied arrivals.
        options: column, kind, unit, date_format, decimal, sheet, where, start, end, head,
            ties, service_column, service_unit, class_column, drop_invalid, interval and missing,
            as described in docs/input.md.

    Raises:
        InputError: naming the file, the line and, where the file is ambiguous, the option.
    """
    for name in options.keys() - ReadOptions.__dataclass_fields__.keys():
        raise InputError(
            f"unknown option {name!r}. {suggestion(name, ReadOptions.__dataclass_fields__)}"
        )
    chosen, rng, remarks = ReadOptions(**options), generator(seed), Remarks()
    name, place = f"the {type(path).__name__}" if is_pandas(path) else str(path), "line"
    name = "standard input" if name == "-" else name
    with naming(name, lambda: place):
        with ExitStack() as stack:
            table, packings = _opened(path, stack, chosen, remarks)
            table = without_ends(table)
            place, is_short = table.place, max(map(len, table.sample)) < SAMPLE_ROWS // 2
            also = "Also" if is_short else "Also, in its first rows"
            with naming_all(chosen, partial(_try, table), also):
                indices, make = _read(table, chosen, rng, remarks)
        given = chosen.given() | (
            {"where": without_addresses(chosen.where)} if chosen.where else {}
        )
        trace = make(
            source={
                "file": Path(name).name,
                "format": table.format,
                "compression": "+".join(packings) or None,
                "column": " + ".join(table.names[i] or str(i + 1) for i in indices),
                **remarks.facts,
                "options": given,
                "notes": remarks.notes,
                "warnings": remarks.warnings,
            }
        )
    for remark in remarks.warnings:
        warn(f"{name}: {remark}")
    return trace


def _opened(
    path: Any, stack: ExitStack, options: ReadOptions, remarks: Remarks
) -> tuple[Table, list[str]]:
    """The table, and how its file was packed."""
    if is_pandas(path):
        return frames.read(path), []
    source = Source(path, stack)
    with naming_all(options, lambda trial: _try(open_table(source, trial, Remarks()), trial)):
        return open_table(source, options, remarks), source.packings


def _try(table: Table, options: ReadOptions) -> None:
    """On the first rows, since a pipe can be read only once."""
    _read(replace(table, read=in_memory(table.sample)), options, generator(0), Remarks())


def _read(
    table: Table, options: ReadOptions, rng: np.random.Generator, remarks: Remarks
) -> tuple[list[int], Callable[..., Trace]]:
    """The columns that were used, and the trace but for its `source`."""
    if layout := count_layout(table, options):
        counts = read_counts(table, layout, options, remarks)
        return [layout.values], partial(Counts, counts, remarks.facts["interval"])
    marks, head = Marks(table, options, remarks), options.head
    indices = choose(table, options, marks.taken)
    steps = _steps(table, indices, marks, options, remarks)
    if options.service_column is None:
        remarks.notes += service_hint(table, indices)
    if head is not None and options.ties != "merge" and steps.counts[: head + 1].all():
        steps = steps._replace(counts=steps.counts[:head])  # later ties do not matter
    gaps = untie(steps, options.ties or "spread", rng, remarks)[:head]
    if head is not None and head > len(gaps):
        remarks.notes.append(f"it has only {len(gaps):,} of the {head:,} gaps asked for")
    if len(gaps) >= _FEW and gaps[[0, -1]].max() > gaps.sum() / 2:
        remarks.warnings.append(
            "the first or the last gap is longer than all others together; "
            "check that its row is an arrival"
        )
    service, classes = None, None
    if options.is_marked:
        service, classes = marks.cut(len(gaps), (steps.counts > 0) | (options.ties != "merge"))
    return indices, partial(Trace, gaps, service=service, classes=classes)


def _steps(
    table: Table, indices: list[int], marks: Marks, options: ReadOptions, remarks: Remarks
) -> Steps:
    column = collect(table, indices, marks, options, remarks)
    steps, rows = to_gaps(column, table, indices[0], options, remarks, options.is_marked)
    if not options.is_marked:
        return steps
    order = np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows
    return Steps(marks.select(steps.counts, order, indices, column.place), steps.step)
