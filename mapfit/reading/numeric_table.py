"""A small table of numbers with named columns, in any format that traces come in."""

import os
from contextlib import ExitStack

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
_FLAGS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def read_numeric_table(path: str | os.PathLike[str]) -> dict[str, Floats]:
    """The columns by name. An empty cell, like "inf", stands for an open end: infinity."""
    remarks = Remarks()
    with naming(path), ExitStack() as stack:
        table = Content(Source(path, stack)).table(ReadOptions(), remarks)
        if not all(table.names) or len(set(table.names)) < len(table.names):
            raise InputError("each column needs a name of its own in a header row")
        commas = [numbers.decimal_comma_in(c, table.decimal_comma, None) for c in table.sample]
        parts: list[list[Floats]] = [[] for _ in table.names]
        for pending in table.read(range(len(table.names))):
            batch = pending()
            check_rows(sum(map(len, parts[0])))
            for column, comma, part in zip(batch.columns, commas, parts, strict=True):
                part.append(_values(column, batch.places, comma))
    for remark in remarks.warnings:
        warn(f"{path}: {remark}")
    return {name: np.concatenate(part) for name, part in zip(table.names, parts, strict=True)}


def _values(column: pa.Array, places: Places, decimal_comma: bool) -> Floats:
    cells, codes = distinct(column)
    plain = [cell.strip(numbers.PADDING).lower() for cell in cells]
    text = texts([_FLAGS.get(word, cell) for word, cell in zip(plain, cells, strict=True)])
    known = np.array([word not in _OPEN_ENDS for word in plain], bool)[codes]
    found = numbers.parse(text.take(codes[known]), np.asarray(places)[known], decimal_comma)
    values = np.full(len(column), np.inf)
    values[known] = found.floats()
    return values
