"""Results go to standard output; progress, notes and warnings go to standard error."""

import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from mapfit.base.progress import listening

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 0.5  # work that ends sooner shows no bar
_LOG_SECONDS = 5.0  # between the progress lines in a log file


@cache
def _bar() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task("")
    return bar


def _clear() -> None:
    if _bar.cache_info().currsize:
        _bar().stop()


@contextmanager
def show_progress() -> Iterator[None]:
    start = logged = time.monotonic()

    def listener(label: str, done: int, total: int) -> None:
        nonlocal logged
        now = time.monotonic()
        if sys.stderr.isatty() and now - start > _QUIET_SECONDS:
            _bar().update(
                _bar().task_ids[0], description=label, completed=done, total=total or None
            )
            _bar().start()
        elif now - logged > _LOG_SECONDS:
            logged = now
            complain(f"{label}: {done:,}" + (f" of {total:,}" if total else ""))

    try:
        with listening(listener):
            yield
    finally:
        _clear()


def say(text: str) -> None:
    _clear()
    print(text)


def complain(text: str) -> None:
    _clear()
    print(text, file=sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain(f"warning: {message}")


def say_json(data: Any) -> None:
    say(json.dumps(data, indent=2, allow_nan=False))


def text_of(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(text_of, value))
    if isinstance(value, dict):
        return ", ".join(f"{key}: {text_of(item)}" for key, item in value.items())
    if value is None or value != value:
        return "-"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def say_table(rows: Sequence[Sequence[Any]]) -> None:
    """Plain aligned columns, which survive a pipe and never read a name as markup."""
    cells = [[text_of(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
