"""How large a trace is, told from the file's start and its metadata without reading it all."""

import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import numpy.lib.format as npy
import pyarrow as pa

from mapfit.base.errors import InputError
from mapfit.reading.formats import detect
from mapfit.reading.formats.binary import arrays
from mapfit.reading.formats.source import Source
from mapfit.reading.infer.where import plan_filters
from mapfit.reading.options import ReadOptions
from mapfit.reading.plan.filter_plan import FilterPlan
from mapfit.reading.plan.questions import Questions
from mapfit.reading.table import Remarks

_UNPACKED_BYTES = 4 << 20  # several of bzip2's blocks, each of which is taken in whole
_PARSED_BYTES = 1 << 18
_NUMBER_BYTES = 8
# What Python's objects take for a row and for a cell, where a format is parsed whole.
_ROW_BYTES, _CELL_BYTES = 400, 100
# The reader has a few blocks of a text or of Parquet under way, each in several copies.
_STREAMED_BYTES, _COPIES = 16 << 20, 5
_MARK_BYTES = 100  # for a row's cells of service time and class, their copies, and its rank
_FILTER_BYTES = 80 << 20  # for a batch's distinct cells, and for pandas, which Arrow then imports


class Extent(NamedTuple):
    """Attributes:
    rows: in the file. The reader goes through all of them, whatever its options.
    kept: the rows that pass `where`. All are in memory before `head`, `start` and `end` apply.
    loaded: the bytes that the format takes in memory besides.
    """

    rows: float
    kept: float
    loaded: float


class _Start(Source):
    """The start of the content, which the readers take for a file that is cut off.

    Attributes:
        size: about how many bytes the whole content has.
        start: the bytes that `read` gives.
    """

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._zipped: tuple[Any, int] | None = None
        super().__init__(path, stack)
        layer, size = self._zipped or (self._outer, path.stat().st_size)
        data = self._layer.read(_UNPACKED_BYTES)
        self.size = len(data) * size / layer.count if len(data) == _UNPACKED_BYTES else len(data)
        self.start = self._unread = data[:_PARSED_BYTES]

    def read(self, size: int) -> bytes:
        data, self._unread = self._unread[:size], self._unread[size:]
        return data

    def file(self) -> Path:
        if self._path is None:
            raise InputError("all of it would have to be unpacked")
        return self._path

    def _unpack(self, packing: str) -> None:
        path = self._path
        super()._unpack(packing)
        if path and packing == "zip" and not self.members:
            with zipfile.ZipFile(path) as archive:
                self._zipped = self._layer, archive.getinfo(self.name).file_size


def estimate_extent(path: Path, options: Mapping[str, Any]) -> Extent:
    """It takes the rest of the file to be like its start, and never raises.

    A file that cannot be made sense of counts as plain numbers; `read_trace` reports the fault.
    """
    size = 0.0
    with suppress(Exception), ExitStack() as stack:
        if path.is_file():  # a pipe can be read only once
            size = path.stat().st_size
            source = _Start(path, stack)
            size = source.size
            chosen = ReadOptions(**options)
            extent = _extent(source, chosen)
            marks = extent.kept * _MARK_BYTES if chosen.is_marked else 0
            return extent._replace(loaded=extent.loaded + marks)
    return Extent(size / _NUMBER_BYTES, size / _NUMBER_BYTES, size)


def _extent(source: _Start, options: ReadOptions) -> Extent:
    content = detect.Content(source)
    if content.format in _LOADED_WHOLE:
        return _LOADED_WHOLE[content.format](source)
    table = content.table(options, Remarks())
    filters = plan_filters(table, options, Questions(), Remarks())
    if content.format in _SLICED:
        rows, loaded = _SLICED[content.format](source.file())
        samples = [[table.sample[f.column] for f in filters]]
    else:
        batches = [pending() for pending in table.read([f.column for f in filters] or [0])]
        rows = sum(len(batch.places) for batch in batches) * source.size / len(source.start)
        loaded = _COPIES * min(source.size, _STREAMED_BYTES) if content.format == detect.TEXT else 0
        samples = [list(batch.columns) for batch in batches]
    if not filters:
        return Extent(rows, rows, loaded)
    return Extent(rows, rows * _share(filters, samples), loaded + _FILTER_BYTES)


