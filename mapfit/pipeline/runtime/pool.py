"""Hand jobs to worker processes, starting one for each job that runs at the same time."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import NamedTuple

from mapfit.fingerprint import PACKAGE
from mapfit.pipeline.runtime import interrupts
from mapfit.pipeline.runtime.job import Job
from mapfit.threads import ONE_THREAD

INTERRUPTED = "interrupted"


class Outcome(NamedTuple):
    error: str | None
    seconds: float


class Pool:
    def __init__(self) -> None:
        self._idle: list[subprocess.Popen[str]] = []

    def perform(self, job: Job) -> Outcome:
        """Safe to call from several threads."""
        if interrupts.noticed.is_set():
            return Outcome(INTERRUPTED, 0.0)
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = _start()
        assert worker.stdin and worker.stdout
        with suppress(BrokenPipeError):
            print(json.dumps(vars(job)), file=worker.stdin, flush=True)
        reply = worker.stdout.readline()
        if not reply and worker.wait() == -signal.SIGINT:
            return Outcome(INTERRUPTED, 0.0)
        if not reply:
            return Outcome(
                f"its process ended with status {worker.wait()}; it may have run out of memory", 0.0
            )
        self._idle.append(worker)
        return Outcome(**json.loads(reply))

    def close(self) -> None:
        while self._idle:
            with suppress(BrokenPipeError):
                self._idle.pop().communicate()


def _start() -> subprocess.Popen[str]:
    # The worker must run the very code that was fingerprinted, whatever the folder holds.
    path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    # HDF5's locks fail on some network file systems, and files are never written in place.
    environment = {**os.environ, **ONE_THREAD, "PYTHONPATH": path, "HDF5_USE_FILE_LOCKING": "FALSE"}
    command = [sys.executable, "-P", "-m", "mapfit.pipeline.runtime.worker"]
    interrupts.hold(True)  # until the worker can end without a traceback
    try:
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
        )
    finally:
        interrupts.hold(False)
