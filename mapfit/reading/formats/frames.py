"""A pandas Series, index or DataFrame."""

from typing import Any

import pyarrow as pa

from mapfit.base.errors import InputError
from mapfit.reading.formats.binary.parquet import simple
from mapfit.reading.table import SAMPLE_ROWS, Table, in_memory


def read(data: Any) -> Table:
    """An index of date-times is a column too."""
    frame = data if hasattr(data, "columns") else data.to_frame()
    if frame.empty:
        raise InputError("it holds no arrivals")
    named = [(name, frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    if frame.index.dtype.kind == "M" and (frame is data or data.dtype.kind != "M"):
        named = [(name if isinstance(name, str) else "values", cells) for name, cells in named]
        named.insert(0, (frame.index.name or "index", frame.index))
    arrays = [_array(values) for _, values in named]
    units = {
        i: array.type.unit for i, array in enumerate(arrays) if pa.types.is_duration(array.type)
    }
    columns = list(map(simple, arrays))
    return Table(
        type(data).__name__,
        [name if isinstance(name, str) else "" for name, _ in named],
        [column[:SAMPLE_ROWS] for column in columns],
        in_memory(columns),
        "row",
        units=units,
    )


def _array(values: Any) -> pa.Array:
    try:
        array = pa.array(values, from_pandas=True)
    except pa.ArrowException:  # cells of several types
        array = pa.array(values.astype(str))
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
