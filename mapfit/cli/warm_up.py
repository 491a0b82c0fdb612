"""Shorten the first command: spare cores compile the kernels that it will need later."""

import atexit
import os
import subprocess
import sys

from mapfit.base import kernel_cache
from mapfit.base.fingerprint import PACKAGE
from mapfit.base.garbage import collect_rarely
from mapfit.base.threads import ONE_THREAD
from mapfit.cli.console import complain

_MESSAGE = "Compiling mapfit's kernels. That takes about 15 CPU seconds, and happens only once."
# Nearly every fit and every sweep needs this one.
_TELLTALE = "mapfit.queues.engines.exact.passage", "settle"
# Functions of `rehearsal`, in the order in which the command comes to need them.
FOR_A_FIT = ("waits", "percentile", "transfer", "exponential")
FOR_A_SWEEP = ("stages", *FOR_A_FIT, "figures", "tracking")

_helpers: list[subprocess.Popen[bytes]] = []


def announce_compiling() -> None:
    if _helpers or not kernel_cache.is_compiled(*_TELLTALE):
        complain(_MESSAGE)


def start_helpers(parts: tuple[str, ...], cores: int | None = None) -> None:
    """`cores` is the most that may be used, that of the caller included."""
    if _helpers or kernel_cache.is_compiled(*_TELLTALE):
        return
    collect_rarely()
    spare = min(cores or sys.maxsize, _usable_cores()) - 1
    count = min(spare, len(parts)) if kernel_cache.can_be_kept() else 0
    _helpers.extend(_start(parts[first::count]) for first in range(count))


@atexit.register
def stop_helpers() -> None:
    while _helpers:
        with _helpers.pop() as helper:
            helper.kill()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _start(parts: tuple[str, ...]) -> subprocess.Popen[bytes]:
    path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "mapfit.cli.rehearsal", *parts],
        env={**os.environ, **ONE_THREAD, "PYTHONPATH": path},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
