"""An output's suffix is a promise about its content, which is kept or refused."""

import os
from collections.abc import Collection
from pathlib import Path

from mapfit.base.errors import InputError

# Suffixes that name a format. Any other, such as .out or .v2, promises nothing.
_FORMATS = """
    json jsonl ndjson json5 csv tsv psv yaml yml toml ini xml html htm md tex swf
    npy npz mat nc nc4 cdf h5 hdf hdf5 zarr parquet pq feather arrow orc avro msgpack pb
    pkl pickle joblib pt rds rda rdata jld jld2 dta sav db sqlite sqlite3 sql pcap pcapng
    xls xlsx xlsm xlsb ods doc docx pdf png jpg jpeg gif svg eps dot m py r jl ipynb
    gz tgz bz2 xz lzma zst zstd lz4 br zip 7z rar tar
"""
_NAMED = {f".{name}" for name in _FORMATS.split()}


def check_suffix(path: str | os.PathLike[str], what: str, written: Collection[str]) -> str:
    """The suffix in lower case, unless it names another format than those `written`."""
    suffix = Path(path).suffix.lower()
    if suffix in _NAMED and suffix not in written:
        *others, last = written
        raise InputError(f"cannot write {what} as {suffix}; use {', '.join(others)} or {last}")
    return suffix
