"""A column in which not every cell need be a value, as one of service times or one to filter by."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mapfit.reading.cells import dates, durations, numbers
from mapfit.reading.cells.profile import DATES, DURATIONS, NUMBERS, Profile
from mapfit.reading.cells.spelling import Spelling
from mapfit.reading.table import Places, RowError, distinct, rows_of, strings_of, texts

ONE_OF = {NUMBERS: "a number", DATES: "a time", DURATIONS: "a duration"}


class Cells(NamedTuple):
    """A column in one batch: the `values` of the rows that are `read`, and the `others` cells."""

    values: numbers.Numbers | dates.Stamps | None
    read: NDArray[np.bool_]
    others: pa.Array


def telling_cells(sample: pa.Array) -> list[str]:
    """Cells such as `Unknown` or `0` may be the most, and say nothing of their column's type."""
    return [cell for cell in strings_of(sample) if _has_digits(cell) and cell.strip() != "0"][:200]


def telling_profile(sample: pa.Array) -> Profile:
    is_text = pa.types.is_string(sample.type)
    return Profile.of("", texts(telling_cells(sample)) if is_text else sample)


def holds_durations(sample: pa.Array) -> bool:
    """Times of day pass for durations too."""
    cells = telling_cells(sample)
    return 2 * sum(map(durations.is_duration, cells)) > len(cells)


def parse(spelling: Spelling, columns: Sequence[pa.Array], places: Places) -> Cells:
    column = spelling.joiner.merged(columns, places)
    if spelling.type == DATES:
        return _dates(column, places, spelling.joiner.date_format)
    if spelling.type == DURATIONS:
        values, read = durations.parse(column, spelling.last_part, "service_unit")
    else:
        values, read = numbers.parse_readable(column, spelling.comma)
    return Cells(values if read.any() else None, read, rows_of(column, ~read))


def _dates(column: pa.Array, places: Places, date_format: str | None) -> Cells:
    def of_rows(read: NDArray[np.bool_]) -> Cells:
        others = rows_of(column, ~read)
        if not read.any():
            return Cells(None, read, others)
        if read.all():
            return Cells(_real_dates(column, places, date_format), read, others)
        stamps = _real_dates(rows_of(column, read), np.asarray(places)[read], date_format)
        return Cells(stamps, read, others)

    with suppress(RowError):
        return of_rows(np.ones(len(column), bool))
    cells, codes = distinct(column)
    with suppress(RowError):  # mostly the faulty cells are blanks or words, and quickly told
        return of_rows(np.array(list(map(_has_digits, cells)))[codes])
    return of_rows(np.array([dates.is_date(cell.strip(numbers.PADDING)) for cell in cells])[codes])


def _real_dates(column: pa.Array, places: Places, date_format: str | None) -> dates.Stamps:
    stamps = dates.parse(column, places, date_format)
    for code, day in enumerate(stamps.dates):
        if day and not dates.is_date(f"{day} 0:00"):  # such as MySQL's 0000-00-00
            raise RowError(places[int(np.argmax(stamps.codes == code))], f"{day!r} is not a date")
    return stamps


def _has_digits(cell: str) -> bool:
    return any(map(str.isdigit, cell))
