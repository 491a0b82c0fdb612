"""Shorten the first fit: a second process compiles the queue solvers while it compiles the rest."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from mapfit.base.compiled import is_cached
from mapfit.base.fingerprint import PACKAGE
from mapfit.cli.console import complain
from mapfit.models.map import MAP
from mapfit.queues.engines.exact.passage import settle
from mapfit.queues.one_server import mean_waits
from mapfit.scoring.transfer import transfer_error
from mapfit.scoring.verdict import judge


@contextmanager
def compiling_alongside() -> Iterator[None]:
    if is_cached(settle):
        yield
        return
    complain("Compiling mapfit's kernels. That takes some seconds, and happens only this once.")
    path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    environment = {**os.environ, "PYTHONPATH": path}
    with subprocess.Popen(
        command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet
    ) as helper:
        try:
            yield
        finally:
            helper.kill()


if __name__ == "__main__":
    model = MAP([[-3, 1], [1, -2]], [[2, 0], [0, 1]])
    mean_waits(model, [0.5])  # the fit needs this first
    judge(model, gaps := model.sample(100))
    transfer_error(model, gaps)
