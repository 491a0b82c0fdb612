"""Read a trace file, or draw a trace from a model."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from mapfit.base.fingerprint import code_fingerprint
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.ph import PH
from mapfit.pipeline.storage.embedded import embed_marks
from mapfit.pipeline.storage.ingested import traffic_cell
from mapfit.pipeline.storage.keys import digest
from mapfit.pipeline.storage.layout import File
from mapfit.pipeline.storage.netcdf import write_cells
from mapfit.pipeline.storage.variables import OK
from mapfit.reading.read import read_trace
from mapfit.traces.classes import Classes
from mapfit.traces.counts import Counts
from mapfit.traces.given import as_trace
from mapfit.traces.trace import Trace
from mapfit.traces.traffic import Traffic


def ingest(
    source: File | MAP | PH | list[float],
    *,
    output: File,
    options: Mapping[str, Any] | None = None,
    count: int = 0,
    seed: int = 0,
    holdout: float = 0.0,
    exact: bool = False,
) -> None:
    """`options` are the reader's, and `count` is the number of gaps to draw from a model.

    An `exact` model is kept beside its sample. A list holds moments.
    """
    cell: dict[str, Any] = {"status": OK, "code": code_fingerprint(__name__), "warnings": ""}
    if isinstance(source, list):
        record = json.dumps({"format": f"{len(source)} moments", "gaps": 0})
        write_cells(
            output,
            [cell | {"moments": source, "source": record, "fingerprint": digest(source)[:16]}],
        )
        return
    trace: Traffic
    if isinstance(source, MAP | PH):
        trace = _drawn(source, count, seed, exact)
    else:
        trace = read_trace(source, seed=seed, **(options or {}))
    if exact and isinstance(source, MAP | PH):
        model = source if isinstance(source, MAP) else MAP.renewal(source)
        fields = {"D0": model.D0.tolist(), "D1": model.D1.tolist(), "marks": embed_marks(model)}
        cell["exact"] = json.dumps(fields)
    cell |= {
        **traffic_cell(trace, holdout),
        "warnings": "\n".join(trace.source.get("warnings", ())),
        "fingerprint": _fingerprint(trace),
    }
    write_cells(output, [cell])


def _drawn(model: MAP | PH, count: int, seed: int, exact: bool) -> Trace:
    source = {"format": "sample of the given MAP" if exact else "sample of a model", "seed": seed}
    if not isinstance(model, MarkedMAP):
        return Trace(model.sample(count, seed), source)
    gaps, service, codes = model.sample_marked(count, seed)
    classes = None if codes is None else Classes.coded(model.class_names, codes)
    return Trace(gaps, source, service, classes)


def _fingerprint(trace: Traffic) -> str:
    if isinstance(trace, Counts):
        found = hashlib.sha256(trace.counts.tobytes() + repr(trace.interval).encode())
    else:
        found = hashlib.sha256(as_trace(trace).gaps.data)
    if trace.service is not None:
        found.update(trace.service.tobytes())
    if trace.classes:
        found.update(json.dumps(trace.classes.names).encode() + trace.classes.codes.tobytes())
    return found.hexdigest()[:16]
