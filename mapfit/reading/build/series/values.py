"""The column of a series: its cells, and what they count."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.reading.build.series.labels import named_series
from mapfit.reading.cells import numbers
from mapfit.reading.cells.profile import words
from mapfit.reading.infer.series.layout import Layout
from mapfit.reading.infer.series.names import is_total, is_unknown, per
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Places, Refusal, Remarks, RowError, Table, distinct, rows_of

Parsed = tuple[Floats, list[str], Ints]  # the values, and the names and codes of their series

_RESETS = 0.1  # of a counter's changes, at most
_FEW_RISES = 10  # fewer may be chance, or the stages of a load test


class Values:
    """It is fed the batches, as `Marks` is. A cell that is empty or says so is unknown: NaN."""

    def __init__(self, layout: Layout, table: Table, options: ReadOptions) -> None:
        self.indices = [layout.values, *layout.labels]
        self._parts, self._names = list[Floats](), dict[str, int]()
        sample = table.sample[layout.values]
        cells = sample.drop_null().to_pylist() if pa.types.is_string(sample.type) else []
        self._comma = numbers.uses_decimal_comma(
            cells, table.decimal_comma, options.decimal, are_counts=True
        )

    def parse(self, columns: Mapping[int, pa.Array], places: Places) -> Parsed:
        column, lines = columns[self.indices[0]], np.asarray(places)
        known = numbers.readable(column, self._comma)
        others, codes = distinct(rows_of(column, ~known))
        for code, cell in enumerate(others):
            if not is_unknown(cell):
                raise RowError(lines[~known][codes == code][0], f"{cell[:40]!r} is not a count")
        values = np.full(len(column), np.nan)
        if known.any():
            values[known] = numbers.parse(
                rows_of(column, known), lines[known], self._comma
            ).floats()
        if (negative := np.flatnonzero(values < 0)).size:
            raise RowError(
                lines[negative[0]],
                f"the count {values[negative[0]]:g} is negative; leave an unknown one empty",
            )
        return values, *named_series([columns[i] for i in self.indices[1:]], len(values))

    def add(self, parsed: Parsed, unfinished: bool) -> None:
        values, names, codes = parsed
        numbered = np.array([self._names.setdefault(name, len(self._names)) for name in names])
        self._parts.append(np.column_stack([values, numbered[codes]]))

    def totals(self) -> list[str]:
        """The labels that mark a series as the sum of the others."""
        columns = map(set, zip(*(name.split("\0") for name in self._names), strict=False))
        return [label for found in columns for label in found if len(found) > 1 and is_total(label)]

    def joined(self) -> Floats:
        """A row for each of the file's, with its value and the number of its series."""
        return np.concatenate([np.empty((0, 2)), *self._parts])


def kind_of(values: Floats, name: str, asked: str | None, remarks: Remarks) -> str:
    """Increments, counter or rates. The values are by series, and then by time."""
    if asked not in (None, "counts"):
        return str(asked)
    if per(name):
        return "rates"
    known, said = values[~np.isnan(values)], set(words(name))
    if "rate" in said:
        raise Refusal(
            f"the column {name!r} holds a rate without its unit; say --kind rates if that is per "
            "second, or --kind increments if it is per interval"
        )
    changes = np.diff(known)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if rises and falls <= _RESETS * (rises + falls):
        if said & {"total", "cumulative", "counter"}:
            return "counter"
        if rises < _FEW_RISES:
            raise Refusal(
                "the numbers never fall; say --kind counter if they are a running total, or "
                "--kind increments if each counts its own interval"
            )
        remarks.warnings.append(
            "the numbers hardly ever fall, and are taken as a running total; --kind counter "
            "confirms that, and --kind increments overrules it"
        )
        return "counter"
    if (known % 1).any():
        remarks.warnings.append(
            "the numbers are not whole, and are taken as arrivals per interval; --kind increments "
            "confirms that, and --kind rates takes them as arrivals per second"
        )
    return "increments"


def increases(totals: Floats, follows: NDArray[np.bool_], remarks: Remarks) -> Floats:
    """After a reset, a counter holds what came since. If that is too much, a part was reset.

    The increase is unknown unless a total `follows` the one before it, in the same series.
    """
    changes = np.where(follows, np.diff(totals), np.nan)
    if (resets := changes < 0).any():
        since, most = totals[1:][resets], changes.max(initial=0, where=changes > 0)
        changes[resets] = np.where(since <= 2 * most, since, np.nan)
        remarks.notes.append(f"{resets.sum():,} reset{'s' * int(resets.sum() > 1)} of the counter")
    return changes
