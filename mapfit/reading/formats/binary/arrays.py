"""Binary formats that hold typed arrays: Parquet, NumPy, MATLAB and NetCDF."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mapfit.base.errors import InputError
from mapfit.reading.cells import udunits
from mapfit.reading.formats.binary import parquet
from mapfit.reading.formats.source import Source
from mapfit.reading.table import (
    BATCH_ROWS,
    SAMPLE_ROWS,
    Batch,
    Pending,
    Table,
    array_of,
    check_rows,
    refuse_model,
)

PARQUET, NPY, NPZ, NETCDF, MATLAB, MATLAB_HDF = "parquet", "npy", "npz", "nc", "mat", "mat 7.3"

_SIGNATURES = {
    b"PAR1": PARQUET,
    b"\x93NUMPY": NPY,
    **dict.fromkeys([b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"], NETCDF),
    b"MATLAB 7.3": MATLAB_HDF,
}
_MAX_COLUMNS = 64  # of a matrix; a wider one is no table of arrivals

# Arrays by name, each with its unit if the file states one. They are sliced only when needed.
Variables = dict[str, tuple[Any, str]]


def container_of(source: Source) -> str | None:
    head = source.head
    if source.members:
        return NPZ
    for mark, container in _SIGNATURES.items():
        if head.startswith(mark):
            return container
    is_version_5 = head[126:128] in (b"IM", b"MI") and head[124:126] in (b"\0\x01", b"\x01\0")
    # Version 4 has no signature.
    is_version_4 = source.name.lower().removesuffix(".gz").endswith(".mat") and b"\0" in head[:4]
    return MATLAB if is_version_5 or is_version_4 else None


def read(source: Source, container: str, kind: str | None) -> Table:
    netcdf = partial(_netcdf, kind=kind, stack=source.stack)
    readers: dict[str, tuple[str, Callable[[Path], Table]]] = {
        PARQUET: ("Parquet", parquet.read),
        NPY: ("NumPy", _numpy),
        NPZ: ("NumPy", _numpy),
        NETCDF: ("NetCDF", netcdf),
        MATLAB_HDF: ("MATLAB", netcdf),
        MATLAB: ("MATLAB", _matlab),
    }
    name, reader = readers[container]
    table = _guarded(name, partial(reader, source.file()))
    table.format, batches = name, table.read

    def guarded_batches(indices: Sequence[int]) -> Iterator[Pending]:
        pending = batches(indices)
        while (item := _guarded(name, partial(next, pending, None))) is not None:
            yield item

    table.read = guarded_batches
    return table


def _guarded(name: str, work: Callable[[], Any]) -> Any:
    try:
        return work()
    except InputError:
        raise
    except Exception as error:  # these libraries raise all kinds of errors for a damaged file
        if "pickle" in str(error) or "Python objects" in str(error):
            raise InputError(
                "it holds pickled Python objects, which are never opened; save plain numbers"
            ) from None
        raise InputError(f"the {name} file is damaged or cut off ({error})") from None


def _numpy(path: Path) -> Table:
    content = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(content, np.ndarray):
        return _table({"": (content, "")})
    with content:
        return _table({name: (content[name], "") for name in content.files})


def _matlab(path: Path) -> Table:
    from scipy.io import loadmat, whosmat

    for _, shape, _ in whosmat(path, appendmat=False):
        check_rows(int(np.prod(shape, dtype=np.float64)) // 4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        content = loadmat(path, simplify_cells=True, appendmat=False)
    variables: Variables = {}
    for name, value in content.items():
        members = {name: value}
        if isinstance(value, dict):  # a struct
            members = {f"{name}.{key}": item for key, item in value.items()}
        for key, item in members.items():
            if isinstance(item, np.ndarray) and item.dtype != object:
                variables[key] = item, ""
    return _table(variables)


def _netcdf(path: Path, kind: str | None, stack: ExitStack) -> Table:
    import netCDF4

    def walk(group: Any, prefix: str) -> Variables:
        found = {
            prefix + name: (variable, _stated_unit(variable))
            for name, variable in group.variables.items()
        }
        for name, child in group.groups.items():
            found |= walk(child, f"{prefix}{name}/")
        return found

    with path.open("rb") as file:
        if file.read(4) in (b"CDF\x01", b"CDF\x02"):
            from scipy.io import netcdf_file

            netcdf_file(path).close()  # netCDF4 would read what is cut off as zeros
    table = _table(walk(stack.enter_context(netCDF4.Dataset(path)), ""))
    # The conventions mark a time by its unit, whatever its name.
    times = [i for i, unit in table.units.items() if " since " in unit and i not in table.minor]
    if len(times) == 1 and kind != "gaps":
        table.time_column = times[0]
    return table


def _stated_unit(variable: Any) -> str:
    """Plain HDF5 files also write `Units` or `unit`."""
    names = {name.lower(): name for name in variable.ncattrs()}
    units, unit, calendar = (
        str(variable.getncattr(names[key])) if key in names else ""
        for key in ("units", "unit", "calendar")
    )
    return udunits.plain(units or unit, calendar)


class _Column(NamedTuple):
    """The values along an array's `axis`, `at` one place of the other axes."""

    name: str
    unit: str
    array: Any
    field: str | None
    axis: int
    at: tuple[int, ...]

    @property
    def size(self) -> int:
        return int(self.array.shape[self.axis])

    def rows(self, start: int, stop: int) -> pa.Array:
        values = self.array[self.field] if self.field else self.array
        return _arrow(values[*self.at[: self.axis], start:stop, *self.at[self.axis + 1 :]])


