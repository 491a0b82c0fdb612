"""Row filters such as `service=web` or `port=443`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mapfit.base.errors import InputError, suggestion
from mapfit.reading.cells.numbers import PADDING
from mapfit.reading.options import FILTER
from mapfit.reading.table import Places, Table, numbers_of, rows_of

EITHER = "\x1f"  # joins the values of a cell that has two, as a packet has two ports

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_ORDERINGS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


@dataclass(frozen=True)
class Filter:
    column: int
    operator: str
    value: str
    spellings: dict[str, list[str]]

    @classmethod
    def parse(cls, text: str, table: Table) -> "Filter":
        match = FILTER.fullmatch(text.strip())
        if match is None:
            raise InputError(
                "a filter is a column, one of = != < <= > >= ~, and a value, "
                f"as in port=443; not {text!r}"
            )
        if match[2] in _ORDERINGS and not re.match(_NUMBER, match[3]):
            raise InputError(f"{match[2]} compares numbers, and {match[3]!r} is none")
        column, value = table.find(match[1]), match[3].strip(PADDING)
        if spellings := table.spellings.get(column, {}):
            value = value.lower()
            known = [name for names in spellings.values() for name in names]
            if match[2] in ("=", "==", "!=") and value not in ("", *known):
                hint = suggestion(value, sorted({name for name in known if not name.isdecimal()}))
                raise InputError(f"{value!r} is no known {table.names[column]}. {hint}")
        return cls(column, match[2], value, spellings)

    def keeps(self, column: pa.Array) -> NDArray[np.bool_]:
        try:
            coded = pc.dictionary_encode(column.cast(pa.string()), "encode")
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise InputError(f"a column of the type {column.type} cannot be filtered") from None
        verdicts = [
            any(map(self._holds, self.spellings.get(cell) or (cell or "").split(EITHER)))
            for cell in coded.dictionary.to_pylist()
        ]
        return np.array(verdicts, dtype=bool)[numbers_of(coded.indices)] != (self.operator == "!=")

    def _holds(self, cell: str) -> bool:
        cell = cell.strip(PADDING)
        if self.operator == "~":
            return self.value in cell
        if self.operator in _ORDERINGS:
            plain = cell.replace(",", ".")
            return bool(
                re.match(_NUMBER, plain)
                and _ORDERINGS[self.operator](float(plain), float(self.value))
            )
        return cell.removesuffix(".0") == self.value.removesuffix(".0")


def passing(
    filters: Sequence[Filter], cells: dict[int, pa.Array], places: Places
) -> tuple[dict[int, pa.Array], Places]:
    """The rows of these columns that every filter keeps."""
    if not filters:
        return cells, places
    kept = np.logical_and.reduce([f.keeps(cells[f.column]) for f in filters])
    return {i: rows_of(column, kept) for i, column in cells.items()}, np.asarray(places)[kept]
