"""Write arrivals, batch by batch, to a file that reads back exactly."""

import gzip
import json
import re
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from mapfit.base.atomic import replacing
from mapfit.base.errors import InputError
from mapfit.base.spreadsheets import inert
from mapfit.base.suffixes import check_suffix
from mapfit.base.wall_clock import Clock

FORMAT_VERSION = 1
_TEXT = (".csv", ".tsv", ".jsonl", ".ndjson", ".txt")
_ARRAYS = (".npy", ".npz", ".mat")
_MAT_BYTES = 2**31  # MATLAB's limit for a variable
_COPY_BYTES = 1 << 20

# Columns by name, among "time", "gaps", "service" and "class". A class is a place among labels.
Batch = Mapping[str, NDArray[Any]]


class _Spool(NamedTuple):
    file: IO[bytes]
    dtype: np.dtype[Any]


def format_of(path: Path) -> str:
    """The suffix that decides the content. It may be followed by .gz, if it is one of text."""
    suffix = check_suffix(path, "gaps", (*_TEXT, *_ARRAYS, ".gz"))
    if suffix == ".gz":
        suffix = check_suffix(path.stem, "gzipped gaps", _TEXT)
    return suffix if suffix in (*_TEXT, *_ARRAYS) else ".txt"


def write_arrivals(
    batches: Iterable[Batch], labels: Sequence[str], path: Path, clock: Clock | None = None
) -> None:
    """There must be a batch, though it may be empty. A `clock` makes date-times of the times."""
    suffix = format_of(path)
    if clock and suffix != ".mat":
        dated = clock.iso_texts if suffix in _TEXT else clock.datetimes
        batches = (
            {n: dated(x) if n == "time" else x for n, x in batch.items()} for batch in batches
        )
    if suffix in (".txt", ".npy"):  # these are read by position, so the times replace the gaps
        batches = (
            {name: batch[name] for name in batch if name != "gaps" or "time" not in batch}
            for batch in batches
        )
    with replacing(path) as scratch, scratch.open("wb") as file:
        if suffix in _TEXT:
            is_packed = path.suffix.lower() == ".gz"
            for text in _text(batches, labels, suffix):
                file.write(gzip.compress(text, compresslevel=1, mtime=0) if is_packed else text)
            return
        names = np.array(labels, dtype=str)
        arrays = (
            {name: names[column] if name == "class" else column for name, column in batch.items()}
            for batch in batches
        )
        if suffix == ".npy":
            arrays = ({"": _records(batch)} for batch in arrays)
        with _spooled(arrays, scratch.parent if scratch.is_file() else None) as spools:
            {".npy": _npy, ".npz": _npz, ".mat": _mat}[suffix](spools, file)


def _text(batches: Iterable[Batch], labels: Sequence[str], suffix: str) -> Iterator[bytes]:
    is_json = suffix in (".jsonl", ".ndjson")
    mark = "," if suffix == ".csv" else "\t"
    comment = "# " if suffix == ".txt" else ""
    spelt = list(map(json.dumps if is_json else _cell, labels))
    for number, batch in enumerate(batches):
        names = ["gap" if name == "gaps" else name for name in batch]
        if is_json:
            between = [f'{{"{names[0]}":', *(f',"{name}":' for name in names[1:]), "}\n"]
            if _is_text(batch, "time"):
                between[:2] = between[0] + '"', '"' + between[1]
        else:
            between = ["", *(mark for _ in names[1:]), "\n"]
            if number == 0 and len(names) > 1:
                yield f"{comment}{mark.join(names)}\n".encode()
        if len(next(iter(batch.values()))):
            yield _lines(batch, spelt, between)


def _lines(batch: Batch, labels: Sequence[str], between: Sequence[str]) -> bytes:
    """The texts `between` stand before, among and after the cells of each row."""
    if len(batch) == 1 and not _is_text(batch, "time"):
        (column,) = batch.values()
        start, end = map(str.encode, between)
        return b"".join([start, _digits(column).replace(b",", end + start), end])
    import pyarrow as pa
    import pyarrow.compute as pc

    text = pa.large_binary()
    parts = [pa.scalar(fixed, text) for fixed in between]
    for i, (name, column) in enumerate(batch.items()):
        if name == "class":
            cells = pa.array(labels, text).take(column)
        elif _is_text(batch, name):
            cells = pa.array(column.tolist(), text)
        else:
            cells = pc.split_pattern(pa.array([_digits(column)], text), ",").flatten()
        parts.insert(2 * i + 1, cells)
    lines = pc.binary_join_element_wise(*parts, pa.scalar("", text))
    return bytes(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])


def _is_text(batch: Batch, name: str) -> bool:
    return name in batch and batch[name].dtype.kind == "U"


def _digits(column: NDArray[Any]) -> bytes:
    """The shortest that read back, between commas. orjson prints them thrice as fast as Arrow."""
    return orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def _cell(label: str) -> str:
    text = inert(label)
    return text if re.fullmatch(r"[\w./-]+", text) else '"' + text.replace('"', '""') + '"'


def _records(batch: Batch) -> NDArray[Any]:
    columns = list(batch.values())
    dtype = [(name, column.dtype) for name, column in batch.items()]
    return np.rec.fromarrays(columns, dtype=dtype) if len(columns) > 1 else columns[0]


@contextmanager
def _spooled(batches: Iterable[Batch], folder: Path | None) -> Iterator[dict[str, _Spool]]:
    """Each column in a nameless file: an array's length goes before it, and is known only after."""
    with ExitStack() as stack:
        spools: dict[str, _Spool] = {}
        for batch in batches:
            for name, column in batch.items():
                if name not in spools:
                    spool = stack.enter_context(TemporaryFile(dir=folder))
                    spools[name] = _Spool(spool, column.dtype)
                spools[name].file.write(column.tobytes())
        yield spools


def _npy(spools: Mapping[str, _Spool], file: IO[bytes], name: str = "") -> None:
    spool, dtype = spools[name]
    shape = (spool.tell() // dtype.itemsize,)
    header = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    spool.seek(0)
    shutil.copyfileobj(spool, file, _COPY_BYTES)
    spool.close()  # which frees its room on the disk


def _npz(spools: Mapping[str, _Spool], file: IO[bytes]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        archive.comment = f"mapfit sample, format_version {FORMAT_VERSION}".encode()
        for name in spools:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _npy(spools, member, name)


def _mat(spools: Mapping[str, _Spool], file: IO[bytes]) -> None:
    from scipy.io import savemat

    arrays = {}
    for name, (spool, dtype) in spools.items():
        if spool.tell() >= _MAT_BYTES:
            raise InputError("a variable in a .mat file is limited to 2 GB; use .npz or .csv")
        spool.seek(0)
        arrays[name] = np.frombuffer(spool.read(), dtype)
    savemat(file, arrays, oned_as="column")
