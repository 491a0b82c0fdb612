"""Fit Markovian arrival processes to traces, and predict their queues.

The names imported here are the public interface. Each loads on first use, because Numba,
SciPy and Snakemake take longer to import than most calls take to run.
"""

import lazy_loader

from mapfit.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
