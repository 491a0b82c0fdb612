"""Receipts: proof that the files with fixed names belong to the current sweep."""

import json
from collections.abc import Iterable
from pathlib import Path

from mapfit.atomic import write_text
from mapfit.pipeline import layout
from mapfit.pipeline.job import Job
from mapfit.pipeline.variables import FORMAT_VERSION


def withdraw_receipts(job: Job) -> None:
    """Call before overwriting files that the receipts of other sweeps vouch for."""
    for receipt in Path(layout.RECEIPTS).glob(f"{job.rule}-*.json"):
        receipt.unlink()


def write_receipt(job: Job, written: Iterable[str], growing: Iterable[str] = ()) -> None:
    """`written` must keep their size to count as whole; `growing` need only exist."""
    sizes = {path: Path(path).stat().st_size for path in written} | dict.fromkeys(growing)
    Path(layout.RECEIPTS).mkdir(exist_ok=True)
    write_text(job.output, json.dumps({"format_version": FORMAT_VERSION, "files": sizes}))


def receipt_holds(receipt: Path) -> bool:
    try:
        sizes = json.loads(receipt.read_text())["files"]
        found = {path: Path(path).stat().st_size for path in sizes}
    except (OSError, ValueError, KeyError):
        return False
    return all(found[path] > 0 and size in (None, found[path]) for path, size in sizes.items())
