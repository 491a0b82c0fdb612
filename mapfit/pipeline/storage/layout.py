"""Where a run keeps its files, relative to its folder."""

import re
from urllib.parse import quote

RESULTS = "results"
GRID = f"{RESULTS}/grid.nc"
LEADERBOARD = f"{RESULTS}/leaderboard.csv"
REPORT = f"{RESULTS}/report.html"
JOB_LOG = f"{RESULTS}/jobs.tsv"
BEST = f"{RESULTS}/best"
DATABASE = f"{RESULTS}/mlflow.db"
ARTIFACTS = f"{RESULTS}/artifacts"
SWEEPS = f"{RESULTS}/sweeps"
# Receipts of the jobs that write files with fixed names.
RECEIPTS = f"{RESULTS}/.receipts"
LOCK = f"{RESULTS}/.lock"
TRACKING_LOCK = f"{RESULTS}/.tracking-lock"
SCRATCH = ".snakemake/mapfit"


def slug(name: str) -> str:
    """A trace's name as a folder that is safe in any shell and any wildcard."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:40] or "trace"


def best_model_file(name: str) -> str:
    """The name itself, with what no file name may hold percent-encoded."""
    escaped = re.sub(
        r"^\.|[/\\%]", lambda match: quote(match[0], safe="").replace(".", "%2E"), name
    )
    return f"{BEST}/{escaped}.json"
