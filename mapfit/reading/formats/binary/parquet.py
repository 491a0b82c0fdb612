"""Parquet files. The fields of a struct are columns, named as in `meta.timestamp`."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from mapfit.base.errors import InputError
from mapfit.reading.table import BATCH_ROWS, SAMPLE_ROWS, Batch, Pending, Table, check_rows


def read(path: Path) -> Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(path)
    check_rows(file.metadata.num_rows)
    leaves = list(_leaves(file.schema_arrow))
    names = [".".join(path) for path, _ in leaves]
    first = next(file.iter_batches(SAMPLE_ROWS, columns=names), None)
    if first is None or not names:
        raise InputError("it holds no arrivals")

    def columns(batch: pa.RecordBatch, indices: Iterable[int]) -> list[pa.Array]:
        return [_leaf(batch, leaves[i][0]) for i in indices]

    def batches(indices: Sequence[int]) -> Iterator[Pending]:
        row = 1
        for batch in file.iter_batches(BATCH_ROWS, columns=list({names[i] for i in indices})):
            yield partial(Batch, columns(batch, indices), range(row, row + len(batch)))
            row += len(batch)

    units = {
        i: "ns" if _is_split_time(kind) else kind.unit
        for i, (_, kind) in enumerate(leaves)
        if pa.types.is_duration(kind) or _is_split_time(kind)
    }
    return Table("", names, columns(first, range(len(names))), batches, "row", units=units)


def _leaves(fields: Iterable[pa.Field], *above: str) -> Iterator[tuple[list[str], pa.DataType]]:
    """The path and the type of all that has one value in each row."""
    for field in fields:
        if _is_split_time(field.type) or not pa.types.is_nested(field.type):
            yield [*above, field.name], field.type
        elif pa.types.is_struct(field.type):
            yield from _leaves(field.type, *above, field.name)


def _is_split_time(kind: pa.DataType) -> bool:
    """Whether it is a time or a duration of Protocol Buffers."""
    return pa.types.is_struct(kind) and sorted(
        field.name if pa.types.is_integer(field.type) else "" for field in kind
    ) == ["nanos", "seconds"]


def _leaf(batch: pa.RecordBatch, path: Sequence[str]) -> pa.Array:
    column = batch[path[0]]
    for name in path[1:]:
        column = pc.struct_field(column, [name])
    if _is_split_time(column.type):
        seconds, nanos = (pc.struct_field(column, n).cast(pa.int64()) for n in ("seconds", "nanos"))
        whole = seconds.cast(pa.duration("s")).cast(pa.duration("ns")).cast(pa.int64())
        return pc.add_checked(whole, nanos.fill_null(0) if nanos.null_count else nanos)
    return simple(column)


def simple(column: pa.Array) -> pa.Array:
    """As integers, floats, timestamps or plain strings."""
    kind = column.type
    if pa.types.is_duration(kind):
        return column.cast(pa.int64())
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_timestamp(kind):
        return column
    try:
        return column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.nulls(len(column), pa.string())