def _columns(name: str, array: Any, unit: str) -> Iterator[_Column]:
    """A vector is a column; a matrix has its rows along its longer side."""
    if sum(size > 1 for size in array.shape) not in (1, 2) or 0 in array.shape:
        return
    axis = int(np.argmax(array.shape))
    across = [size if k != axis else 1 for k, size in enumerate(array.shape)]
    width = math.prod(across)
    if width > _MAX_COLUMNS:
        return
    check_rows(array.shape[axis])
    for field in getattr(array.dtype, "names", None) or [None]:
        kind = np.dtype(array.dtype[field] if field else array.dtype).kind
        if kind not in "iufMmUS":
            continue
        for number, at in enumerate(np.ndindex(*across), 1):
            numbered = f"{name}({number})" if name and width > 1 else name
            yield _Column(field or numbered, "ns" if kind == "m" else unit, array, field, axis, at)


def _table(variables: Variables) -> Table:
    refuse_model(variables)
    columns = [column for name, found in variables.items() for column in _columns(name, *found)]
    if not columns:
        raise InputError("it holds no vector of numbers or times")

    def batches(indices: Sequence[int]) -> Iterator[Pending]:
        length, *others = {columns[i].size for i in indices}
        if others:
            raise InputError("the other variables differ in length from that of the times")
        for start in range(0, length, BATCH_ROWS):
            stop = min(start + BATCH_ROWS, length)
            parts = [columns[i].rows(start, stop) for i in indices]
            yield partial(Batch, parts, range(start + 1, stop + 1))

    names = [column.name for column in columns]
    sample = [column.rows(0, SAMPLE_ROWS) for column in columns]
    units = {i: column.unit for i, column in enumerate(columns)}
    longest = max(column.size for column in columns)
    minor = frozenset(i for i, column in enumerate(columns) if 10 * column.size < longest)
    return Table("", names, sample, batches, "element", units=units, minor=minor)


def _arrow(values: Any) -> pa.Array:
    mask = np.ma.getmaskarray(values) if np.ma.is_masked(values) else None
    plain = np.array(np.ma.getdata(values))
    kind = plain.dtype.kind
    if kind in "Mm":
        plain = plain.astype(f"{kind}8[ns]")
    plain = plain.astype(np.float64 if kind == "f" else plain.dtype.newbyteorder("="), copy=False)
    if mask is None and kind in "iuf":
        return array_of(plain, pa.from_numpy_dtype(plain.dtype))
    return parquet.simple(pa.array(plain, mask=mask))
