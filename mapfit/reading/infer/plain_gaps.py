"""Whether pandas data is plainly a list of gaps, which needs no reading."""

from typing import Any

import numpy as np

from mapfit.reading.cells.profile import IN_ORDER, epoch_unit, kind_by_name, orderliness

_FEW = 10  # fewer gaps may ascend by chance


def holds_gaps(data: Any) -> bool:
    """Numbers in no order do, unless their name or an index of date-times says otherwise."""
    if hasattr(data, "columns") or data.dtype.kind not in "iufm" or not len(data):
        return False
    are_durations = data.dtype.kind == "m"
    if named := kind_by_name(str(data.name)):
        return named == "gaps" or (are_durations and not data.is_monotonic_increasing)
    index = getattr(data, "index", None)
    if index is not None and index.dtype.kind == "M":  # which holds the times, whatever these are
        return False
    values = np.asarray(data)
    if not are_durations and epoch_unit(values.min(), values.max()):
        return False
    return len(values) < _FEW or orderliness(values) < IN_ORDER
