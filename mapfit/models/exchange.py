"""The binary model files: MATLAB's .mat, with KPC-Toolbox's {D0, D1} cell, and NumPy's .npz."""

import json
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mapfit.base.atomic import replacing
from mapfit.base.decoding import MAX_DOCUMENT_BYTES
from mapfit.base.errors import InputError

SUFFIXES = (".mat", ".npz")
_SCALARS = ("format_version", "type", "provenance", "marks", "bursts", "clock")


def write_fields(fields: Mapping[str, Any], path: Path) -> None:
    arrays: dict[str, Any] = {
        name: json.dumps(value) if isinstance(value, dict | list) else value
        for name, value in fields.items()
    }
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **arrays)
            return
        from scipy.io import savemat

        if "D1" in arrays:
            arrays["MAP"] = cell = np.empty((1, 2), dtype=object)
            cell[0, 0], cell[0, 1] = arrays["D0"], arrays["D1"]
        savemat(file, arrays)


def read_fields(path: Path) -> dict[str, Any]:
    """The file's variables. A cell of two matrices stands for D0 and D1."""
    try:
        if path.stat().st_size > MAX_DOCUMENT_BYTES:
            raise InputError("it is too large for a model")
        fields = _npz(path) if path.suffix.lower() == ".npz" else _mat(path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror or error}") from None
    except Exception as error:  # both libraries raise all kinds of errors for a damaged file
        raise InputError(
            f"it is damaged, holds Python objects, or is saved as MATLAB's -v7.3 ({error})"
        ) from None
    for name in fields.keys() & _SCALARS:
        if fields[name].size == 1:
            fields[name] = fields[name].item()
    return fields


def holds_a_model(path: Path) -> bool:
    """From the variables' names and shapes alone, since a trace would be slow to load."""
    try:
        if path.suffix.lower() == ".npz":
            with zipfile.ZipFile(path) as archive:
                return not {"d0.npy", "bursts.npy"}.isdisjoint(map(str.lower, archive.namelist()))
        from scipy.io import whosmat

        return any(
            name.lower() == "d0"
            or (name, kind) == ("bursts", "char")
            or (kind == "cell" and np.prod(shape) == 2)
            for name, shape, kind in whosmat(path)
        )
    except Exception:  # the trace reader names the damage
        return False


def _npz(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_DOCUMENT_BYTES:
            raise InputError("it is too large for a model")
    with np.load(path, allow_pickle=False) as content:
        return dict(content)


def _mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fields = {
            name: _dense(value)
            for name, value in loadmat(path).items()
            if not name.startswith("__")
        }
    cells = [name for name, value in fields.items() if value.dtype == object and value.size == 2]
    if cells and "d0" not in map(str.lower, fields):
        if len(cells) > 1:
            raise InputError(
                f"it holds several models ({', '.join(cells)}); save one to a file of its own"
            )
        fields["D0"], fields["D1"] = map(_dense, fields[cells[0]].ravel())
    return fields


def _dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else np.asarray(value)
