"""A schedule or a forecast, from a file or from pandas."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mapfit.base.decoding import read_document
from mapfit.base.errors import InputError
from mapfit.reading.numeric_table import read_columns
from mapfit.reading.table import naming
from mapfit.traces.given import is_pandas
from mapfit.traces.timetable import Timetable

_NUMBERS = {"schedule": "servers", "forecast": "arrivals"}
_TIMES = ("start", "time", "timestamp", "datetime", "date", "ds")


def read_timetable(given: Any, role: str) -> Timetable:
    """The columns `start`, and `servers` or `arrivals`. A table of two may call them otherwise."""
    if is_pandas(given):
        frame = given if "start" in getattr(given, "columns", ()) else given.reset_index()
        if frame.shape[1] > 2 and given.index.dtype.kind in "iu":
            frame = given
        with naming(f"the {role}"):
            times, numbers = _chosen(list(frame.columns), role)
            return Timetable(frame[times], frame[numbers])
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"a {role} is a file, a DataFrame or a Timetable, not {given!r:.60}")
    if slots := _own_json(Path(given)):
        with naming(given):
            return Timetable(
                (slot["start"] for slot in slots), [slot[_NUMBERS[role]] for slot in slots]
            )
    columns = read_columns(given)
    with naming(given):
        times, numbers = _chosen(list(columns), role)
        starts, values = columns[times].texts(), columns[numbers].numbers()
        if np.isinf(values).any():
            raise InputError(f"the row for {starts[np.isinf(values).argmax()]} has no {numbers}")
        return Timetable(starts, values)


def _own_json(path: Path) -> list[dict[str, Any]]:
    """The slots of a file that `mapfit schedule` wrote as JSON."""
    if path.suffix.lower() != ".json":
        return []
    try:
        slots = json.loads(read_document(path))["slots"]
        return slots if all({"start", *_NUMBERS.values()} <= set(slot) for slot in slots) else []
    except (ValueError, KeyError, TypeError):
        return []


def _chosen(names: Sequence[Any], role: str) -> tuple[Any, Any]:
    plain = {str(name).strip().lower(): name for name in names}
    times = next((plain[name] for name in _TIMES if name in plain), None)
    numbers = plain.get(_NUMBERS[role])
    if len(names) == 2 and not plain.keys() & set(_NUMBERS.values()) - {_NUMBERS[role]}:
        times = next(n for n in names if n != numbers) if times is None else times
        numbers = next(name for name in names if name != times)
    if times is None or numbers is None:
        raise InputError(
            f"a {role} needs the columns start and {_NUMBERS[role]}, and this has "
            + ", ".join(map(str, names))
        )
    return times, numbers
