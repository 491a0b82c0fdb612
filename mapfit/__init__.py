"""Fit Markovian arrival processes to traces, and predict their queues.

The names imported here are the public interface. Each loads on first use, because Numba,
SciPy and Snakemake take longer to import than most calls take to run. A function that takes a
trace also takes a path or pandas data; `mapfit.door` sees to that.
"""

from types import FunctionType as _FunctionType

import lazy_loader

from mapfit.version import __version__ as __version__

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    value = _load(name)
    if isinstance(value, _FunctionType):
        globals().pop(name, None)  # the loader may have left the bare function there
        from mapfit.door import with_reading

        value = with_reading(value)
    return globals().setdefault(name, value)  # so that a name always gives the same object


for _name in globals().keys() & __all__:  # those that the loader's EAGER_IMPORT has put here
    __getattr__(_name)
