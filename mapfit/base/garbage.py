"""Python's garbage collector, in a process of mapfit's own."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def collect_rarely() -> None:
    """Imports, Numba and Snakemake's graph make millions of objects, nearly all of which stay."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def skip_the_last_collection() -> None:
    """It would go through all those objects once more, when the process ends anyway."""
    atexit.register(gc.freeze)