def _share(filters: Sequence[FilterPlan], samples: Sequence[Sequence[pa.Array]]) -> float:
    """Of the rows that pass. If none does, they come later, and may be all the rest."""
    passing = []
    for columns in samples:
        places = range(len(columns[0]))
        kept = [f.verdicts(c, places).kept for f, c in zip(filters, columns, strict=True)]
        passing.append(np.logical_and.reduce(kept))
    return float(np.concatenate(passing).mean()) or 1.0


def _parquet(path: Path) -> tuple[float, float]:
    from pyarrow import parquet

    facts = parquet.read_metadata(path)
    # The sample for choosing the column loads all columns of the first row group.
    batches = _COPIES * min(facts.num_rows * _NUMBER_BYTES, _STREAMED_BYTES)
    return facts.num_rows, facts.row_group(0).total_byte_size + batches


def _npy(path: Path) -> tuple[float, float]:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    return max(array.shape), array.nbytes


def _netcdf(path: Path) -> tuple[float, float]:
    import netCDF4

    def lengths(group: Any) -> Iterator[int]:
        for variable in group.variables.values():
            yield from variable.shape
        for child in group.groups.values():
            yield from lengths(child)

    with netCDF4.Dataset(path) as file:
        rows = max(lengths(file))
    return rows, rows * _NUMBER_BYTES


def _npz(source: _Start) -> Extent:
    rows = 0
    with zipfile.ZipFile(source.file()) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                is_old = npy.read_magic(file) == (1, 0)
                header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
                rows = max([rows, *header(file)[0]])
        return Extent(rows, rows, sum(member.file_size for member in archive.infolist()))


def _matlab(source: _Start) -> Extent:
    from scipy.io import whosmat

    path = source.file()
    shapes = [shape for _, shape, _ in whosmat(path, appendmat=False)]
    rows, cells = max(map(max, shapes)), sum(map(math.prod, shapes))
    # The shape of a struct says nothing of its fields.
    unseen = max(path.stat().st_size / _NUMBER_BYTES - cells, 0)
    return Extent(max(rows, unseen), max(rows, unseen), (cells + unseen) * _NUMBER_BYTES)


def _workbook(source: _Start) -> Extent:
    """Of the largest sheet. The range that a sheet states for itself may be wrong."""
    with zipfile.ZipFile(source.file()) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        sheet = max((name for name in sizes if "worksheets/" in name), key=sizes.__getitem__)
        with archive.open(sheet) as file:
            start = file.read(_UNPACKED_BYTES)
    rows, cells = (
        (start.count(b"</" + tag) + start.count(b":" + tag)) * sizes[sheet] / len(start)
        for tag in (b"row>", b"c>")
    )
    strings = sizes.get("xl/sharedStrings.xml", 0)
    return Extent(rows, rows, rows * _ROW_BYTES + cells * _CELL_BYTES + strings)


def _json(source: _Start) -> Extent:
    """An array of records or of values. A record is held twice, once of them flattened."""
    scale = source.size / len(source.start)
    cells = (source.start.count(b",") + 1) * scale
    records = len(re.findall(rb"\}\s*,\s*\{", source.start)) * scale
    rows = records or cells
    return Extent(rows, rows, (rows + records) * _ROW_BYTES + cells * _CELL_BYTES + 2 * source.size)


# The first are loaded as soon as they are opened as a table, and the others only piece by piece.
_LOADED_WHOLE = {
    detect.WORKBOOK: _workbook,
    arrays.NPZ: _npz,
    arrays.MATLAB: _matlab,
    detect.JSON: _json,
}
_SLICED = {
    arrays.PARQUET: _parquet,
    arrays.NPY: _npy,
    arrays.NETCDF: _netcdf,
    arrays.MATLAB_HDF: _netcdf,
}
