"""What a caller may give in place of a trace."""

from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from mapfit.base.errors import warn
from mapfit.traces.trace import Trace
from mapfit.traces.traffic import Traffic

TraceLike: TypeAlias = Traffic | ArrayLike

_FEW = 10  # fewer gaps may ascend by chance


def as_trace(trace: TraceLike) -> Trace:
    """For what needs the gaps."""
    return cast(Trace, as_traffic(trace))


def as_traffic(trace: TraceLike) -> Traffic:
    """An array holds gaps. What comes from pandas is read like a file, unless it plainly does."""
    if isinstance(trace, Traffic):
        return trace
    if is_pandas(trace) and not _holds_gaps(trace):
        from mapfit.reading.read import read_trace  # it loads Arrow

        return read_trace(trace)
    if is_pandas(trace) and np.isnan(first := np.asarray(trace))[0]:
        trace = first[1:]  # as `diff` leaves it
    data = Trace(trace)
    if data.count >= _FEW and not data.is_constant and (data.gaps[1:] >= data.gaps[:-1]).all():
        warn("the gaps ascend throughout; if they are times, pass their differences")
    return data


def is_pandas(data: object) -> bool:
    return any(kind.__module__.partition(".")[0] == "pandas" for kind in type(data).__mro__) and (
        hasattr(data, "columns") or hasattr(data, "to_frame")
    )


def _holds_gaps(data: Any) -> bool:
    """Numbers in no order do, unless their name or an index of date-times says otherwise."""
    from mapfit.reading.cells.profile import IN_ORDER, epoch_unit, kind_by_name, orderliness

    if hasattr(data, "columns") or data.dtype.kind not in "iufm" or not len(data):
        return False
    if named := kind_by_name(str(data.name)):
        return named == "gaps" or (data.dtype.kind == "m" and not data.is_monotonic_increasing)
    values, index = np.asarray(data), getattr(data, "index", None)
    if index is not None and index.dtype.kind == "M":  # which holds the times, whatever these are
        return False
    is_epoch = data.dtype.kind != "m" and epoch_unit(values.min(), values.max())
    return not is_epoch and (len(values) < _FEW or orderliness(values) < IN_ORDER)
