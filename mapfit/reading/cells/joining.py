"""Make one column of date-times from several, such as a date and a clock time."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from mapfit.reading.cells import dates
from mapfit.reading.cells.numbers import PADDING
from mapfit.reading.table import Places, texts

TRIMMED = PADDING + "[]()"


@dataclass(frozen=True)
class Part:
    """How one column is written into the whole.

    Attributes:
        mark: what stands between it and the part before.
        date_format: its own, if it is just a date or just a clock time in an unknown spelling.
        width: the number of digits that it is padded to.
        edit: a pattern in it, and its replacement.
    """

    mark: str = " "
    date_format: str | None = None
    width: int = 0
    edit: tuple[str, str] | None = None

    def text(self, column: pa.Array, places: Places) -> pa.Array:
        text = pc.utf8_trim(column.cast(pa.string()), TRIMMED)
        lengths = pc.binary_length(text)
        if not pc.min(lengths).as_py():
            text = pc.if_else(lengths.cast(pa.bool_()), text, pa.nulls(len(text), pa.string()))
        if self.date_format:
            text = dates.in_iso(text, places, self.date_format)
        if self.width:
            text = dates.zero_padded(text, self.width)
        return pc.replace_substring_regex(text, *self.edit) if self.edit else text


@dataclass(frozen=True)
class Joiner:
    """`date_format` is that of the result. One for just the date or the clock is its part's."""

    parts: tuple[Part, ...]
    date_format: str | None

    def merged(self, columns: Sequence[pa.Array], places: Places) -> pa.Array:
        """A row that lacks a part has no time."""
        if len(columns) == 1:
            return columns[0]
        whole = self.parts[0].text(columns[0], places)
        for part, column in zip(self.parts[1:], columns[1:], strict=True):
            mark = texts([part.mark])[0]
            whole = pc.binary_join_element_wise(whole, part.text(column, places), mark)
        return whole
