"""Read a trace from plain or gzipped columns of numbers, or from .npy."""

import gzip
import os
from pathlib import Path
from typing import Any

import numpy as np

from mapfit.errors import InputError, check_choice, check_count
from mapfit.traces.trace import Trace

UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}


def read_trace(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    kind: str | None = None,
    unit: str | None = None,
    head: int | None = None,
) -> Trace:
    """Read gaps or times. `column` counts from 1; `head` keeps the first so many gaps."""
    try:
        with Path(path).open("rb") as handle:
            magic = handle.read(6)
        if magic == b"\x93NUMPY":
            table = np.load(path, allow_pickle=False).astype(np.float64)
        else:
            opener: Any = gzip.open if magic.startswith(b"\x1f\x8b") else open
            with opener(path, "rt") as text:
                table = np.loadtxt(text, ndmin=2)
        values = table.reshape(len(table), -1)[:, check_count("column", int(column or 1)) - 1]
    except (OSError, EOFError, ValueError, IndexError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    rising = bool((np.diff(values) >= 0).all() and values[-1] > values[0])
    kind = check_choice("kind", kind or ("times" if rising else "gaps"), ("gaps", "times"))
    unit = check_choice("unit", unit or "s", UNITS)
    gaps = (np.diff(values) if kind == "times" else values) * UNITS[unit]
    if head is not None:
        gaps = gaps[: check_count("head", head)]
    return Trace(gaps, {"file": Path(path).name, "kind": kind, "unit": unit})
