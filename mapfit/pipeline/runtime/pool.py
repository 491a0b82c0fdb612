"""Hand calls to worker processes, starting one for each job that runs at the same time.

Snakemake would start a process for each job, and the imports take longer than most jobs do.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress

from mapfit.base.fingerprint import PACKAGE
from mapfit.base.threads import ONE_THREAD
from mapfit.pipeline.runtime import interrupts
from mapfit.pipeline.runtime.worker import Call, Outcome

INTERRUPTED = "interrupted"
_idle: list[subprocess.Popen[bytes]] = []


def perform(call: Call) -> Outcome:
    """Safe to call from several threads."""
    if interrupts.noticed.is_set():
        return Outcome(INTERRUPTED)
    try:
        worker = _idle.pop()
    except IndexError:
        worker = _start()
    assert worker.stdin and worker.stdout
    try:
        # Wrapped once more, so that the worker's listening thread imports nothing.
        worker.stdin.write(pickle.dumps(pickle.dumps(call, protocol=5)))
        worker.stdin.flush()
        outcome: Outcome = pickle.load(worker.stdout)
    except (BrokenPipeError, EOFError):
        if (status := worker.wait()) == -signal.SIGINT:
            return Outcome(INTERRUPTED)
        return Outcome(f"its process ended with status {status}; it may have run out of memory")
    _idle.append(worker)
    return outcome


@atexit.register
def _close() -> None:
    while _idle:
        with suppress(BrokenPipeError):
            _idle.pop().communicate()


def _start() -> subprocess.Popen[bytes]:
    # The worker must run the very code that was fingerprinted, whatever the folder holds.
    path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    # HDF5's locks fail on some network file systems, and files are never written in place.
    environment = {**os.environ, **ONE_THREAD, "PYTHONPATH": path, "HDF5_USE_FILE_LOCKING": "FALSE"}
    command = [sys.executable, "-P", "-c", f"from {Call.__module__} import main; main()"]
    interrupts.hold(True)  # until the worker can end without a traceback
    try:
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
        )
    finally:
        interrupts.hold(False)
