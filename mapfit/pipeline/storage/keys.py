"""Keys: hashes of settings, in which a file or a model counts by its content."""

import dataclasses
import hashlib
import json
from contextlib import suppress
from functools import cache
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
    try:
        status = path.stat()
        return _digest_of(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


@cache
def _digest_of(path: Path, size: int, *times: int) -> str:
    """The hash of a large file is remembered between runs too, so that it is read once."""
    note = Path(layout.SCRATCH, f"digest-{digest([str(path), size, *times])}.json")
    with suppress(OSError, ValueError):
        return str(json.loads(note.read_text()))
    with path.open("rb") as handle:
        value = hashlib.file_digest(handle, "sha256").hexdigest()
    if size > _REMEMBER_ABOVE and note.parent.parent.is_dir():
        with suppress(OSError, InputError):
            note.parent.mkdir(exist_ok=True)
            write_text(note, json.dumps(value))
    return value
