"""Read a trace file, or draw a trace from a model."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from mapfit.fingerprint import code_fingerprint
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import write_cells
from mapfit.pipeline.storage.variables import OK
from mapfit.traces.read import read_trace
from mapfit.traces.trace import Trace


def ingest(
    source: File | MAP | PH,
    *,
    output: File,
    options: Mapping[str, Any] | None = None,
    count: int = 0,
    seed: int = 0,
    holdout: float = 0.0,
) -> None:
    """`options` are the reader's, and `count` is the number of gaps to draw from a model."""
    if isinstance(source, MAP | PH):
        trace = Trace(source.sample(count, seed), {"format": "sample of a model", "seed": seed})
    else:
        trace = read_trace(source, seed=seed, **(options or {}))
    fitted, held_out = trace.split(holdout)
    cell = {
        "status": OK,
        "code": code_fingerprint(__name__),
        "gaps": fitted.gaps,
        "warnings": "\n".join(trace.source.get("warnings", ())),
        "held_out": held_out and held_out.gaps,
        "source": json.dumps({**trace.source, "gaps": trace.count}),
        "fingerprint": hashlib.sha256(trace.gaps.data).hexdigest()[:16],
    }
    write_cells(output, [cell])
