"""The cells of a column of counts, and the series that each belongs to."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from mapfit.base.arrays import Floats, Ints
from mapfit.reading.cells import numbers
from mapfit.reading.cells.missing import is_missing
from mapfit.reading.plan.table_plan import CountColumn
from mapfit.reading.settle.spacing import named_series
from mapfit.reading.table import Places, RowError, distinct, rows_of

_Parsed = tuple[Floats, list[str], Ints]  # the values, and the names and codes of their series

_TOTAL = re.compile(r"(?i)[\W_]*((grand |sub)?totals?|sum|summe|gesamt|overall|all( \w+s)?)[\W_]*")


class CountCells:
    """It is fed the batches. A cell that is empty, or says so, is unknown: NaN."""

    def __init__(self, plan: CountColumn) -> None:
        self.indices = [plan.index, *plan.labels]
        self._plan = plan
        self._values: list[Floats] = []
        self._series: list[Ints] = []
        self._names: dict[str, int] = {}

    def parse(self, columns: Mapping[int, pa.Array], places: Places) -> _Parsed:
        column, lines = columns[self._plan.index], np.asarray(places)
        found, known = numbers.parse_readable(column, self._plan.comma)
        others, codes = distinct(rows_of(column, ~known))
        for code, cell in enumerate(others):
            if not is_missing(cell):
                raise RowError(lines[~known][codes == code][0], f"{cell[:40]!r} is not a count")
        values = np.full(len(column), np.nan)
        values[known] = found.floats()
        if (negative := np.flatnonzero(values < 0)).size:
            raise RowError(
                lines[negative[0]],
                f"the count {values[negative[0]]:g} is negative; leave an unknown one empty",
            )
        return values, *named_series([columns[i] for i in self._plan.labels], len(values))

    def add(self, parsed: _Parsed, unfinished: bool) -> None:
        values, names, codes = parsed
        numbered = np.array([self._names.setdefault(name, len(self._names)) for name in names])
        self._values.append(values)
        self._series.append(numbered[codes])

    def values(self) -> Floats:
        return np.concatenate(self._values)

    def series(self) -> Ints:
        """The number of each row's."""
        return np.concatenate(self._series)

    def totals(self) -> list[str]:
        """The labels that mark a series as the sum of the others."""
        by_column = map(set, zip(*(name.split("\0") for name in self._names), strict=False))
        varying = [label for labels in by_column if len(labels) > 1 for label in labels]
        return list(filter(_TOTAL.fullmatch, varying))
