"""Write gaps to a file that reads back exactly."""

import gzip
from pathlib import Path

import numpy as np

from mapfit.arrays import Floats
from mapfit.atomic import replacing
from mapfit.errors import InputError
from mapfit.progress import track

_CHUNK = 1 << 17
_NOT_TEXT = {".npz", ".xlsx", ".xls", ".parquet", ".json", ".nc", ".zip", ".bz2", ".xz", ".zst"}


def write_gaps(gaps: Floats, path: Path) -> None:
    """As .npy or .mat, or else one number on each line, gzipped if the name ends in .gz."""
    suffix = path.suffix.lower()
    if suffix in _NOT_TEXT:
        raise InputError(f"cannot write gaps as {suffix}; use .txt, .csv, .gz, .npy or .mat")
    with replacing(path) as scratch, scratch.open("wb") as file:
        if suffix == ".npy":
            np.save(file, gaps)
            return
        if suffix == ".mat":
            from scipy.io import savemat

            savemat(file, {"gaps": gaps}, oned_as="column")
            return
        for start in track(range(0, len(gaps), _CHUNK), "writing"):
            text = "".join(f"{gap!r}\n" for gap in gaps[start : start + _CHUNK].tolist()).encode()
            file.write(gzip.compress(text, compresslevel=1, mtime=0) if suffix == ".gz" else text)
