"""Read a trace file, or draw a trace from a model."""

import hashlib
import json

from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.storage.embedded import restore
from mapfit.pipeline.storage.store import write_cells
from mapfit.pipeline.storage.variables import OK
from mapfit.traces.read import read_trace
from mapfit.traces.trace import Trace


def run(job: Job) -> None:
    settings = job.settings
    if "model" in settings:
        gaps = restore(settings["model"]).sample(settings["count"], settings["seed"])
        trace = Trace(gaps, {"format": "sample of a model", "seed": settings["seed"]})
    else:
        trace = read_trace(job.inputs["file"], seed=settings["seed"], **settings["options"])
    fitted, held_out = trace.split(settings["holdout"])
    cell = {
        "status": OK,
        "code": job.code,
        "gaps": fitted.gaps,
        "warnings": "\n".join(trace.source.get("warnings", ())),
        "held_out": held_out and held_out.gaps,
        "source": json.dumps({**trace.source, "gaps": trace.count}),
        "fingerprint": hashlib.sha256(trace.gaps.data).hexdigest()[:16],
    }
    write_cells(job, [cell])
