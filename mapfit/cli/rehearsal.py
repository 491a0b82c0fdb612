"""A process that solves tiny problems, and so compiles whichever kernels those need."""

import os
import sys
import threading
from importlib import import_module

from mapfit.base.garbage import collect_rarely, skip_the_last_collection
from mapfit.models.map import MAP
from mapfit.queues.one_server import mean_waits, solve_queue
from mapfit.scoring.transfer import transfer_figures

_MODEL = MAP([[-3, 1], [1, -2]], [[2, 0], [0, 1]])


def stages() -> None:
    """A first import compiles the bytecode, which every worker would otherwise do at once."""
    import_module("mapfit.pipeline.stages.ingest")
    import_module("mapfit.pipeline.stages.ph")


def waits() -> None:
    mean_waits(_MODEL, [0.5])


def percentile() -> None:
    solve_queue(_MODEL, [0.5])


def transfer() -> None:
    transfer_figures(_MODEL)


def exponential() -> None:
    mean_waits(_MODEL, [0.5], "exponential")


def figures() -> None:
    """Matplotlib also lists the fonts."""
    import_module("mapfit.pipeline.stages.figures")


def tracking() -> None:
    import_module("mapfit.pipeline.stages.track")  # which configures MLflow
    import_module("mlflow.store.tracking.sqlalchemy_store")


def _end_with_parent() -> None:
    """The input ends when the parent does, however it dies."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    collect_rarely()
    skip_the_last_collection()
    for part in sys.argv[1:]:
        globals()[part]()
