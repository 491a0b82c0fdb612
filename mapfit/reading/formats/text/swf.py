"""The Standard Workload Format, where not every line is an arrival.

A job that was checkpointed or swapped out has a line that sums it up, and one more for each
partial execution. All have the job's number.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from mapfit.base.arrays import Floats
from mapfit.reading.cells import numbers
from mapfit.reading.cells.profile import NUMBERS
from mapfit.reading.formats.rows import Layout
from mapfit.reading.table import Batch, Pending, Remarks, Table, rows_of, texts
from mapfit.reading.threads import in_threads

_FIELDS = (
    "job submit_time wait_time run_time processors cpu_time memory requested_processors "
    "requested_time requested_memory status user group executable queue partition "
    "preceding_job think_time"
)
_IN_SECONDS = (1, 2, 3, 5, 8, 17)
_JOB, _SUBMIT_TIME, _RUN_TIME, _STATUS = 0, 1, 3, 10
_PARTIAL, _UNKNOWN = (2, 3, 4), -1


def matches(layout: Layout, announced: bool) -> bool:
    """`announced` is whether the file's name or its first comment suggests the format."""
    is_numeric = layout.types == [NUMBERS] * len(_FIELDS.split()) and not any(layout.names)
    return is_numeric and (announced or "-1" in layout.data[0][1])


def jobs(lines: Table, remarks: Remarks) -> Table:
    """One row for each job whose submit time is known."""

    def batches(indices: Sequence[int]) -> Iterator[Pending]:
        wanted = list(dict.fromkeys([*indices, _JOB, _SUBMIT_TIME, _STATUS]))
        # A job's lines may lie in several batches, so all are needed at once.
        parts = [p for p in in_threads(lambda parse: parse(), lines.read(wanted)) if len(p.places)]
        if not parts:
            return

        def values(index: int) -> Floats:
            at = wanted.index(index)
            return np.concatenate([numbers.parse(p.columns[at], p.places).floats() for p in parts])

        kept, totals = values(_SUBMIT_TIME) != _UNKNOWN, np.empty(0)
        is_part = np.isin(values(_STATUS), _PARTIAL)
        count = len(kept)
        if is_part.any():
            _, job = np.unique(values(_JOB), return_inverse=True)
            # Where the summary is lacking, the first part stands for the job.
            orphans = np.flatnonzero(~np.isin(job, job[~is_part]))
            firsts = orphans[np.unique(job[orphans], return_index=True)[1]]
            is_part[firsts] = False
            kept &= ~is_part
            count -= int(is_part.sum())
            if len(firsts) and _RUN_TIME in indices:
                totals = values(_RUN_TIME)
                sums = np.bincount(job, np.where(totals < 0, np.nan, totals))
                totals[firsts] = np.nan_to_num(sums[job[firsts]], nan=_UNKNOWN)
        _remark(len(kept) - count, count - int(kept.sum()), remarks)
        start = 0
        for part in parts:
            rows = slice(start, start := start + len(part.places))
            cells: dict[int, pa.Array] = dict(zip(wanted, part.columns, strict=True))
            if len(totals):
                cells[_RUN_TIME] = texts(totals[rows].astype(str).tolist())
            columns = [rows_of(cells[i], kept[rows]) for i in indices]
            yield partial(Batch, columns, np.asarray(part.places)[kept[rows]], part.unfinished)

    return replace(
        lines,
        format="Standard Workload Format",
        names=_FIELDS.split(),
        read=batches,
        time_column=_SUBMIT_TIME,
        lists_arrivals=True,
        units=dict.fromkeys(_IN_SECONDS, "s"),
    )


def _remark(parts: int, unknown: int, remarks: Remarks) -> None:
    if parts:
        remarks.notes.append(f"{parts:,} records of partial executions are not counted as jobs")
    if unknown:
        remarks.warnings.append(
            f"{unknown:,} of its jobs have an unknown submit time (-1) and were skipped"
        )
