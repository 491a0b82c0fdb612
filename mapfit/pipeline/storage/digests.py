"""Hashes of trace files, remembered so that a large file is read once."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from mapfit.atomic import write_text
from mapfit.errors import InputError
from mapfit.pipeline.runtime.job import digest
from mapfit.pipeline.storage import layout

_REMEMBER_ABOVE = 50_000_000  # bytes; hashing less takes no time


def file_digest(path: Path) -> str:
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
