"""Python's garbage collector, in a process of mapfit's own."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def collect_rarely() -> None:
    """Imports, Numba and Snakemake's graph make millions of objects, nearly all of which stay."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # a last collection would take half a second
