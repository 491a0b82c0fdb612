"""Tell the title, the header and the data apart among the first rows of a sheet or a text."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import pyarrow as pa

from mapfit.base.quantities import UNIT_NAMES
from mapfit.reading.cells.missing import is_missing
from mapfit.reading.cells.numbers import PADDING
from mapfit.reading.cells.profile import (
    BLANK,
    PERIODS,
    TEXT,
    VALUES,
    cell_type,
    kind_by_name,
    unit_by_name,
)
from mapfit.reading.cells.udunits import unit_of
from mapfit.reading.table import Remarks, RowError, texts

Row: TypeAlias = tuple[int, Sequence[str]]  # its line or row number, and its cells

COMMENT = r"\s*(?:#|%|//)"
CELL_ERROR = r"#(?:N/A|[A-Z/0]+[!?])"  # a spreadsheet's, which is no comment
_PSQL_FRAME = re.compile(r"-+\+[-+]+|\(\d+ rows?\)")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
_NEAR_THE_TOP = 8  # the rows that may look like data above a header
_TOP = 60  # the rows among which the header is sought


@dataclass(frozen=True)
class Layout:
    """Attributes:
    names: empty strings if there is no header.
    types: what each column typically holds.
    data: the sampled rows of data.
    titles: the number of rows above the header.
    heading: the header, its units and the titles, which come again where files were joined.
    header: the number of the header's row, or else of the first with data.
    any_text: whether the first column is text that may start as a comment does, like `#ops`.
    """

    names: list[str]
    types: list[str]
    data: list[Row]
    titles: int
    heading: list[Row]
    header: int
    any_text: bool = False

    def is_comment(self, cells: Sequence[str]) -> bool:
        """Or a row of the heading that comes again."""
        if not _is_comment(cells):
            return any(cells == above for _, above in self.heading)
        return not (self.any_text and len(cells) == len(self.names) and _has_values(cells))

    @property
    def first(self) -> int:
        return self.data[0][0]

    def sample(self) -> list[pa.Array]:
        return [
            texts([cells[i] if i < len(cells) else "" for _, cells in self.data])
            for i in range(len(self.names))
        ]

    def remark(self, remarks: Remarks) -> None:
        if self.titles:
            rows = "rows" if self.titles > 1 else "row"
            remarks.notes.append(f"{self.titles} title {rows} above the data skipped")


def is_blank(cells: Sequence[str]) -> bool:
    return not any(cell.strip(PADDING) for cell in cells)


def _is_comment(cells: Sequence[str]) -> bool:
    marked = re.match(COMMENT, cells[0]) and not re.match(CELL_ERROR, cells[0])
    return bool(marked or _PSQL_FRAME.fullmatch(cells[0]))


def _has_values(cells: Sequence[str]) -> bool:
    return any(cell_type(cell) in VALUES for cell in cells[1:])


def refuse_total(last: Row, layout: Layout) -> None:
    """A sum under the data would pass for one more arrival."""
    labels = [cell for cell in last[1] if _TOTAL.fullmatch(cell.strip(PADDING))]
    if labels and sum(labels[0] in cells for _, cells in layout.data) < 2:
        raise RowError(last[0], f"{labels[0]!r} marks a summary, not an arrival; remove the row")


def find_layout(sample: Sequence[Row], delimited: bool = True) -> Layout | None:
    """None if no column typically holds numbers or dates.

    Between spaces a comment mark always starts a comment. Cells that are `delimited` may hold any
    text, so there it does only in a row that is no record.
    """
    rows = [row for row in sample if not is_blank(row[1])]
    plain = [row for row in rows if not _is_comment(row[1])]
    wider = [row for row in rows if not _is_comment(row[1]) or (delimited and _has_values(row[1]))]
    layout = _layout(rows, wider, delimited)
    if layout and delimited and layout.types[0] == TEXT:
        return replace(layout, any_text=True)
    return layout if len(wider) == len(plain) else _layout(rows, plain, delimited)


@dataclass(frozen=True)
class _Shape:
    """The `types` that the columns have in the later rows, which are surely data."""

    types: list[str]
    delimited: bool

    @classmethod
    def of(cls, body: Sequence[Row], delimited: bool) -> "_Shape":
        later = [cells for _, cells in body[len(body) // 2 :]]
        later = [cells for cells in later if cells != body[0][1]] or later  # a repeated header
        later = later[:: max(1, len(later) // 15)]
        width = Counter(map(len, later)).most_common(1)[0][0] if later else 0
        types = []
        for column in zip(*(cells for cells in later if len(cells) == width), strict=True):
            found = list(map(cell_type, column))
            is_filled = found.count(BLANK) < len(found) / 2
            types.append(max((*VALUES, TEXT), key=found.count) if is_filled else BLANK)
        return cls(types, delimited)

    @property
    def width(self) -> int:
        return len(self.types)

    @cached_property
    def values(self) -> list[int]:
        """The columns of numbers, dates or durations."""
        return [i for i, kind in enumerate(self.types) if kind in VALUES]

    def fitting(self, cells: Sequence[str]) -> int:
        """How many of the row's values have their column's type."""
        return sum(i < len(cells) and cell_type(cells[i]) == self.types[i] for i in self.values)

    def is_header(self, cells: Sequence[str]) -> bool:
        if not self.delimited and _is_prose(cells):
            return False
        if self.width > 1 and list(cells) == ["", *map(str, range(self.width - 1))]:
            return True  # as pandas writes columns that have no names
        if self.values == [0] and not cells[0] and any(map(kind_by_name, cells)):
            return True  # the only numbers are its index
        names = [cells[i].strip(PADDING) for i in self.values if i < len(cells)]
        has_words = any(not (is_missing(name) or re.match(r"[-+.]?\d", name)) for name in names)
        is_complete = len(names) == len(self.values) or self.width == 1
        return has_words and is_complete and not self.fitting(cells)

    def first_data(self, body: Sequence[Row]) -> int:
        """The place of the first sound row of data."""
        sound = (k for k, (_, cells) in enumerate(body) if self.fitting(cells) == len(self.values))
        start = next(sound, len(body) // 2)
        if self.width == 1 or self.follows_header(body, start):
            return start
        # A header that names a time outranks rows above it that happen to look like data.
        for k in range(start, min(start + _NEAR_THE_TOP, _TOP, len(body) // 2)):
            if self.is_header(body[k][1]) and any(map(kind_by_name, body[k][1])):
                return k + 1
        return start

    def follows_header(self, body: Sequence[Row], k: int) -> bool:
        return k > 0 and self.is_header(body[k - 1][1])

    def is_faulty_data(self, body: Sequence[Row], k: int) -> bool:
        cells = body[k][1]
        above = body[k - 1][1] if k else ()
        under_header = len(above) == self.width and any(map(kind_by_name, above))
        looks_like_it = len(cells) == self.width and (self.width == 1 or self.fitting(cells) > 0)
        return looks_like_it or under_header or cell_type(cells[0]) in VALUES


def _layout(rows: Sequence[Row], body: list[Row], delimited: bool) -> Layout | None:
    shape = _Shape.of(body, delimited)
    if not shape.values:
        return None
    start, width = shape.first_data(body), shape.width
    heading: list[Row] = []
    if width > 1 and shape.follows_header(body, start - 1) and _is_units(body[start - 1][1]):
        start -= 1
        heading.append(body.pop(start))
    # A faulty row at the top is data too, and must be reported, not skipped as a title.
    while start and not shape.follows_header(body, start) and shape.is_faulty_data(body, start - 1):
        start -= 1
    if shape.follows_header(body, start):
        top = start - 1
        names = _with_units(body[top][1], heading[0][1] if heading else ())
    else:
        top = start
        above = [row for row in rows if row[0] < body[start][0]]
        names = _commented_header(above, width, delimited or _is_numbered(body[start:]))
    padded = [*(name.strip(PADDING) for name in names), *[""] * width][:width]
    heading += [row for row in body[:start][-_TOP:] if not shape.fitting(row[1])]
    repeated = [cells for _, cells in heading]
    data = [row for row in body[start:] if row[1] not in repeated] or body[start:]
    return Layout(padded, shape.types, data, top, heading, body[top][0])


def _with_units(names: Sequence[str], units: Sequence[str]) -> Sequence[str]:
    known = [unit_by_name(f"in {cell}") for cell in units[: len(names)]]
    return [
        f"{name} ({unit})" if unit else name for name, unit in itertools.zip_longest(names, known)
    ]


def _is_units(cells: Sequence[str]) -> bool:
    """Whether the row under a header only gives the columns' units."""
    plain = [cell.strip(PADDING) for cell in cells]
    if PERIODS & set(map(str.lower, plain)):
        return False
    # `dur_ms` is a name, so its row is the header, and the one above it a title.
    marked = any(cell.lower() in UNIT_NAMES or cell[:1] in ("(", "[", "-") for cell in plain)
    return marked and all(re.fullmatch(r"[\[(]?[^\W\d]{0,12}[\])]?|-", cell) for cell in plain)


