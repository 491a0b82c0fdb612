"""How many windows a trace has. The jobs depend on that, so it is read before they start."""

import json
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mapfit.base.atomic import write_text
from mapfit.base.errors import InputError
from mapfit.pipeline.storage import layout

MAX_WINDOWS = 1000
_durations: dict[str, float] = {}


def count_windows(name: str, key: str, reading: Mapping[str, Any], length: float) -> int:
    """A last stretch counts if it is half as long. Too short a trace fails in its one window."""
    if key not in _durations:
        _durations[key] = _duration(Path(layout.SCRATCH, f"duration-{key}.json"), reading)
    count = max(round(_durations[key] / length) - 1, 1)
    if count > MAX_WINDOWS:
        raise InputError(
            f"traces.{name}: it lasts {_durations[key]:g} s, which makes {count:,} windows of "
            f"{length:g} s; the limit is {MAX_WINDOWS:,}"
        )
    return count


def _duration(note: Path, reading: Mapping[str, Any]) -> float:
    """It is remembered in the `note`, so that the trace is read for this only once."""
    with suppress(OSError, ValueError):
        return float(json.loads(note.read_text()))
    from mapfit.pipeline.stages.ingest import traffic_of

    duration = 0.0
    with warnings.catch_warnings(action="ignore"), suppress(InputError):  # its job will say why
        duration = traffic_of(**reading).duration
    with suppress(OSError, InputError):
        note.parent.mkdir(exist_ok=True)
        write_text(note, json.dumps(duration))
    return duration
