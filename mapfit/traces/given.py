"""What a caller may give in place of a trace."""

import os
from typing import TypeAlias

from numpy.typing import ArrayLike

from mapfit.base.errors import InputError, warn
from mapfit.traces.counts import Counts, NoGapsError
from mapfit.traces.trace import Trace
from mapfit.traces.traffic import Traffic

# What an exported function takes. `mapfit.door` finds the parameters by this type, and reads a path
# or pandas data before the function sees it.
TraceLike: TypeAlias = Traffic | ArrayLike | str | os.PathLike[str]

_FEW = 10  # fewer gaps may ascend by chance


def as_traffic(given: TraceLike) -> Traffic:
    """A trace or counts as they are, and an array as gaps."""
    if isinstance(given, Traffic):
        return given
    if isinstance(given, str | os.PathLike):
        raise InputError(f"a trace is needed, not the path {str(given)!r}; use mapfit.read_trace")
    trace = Trace(given)
    ascend = (trace.gaps[1:] >= trace.gaps[:-1]).all()
    if ascend and trace.count >= _FEW and not trace.is_constant:
        warn("the gaps ascend throughout; if they are times, pass their differences")
    return trace


def as_trace(given: TraceLike) -> Trace:
    """For what needs the gaps. Counts are refused."""
    traffic = as_traffic(given)
    if isinstance(traffic, Counts):
        raise NoGapsError
    assert isinstance(traffic, Trace)
    return traffic


def is_pandas(data: object) -> bool:
    """Whether it is a DataFrame, a Series or an index. This does not load pandas."""
    packages = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    return "pandas" in packages and (hasattr(data, "columns") or hasattr(data, "to_frame"))
