"""Keep each row's service time and class with its arrival."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError
from mapfit.reading.build.labels import LabelReader
from mapfit.reading.build.service import ServiceReader
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Places, Remarks, RowError, Table
from mapfit.traces.classes import Classes

_NONE_VALID = "no row has a valid one, so choose another --service-column"


class Marks:
    """It is fed the batches, then follows the rows through `select` and `cut`.

    Attributes:
        indices: the columns that it needs.
        taken: those of them that are unlikely to hold the arrivals. A start time may.
    """

    def __init__(self, table: Table, options: ReadOptions, remarks: Remarks) -> None:
        self._options, self._remarks = options, remarks
        self._work = self._labels = None
        self._service: Floats | None = None
        self._codes: NDArray[np.uint8] | None = None
        self.indices: list[int] = []
        self.taken: set[int] = set()
        if options.service_column is not None:
            self._work = ServiceReader(options.service_column, table, options)
            self.indices += self._work.indices
            self.taken |= {i for i, weight in self._work.formula.weights.items() if weight > 0}
            table.may_lack.update(self._work.formula.weights)
        if options.class_column is not None:
            self._labels = LabelReader(options.class_column, table)
            self.indices.append(self._labels.index)
            self.taken.add(self._labels.index)
            remarks.facts["class_column"] = self._labels.name
        self._unfinished = False
        self._opens = 0  # 1 if the arrival that opens the first gap has a row

    def parse(self, columns: Mapping[int, pa.Array], places: Places) -> tuple[Any, Any]:
        return (
            self._work and self._work.parse(columns, places),
            self._labels and self._labels.parse(columns[self._labels.index]),
        )

    def add(self, parsed: tuple[Any, Any], unfinished: bool) -> None:
        self._unfinished = unfinished
        if self._work:
            self._work.add(parsed[0], unfinished)
        if self._labels:
            self._labels.add(parsed[1][0], parsed[1][1], unfinished)

    def select(
        self, gaps: NDArray[Any], rows: Ints, arrivals: Sequence[int], place: Callable[[int], int]
    ) -> NDArray[Any]:
        """Take the marks of these rows, and return the gaps between the valid ones.

        Args:
            rows: in the order of arrival; one for each gap, and perhaps one more in front.
            arrivals: the columns of the times.
            place: gives the line of a row.
        """
        self._opens = len(rows) - len(gaps)
        service = self._work.seconds(arrivals, self._remarks) if self._work else None
        codes = self._labels.codes() if self._labels else None
        valid = (
            np.ones_like(codes, bool) if service is None else (service >= 0) & (service < np.inf)
        )
        kept, last = valid[rows], len(valid) - 1
        is_stump = not valid[last] or (self._labels and self._labels.is_cut_off)
        stump = (rows == last) & bool(self._unfinished and is_stump and valid.any())
        if stump.any():
            self._remarks.cut_off(f"line {place(last)}")
        faulty = ~kept & ~stump
        if self._work and service is not None and not (self._options.drop_invalid and kept.any()):
            used = self._used()
            if faulty[used].any():
                row = int(rows[used][faulty[used]].min())
                remedy = "--drop-invalid drops such rows" if kept.any() else _NONE_VALID
                raise RowError(
                    place(row),
                    f"{self._work.fault(row, service[row])}; {remedy}",
                    drop_invalid=[True],
                )
        elif faulty.any():
            self._remarks.facts["dropped"] = dropped = int(faulty.sum())
            self._remarks.notes.append(
                f"{dropped:,} of {len(rows):,} rows had no valid service time and were dropped"
            )
        kept &= ~stump
        self._service = None if service is None else service[rows[kept]]
        self._codes = None if codes is None else codes[rows[kept]]
        return gaps if kept.all() else _between(gaps, kept)

    def cut(self, count: int, apart: NDArray[np.bool_]) -> tuple[Floats | None, Classes | None]:
        """The marks of the first `count` gaps. `apart` is false for the gaps that were merged."""
        firsts = np.flatnonzero(np.append(np.ones(self._opens, bool), apart))
        # In a file of gaps, rows that tie with the opening arrival give it their marks.
        opens = self._opens or int(not apart[0])
        firsts = np.r_[0, firsts[firsts > 0], self._opens + len(apart)][: count + opens + 1]
        firsts, stop = firsts[:-1], firsts[-1]
        service = None if self._service is None else np.add.reduceat(self._service[:stop], firsts)
        if self._labels is None or self._codes is None:
            return service, None
        codes = self._codes[firsts]
        if (np.repeat(codes, np.diff(firsts, append=stop)) != self._codes[:stop]).any():
            raise InputError(
                "arrivals of different classes share a time, and cannot be merged into one; "
                "say --ties spread or --ties keep"
            )
        return service, Classes.coded(list(self._labels.names), codes)

    def _used(self) -> slice:
        """The rows that the trace takes, where that is known before ties are merged."""
        head = self._options.head
        return slice(None if head is None or self._options.ties == "merge" else head + self._opens)


def _between(gaps: NDArray[Any], kept: NDArray[np.bool_]) -> NDArray[Any]:
    """The arrivals that are kept stay at their times, so a dropped row's gap joins the next."""
    arrivals = np.flatnonzero(kept if len(kept) > len(gaps) else np.append(True, kept))
    if len(arrivals) < 2:
        raise InputError(
            "only one of its arrivals has a valid service time, and so there is no gap"
        )
    return np.add.reduceat(gaps[: arrivals[-1]], arrivals[:-1])
