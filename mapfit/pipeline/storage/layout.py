"""The names in a results folder that are needed outside the rules."""

import os
import re
from pathlib import Path
from typing import TypeAlias
from urllib.parse import quote

File: TypeAlias = str | os.PathLike[str]

RESULTS = "results"
SCRATCH = ".snakemake/mapfit"
# These lie in RESULTS.
GRID, SWEEPS, BEST, JOB_LOG = "grid.nc", "sweeps", "best", "jobs.tsv"
DATABASE, ARTIFACTS = "mlflow.db", "artifacts"
PAGES = "report"
RECEIPTS, LOCK = ".receipts", ".lock"


def keys_in(path: Path) -> list[str]:
    """The keys at the end of a file's name, if a rule made it."""
    found = re.search(
        r"[.-]((?:[0-9a-f]{12}-)*[0-9a-f]{12,16})\.(?:nc|zip|npz|log|tsv)$", path.name
    )
    return found[1].split("-") if found else []


def slug(name: str) -> str:
    """A trace's name as a folder that is safe in any shell and any wildcard."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:40] or "trace"


def best_model_file(trace: str, queue: str | None = None) -> str:
    return "/".join([BEST, *map(_escaped, filter(None, (trace, queue)))]) + ".json"


def _escaped(name: str) -> str:
    """The name itself, with what no file name may hold percent-encoded."""
    return re.sub(r"^\.|[/\\%]", lambda match: quote(match[0], safe="").replace(".", "%2E"), name)
