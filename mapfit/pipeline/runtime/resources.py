"""The memory and time that a job asks a cluster for.

They follow measured costs with a margin of about three, and grow with each retry.
"""

import math
from collections.abc import Mapping
from pathlib import Path

from mapfit.pipeline.runtime.job import Job

_BASE_MB, _BASE_MINUTES = 800, 4  # the libraries, and compiling the kernels on a cold cache
_BYTES_PER_GAP = {"ingest": 120, "ph": 60, "replay": 120, "fit": 200, "queue": 60}
_SECONDS_PER_MILLION_GAPS = {"ingest": 10, "ph": 2, "replay": 3, "fit": 300}
_SECONDS_PER_MODEL = {
    "ph": 60,
    "representation": 0.5,
    "d1": 1,
    "queue": 2,
    "reduce": 60,
    "fit": 600,
}
_LEAST_BYTES_PER_GAP = 2  # in a compressed file


def memory_mb(job: Job, jobs: Mapping[str, Job], attempt: int) -> int:
    gaps, _ = _size(job, jobs)
    vectors = 8 * (job.settings.get("order") or 5) * (job.settings.get("method") == "em")
    return attempt * math.ceil(_BASE_MB + gaps * (_BYTES_PER_GAP.get(job.rule, 50) + vectors) / 1e6)


def minutes(job: Job, jobs: Mapping[str, Job], attempt: int) -> int:
    gaps, models = _size(job, jobs)
    each = _SECONDS_PER_MODEL.get(job.rule, 0) + (0.3 * gaps / 1e6 if job.rule == "queue" else 0)
    seconds = _SECONDS_PER_MILLION_GAPS.get(job.rule, 1) * gaps / 1e6 + each * models
    return attempt * math.ceil(_BASE_MINUTES + seconds / 60)


def _size(job: Job, jobs: Mapping[str, Job]) -> tuple[float, int]:
    """About how many gaps and models the job handles."""
    if job.rule == "ingest":
        return job.settings.get("count") or Path(
            job.inputs["file"]
        ).stat().st_size / _LEAST_BYTES_PER_GAP, 1
    sizes = {role: _size(jobs[path], jobs) for role, path in job.inputs.items() if path in jobs}
    models = len(job.settings.get("delta_rates", ())) or max(
        (count for _, count in sizes.values()), default=1
    )
    if "trace" not in sizes:
        return 0, models
    stored = Path(job.inputs["trace"])
    return stored.stat().st_size / 8 if stored.exists() else sizes["trace"][0], models
