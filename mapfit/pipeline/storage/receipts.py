"""Receipts: proof that the files with fixed names belong to the current sweep."""

import json
from collections.abc import Iterable
from pathlib import Path

from mapfit.atomic import write_text
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.variables import FORMAT_VERSION


def withdraw_receipts(job: Job) -> None:
    """Call before overwriting files that the receipts of other sweeps vouch for."""
    for receipt in Path(layout.RECEIPTS).glob(f"{job.rule}-*.json"):
        receipt.unlink()


def write_receipt(job: Job, written: Iterable[str], growing: Iterable[str] = ()) -> None:
    """`written` must keep their size to count as whole; `growing` are databases."""
    sizes = {path: Path(path).stat().st_size for path in written} | dict.fromkeys(growing)
    Path(layout.RECEIPTS).mkdir(exist_ok=True)
    write_text(job.output, json.dumps({"format_version": FORMAT_VERSION, "files": sizes}))


def receipt_holds(receipt: Path) -> bool:
    try:
        sizes = json.loads(receipt.read_text())["files"]
        found = {path: Path(path).stat().st_size for path in sizes}
    except (OSError, ValueError, KeyError):
        return False
    return all(
        found[path] == size if size is not None else found[path] >= _stated_size(path)
        for path, size in sizes.items()
    )


def _stated_size(database: str) -> int:
    """The page size times the page count in an SQLite file's header, which shows a truncation."""
    with Path(database).open("rb") as file:
        head = file.read(32)
    whole = len(head) == 32 and head.startswith(b"SQLite format 3")
    return int.from_bytes(head[16:18]) * int.from_bytes(head[28:32]) if whole else 1 << 62
