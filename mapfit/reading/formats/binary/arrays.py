"""Binary formats that hold typed arrays: Parquet, NumPy, MATLAB and NetCDF."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from mapfit.base.errors import InputError
from mapfit.reading.cells import udunits
from mapfit.reading.formats.binary import parquet
from mapfit.reading.formats.source import Source
from mapfit.reading.table import BATCH_ROWS, SAMPLE_ROWS, Batch, Pending, Table, check_rows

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
        members = (
            {f"{name}.{key}": item for key, item in value.items()}
            if isinstance(value, dict)
            else {name: value}
        )
        variables |= {
            key: (item, "")
            for key, item in members.items()
            if isinstance(item, np.ndarray) and item.dtype != object
        }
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


def _table(variables: Variables) -> Table:
    """A vector is a column; a matrix has its rows along its longer side."""
    if "d0" in map(str.lower, variables):
        raise InputError("it holds a model, but a trace is needed")
    names: list[str] = []
    units = {}
    columns: list[tuple[Any, list[Any], int, str | None]] = []
    for name, (array, unit) in variables.items():
        if (
            not array.shape
            or max(array.shape) < 2
            or sum(size > 1 for size in array.shape) > 2
            or not min(array.shape)
        ):
            continue
        axis = int(np.argmax(array.shape))
        across = [size if k != axis else 1 for k, size in enumerate(array.shape)]
        if np.prod(across) > _MAX_COLUMNS:
            continue
        check_rows(array.shape[axis])
        for field in getattr(array.dtype, "names", None) or [None]:
            dtype = np.dtype(array.dtype[field] if field else array.dtype)
            for k, at in enumerate(np.ndindex(*across) if dtype.kind in "iufMmUS" else ()):
                units[len(names)] = "ns" if dtype.kind == "m" else unit
                names.append(
                    field or (f"{name}({k + 1})" if name and np.prod(across) > 1 else name)
                )
                columns.append((array, list(at), axis, field))
    if not names:
        raise InputError("it holds no vector of numbers or times")

    sizes = [array.shape[axis] for array, _, axis, _ in columns]
    minor = frozenset(i for i, size in enumerate(sizes) if 10 * size < max(sizes))

    def rows(index: int, start: int, stop: int) -> pa.Array:
        array, at, axis, field = columns[index]
        return _arrow(
            (array[field] if field else array)[(*at[:axis], slice(start, stop), *at[axis + 1 :])]
        )

    def batches(indices: Sequence[int]) -> Iterator[Pending]:
        lengths = {sizes[i] for i in indices}
        if len(lengths) > 1:
            raise InputError("the other variables differ in length from that of the times")
        for start in range(0, length := lengths.pop(), BATCH_ROWS):
            stop = min(start + BATCH_ROWS, length)
            yield partial(
                Batch, [rows(i, start, stop) for i in indices], range(start + 1, stop + 1)
            )

    return Table(
        "",
        names,
        [rows(i, 0, SAMPLE_ROWS) for i in range(len(names))],
        batches,
        "element",
        units=units,
        minor=minor,
    )


def _arrow(values: Any) -> pa.Array:
    mask = np.ma.getmaskarray(values) if np.ma.is_masked(values) else None
    plain = np.array(np.ma.getdata(values))
    if plain.dtype.kind in "Mm":
        plain = plain.astype(f"{plain.dtype.kind}8[ns]")
    plain = plain.astype(
        plain.dtype.newbyteorder("=") if plain.dtype.kind != "f" else np.float64, copy=False
    )
    if mask is None and plain.dtype.kind in "iuf":  # `pa.array` would import pandas
        return pa.Array.from_buffers(
            pa.from_numpy_dtype(plain.dtype), len(plain), [None, pa.py_buffer(plain)]
        )
    return parquet.simple(pa.array(plain, mask=mask))
