"""How the arrivals' column is written, which is all that it takes to parse its cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from mapfit.reading.cells import dates, durations, numbers
from mapfit.reading.cells.joining import Joiner
from mapfit.reading.cells.profile import DATES, NUMBERS
from mapfit.reading.table import Places

BRACKETS = numbers.PADDING + "[]()<>:"


@dataclass(frozen=True)
class Spelling:
    """Attributes:
    type: numbers, dates or durations.
    joiner: makes one column of several, and holds the format of dates.
    is_bracketed: whether each cell stands in brackets.
    comma: whether a comma in a number is its decimal mark.
    last_part: the unit of the 25 in a duration such as `3:25`.
    """

    type: str
    joiner: Joiner
    is_bracketed: bool = False
    comma: bool = False
    last_part: str | None = None

    def parse(self, columns: Sequence[pa.Array], places: Places) -> numbers.Numbers | dates.Stamps:
        column = self.joiner.merged(columns, places)
        if self.is_bracketed:
            column = pc.utf8_trim(column, BRACKETS)
        if self.type == DATES:
            return dates.parse(column, places, self.joiner.date_format)
        if self.type == NUMBERS:
            return numbers.parse(column, places, self.comma)
        found, read = durations.parse(column, self.last_part, "unit")
        dates.require(read, column, places, "is not a duration")
        return found
