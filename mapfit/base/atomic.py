"""Write a file whole or not at all, and keep other writers out."""

import errno
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mapfit.base.errors import InputError

PARTIAL_SUFFIX = ".partial"


def check_writable(path: str | os.PathLike[str], *kept: str | os.PathLike[str] | None) -> Path:
    """Refuse a hopeless destination, or one of the `kept` files, before any long work."""
    target = Path(path)
    if target.is_file() and any(k and Path(k).is_file() and target.samefile(k) for k in kept):
        raise InputError(f"cannot write {target}: it is an input, which would be lost")
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: the folder {target.parent} does not exist")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block succeeds."""
    target = check_writable(path)
    if target.exists() and not target.is_file():
        yield target  # a pipe or a device such as /dev/stdout must not be renamed over
        return
    target = target.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def exclusive(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold a lock that the system releases however the process ends.

    Where the system or the file system has no locks, the block runs without one.

    Raises:
        BlockingIOError: if another process holds it and `wait` is false.
    """
    with path.open("a") as handle:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except OSError as error:
                if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                    raise
        yield
