"""A small table with named columns, in any format that traces come in."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mapfit.base.arrays import Floats
from mapfit.base.errors import InputError, warn
from mapfit.reading.cells import numbers
from mapfit.reading.formats.detect import Content
from mapfit.reading.formats.source import Source
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Places, Remarks, check_rows, distinct, naming, texts

_OPEN_ENDS = {"", "inf", "+inf", "infinity", "+infinity", "∞"}
_NAMELESS = "each column needs a name of its own in a header row"
_FLAGS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


class Column(NamedTuple):
    """Its cells in batches, each with their places in the file."""

    batches: list[tuple[pa.Array, Places]]
    decimal_comma: Callable[[], bool]

    def numbers(self) -> Floats:
        """An empty cell, like "inf", stands for an open end: infinity."""
        comma = self.decimal_comma()
        return np.concatenate([_values(cells, places, comma) for cells, places in self.batches])

    def texts(self) -> list[str]:
        parts = (distinct(cells) for cells, _ in self.batches)
        return [words[code].strip(numbers.PADDING) for words, codes in parts for code in codes]


def read_columns(path: str | os.PathLike[str]) -> dict[str, Column]:
    remarks = Remarks()
    with naming(path), ExitStack() as stack:
        table = Content(Source(path, stack)).table(ReadOptions(), remarks)
        names = [name for name in table.names if name]
        if not names or len(set(names)) < len(names):
            raise InputError(_NAMELESS)
        commas = (
            partial(numbers.decimal_comma_in, c, table.decimal_comma, None) for c in table.sample
        )
        columns = [Column([], comma) for comma in commas]
        for pending in table.read(range(len(table.names))):
            batch = pending()
            check_rows(sum(len(cells) for cells, _ in columns[0].batches))
            for column, cells in zip(columns, batch.columns, strict=True):
                column.batches.append((cells, batch.places))
    for remark in remarks.warnings:
        warn(f"{path}: {remark}")
    named = zip(table.names, columns, strict=True)
    return {name: column for name, column in named if name or any(column.texts())}


def read_numeric_table(path: str | os.PathLike[str]) -> dict[str, Floats]:
    columns = read_columns(path)
    with naming(path):
        if "" in columns:
            raise InputError(_NAMELESS)
        return {name: column.numbers() for name, column in columns.items()}


def _values(column: pa.Array, places: Places, decimal_comma: bool) -> Floats:
    cells, codes = distinct(column)
    plain = [cell.strip(numbers.PADDING).lower() for cell in cells]
    text = texts([_FLAGS.get(word, cell) for word, cell in zip(plain, cells, strict=True)])
    known = np.array([word not in _OPEN_ENDS for word in plain], bool)[codes]
    found = numbers.parse(text.take(codes[known]), np.asarray(places)[known], decimal_comma)
    values = np.full(len(column), np.inf)
    values[known] = found.floats()
    return values
