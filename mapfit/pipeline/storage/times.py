"""The CPU time of each cell. It differs from run to run, and so has a file beside the grid."""

from collections.abc import Mapping
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from mapfit.base.arrays import Floats
from mapfit.base.atomic import replacing
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.variables import FORMAT_VERSION

STEPS = ["ph_seconds", "fit_seconds", "score_seconds"]


def save_times(by_group: Mapping[str, Floats], path: File) -> None:
    """Each group has the seconds of the `STEPS` along its last dimension."""
    arrays = {name: seconds.reshape(-1, len(STEPS)) for name, seconds in by_group.items()}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, **arrays)  # type: ignore[arg-type]


def times_file(results: Path, key: str) -> Path:
    return results / "times" / f"times.{key}.npz"


def with_times(cells: pd.DataFrame, path: File | None) -> pd.DataFrame:
    """With a column for each of the `STEPS`. They are NaN for a sweep whose file is gone."""
    seconds = np.full((len(cells), len(STEPS)), np.nan)
    try:
        with np.load(path or "") as stored:
            for group, rows in (("grid", ~cells.direct), ("direct", cells.direct)):
                if rows.any():
                    seconds[rows] = stored[group][cells.cell[rows]]
    except (OSError, ValueError, KeyError, BadZipFile):
        seconds[:] = np.nan
    return cells.assign(**dict(zip(STEPS, seconds.T, strict=True)))


def total_seconds(cells: pd.DataFrame) -> float:
    """Cells that share a step have the very same seconds for it, and those count once."""
    return float(sum(cells[step].drop_duplicates().sum(min_count=1) for step in STEPS))
