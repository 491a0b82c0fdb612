"""Keys: hashes of settings, in which a file or a model counts by its content."""

import dataclasses
import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from mapfit.base.atomic import write_text
from mapfit.base.errors import InputError
from mapfit.models import mark_records
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.ph import PH
from mapfit.pipeline.storage import layout

_REMEMBER_ABOVE = 50_000_000  # bytes; hashing less takes no time


def digest(data: Any) -> str:
    text = json.dumps(data, sort_keys=True, default=_content)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _content(value: Any) -> Any:
    if isinstance(value, Path):
        return _file_digest(value)
    if isinstance(value, MarkedMAP):
        return [value.arrivals, mark_records.written(value)]
    if isinstance(value, MAP | PH):
        return [value.D0.tolist(), (value.D1 if isinstance(value, MAP) else value.pi).tolist()]
    return dataclasses.asdict(value)


def _file_digest(path: Path) -> str:
    """The hash of a large file is remembered, so that it is read once."""
    try:
        status = path.stat()
        identity = [str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        note = Path(layout.SCRATCH, f"digest-{digest(identity)}.json")
        with suppress(OSError, ValueError):
            return str(json.loads(note.read_text()))
        with path.open("rb") as handle:
            value = hashlib.file_digest(handle, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if status.st_size > _REMEMBER_ABOVE and note.parent.parent.is_dir():
        with suppress(OSError, InputError):
            note.parent.mkdir(exist_ok=True)
            write_text(note, json.dumps(value))
    return value
