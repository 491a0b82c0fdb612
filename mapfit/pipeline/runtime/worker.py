"""A process that runs jobs one after another, as they arrive on its standard input.

Importing the libraries and loading the kernels takes far longer than most jobs do, so
Snakemake's jobs share a few of these processes instead of starting one each.
"""

import importlib
import json
import os
import queue
import signal
import sys
import threading
import time
import traceback
import warnings

from mapfit.errors import InputError, MapfitError, MapfitWarning
from mapfit.fingerprint import code_fingerprint
from mapfit.pipeline.runtime import interrupts
from mapfit.pipeline.runtime.job import Job


def perform(job: Job) -> None:
    if code_fingerprint(*job.modules) != job.code:
        raise InputError("mapfit's code changed while the run was going on; run it again")
    importlib.import_module(job.modules[0]).run(job)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a job at once, and quietly
    interrupts.hold(False)
    warnings.simplefilter("ignore", MapfitWarning)  # they are stored with the results
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    requests: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        job = Job(**json.loads(requests.get()))
        start, error = time.perf_counter(), None
        try:
            perform(job)
        except (MapfitError, OSError) as problem:
            error = str(problem)
        except MemoryError:
            error = "the job ran out of memory"
        except Exception:
            error = f"this is a bug in mapfit:\n{traceback.format_exc()}"
        print(
            json.dumps({"error": error, "seconds": time.perf_counter() - start}),
            file=replies,
            flush=True,
        )


def _listen(requests: "queue.Queue[str]") -> None:
    """The input ends when the scheduler does, however it dies. No orphan may write after that."""
    with os.fdopen(os.dup(sys.stdin.fileno())) as lines:
        for line in lines:
            requests.put(line)
    os._exit(0)


if __name__ == "__main__":
    main()