def _is_prose(cells: Sequence[str]) -> bool:
    """As `time in ms` or `times: ms` is, though it may have a word for each column."""
    return len(cells) > 1 and any(
        (cell.lower() == "in" or cell.endswith(":")) and unit_of(following.lower().replace("-", ""))
        for cell, following in itertools.pairwise(cells)
    )


def _is_numbered(rows: Sequence[Row]) -> bool:
    first = [int(cells[0]) for _, cells in rows[:3] if re.fullmatch(r"\d{1,18}", cells[0])]
    return len(first) == len(rows[:3]) and first == list(range(first[0], first[0] + len(first)))


def _commented_header(above: Sequence[Row], width: int, may_count: bool) -> Sequence[str]:
    """As in `# time size`, or Zeek's `#fields`. With `may_count`, the mark may head a column."""
    for _, cells in reversed(above):
        if _is_comment(cells) and not _is_prose(cells):
            first = re.sub(rf"^{COMMENT}+(fields:?)?", "", cells[0], flags=re.IGNORECASE)
            is_column = first.strip() or (may_count and len(cells) == width)
            names = [first, *cells[1:]] if is_column else cells[1:]
            if (
                len(names) == width
                and any(map(kind_by_name, names))
                and (width > 1 or len(first.split()) < 4)
            ):
                return names
    return ()
