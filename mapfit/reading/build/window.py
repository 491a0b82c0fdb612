"""The rows that lie between `--start` and `--end`."""

import math
from datetime import timedelta
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapfit.base.errors import InputError
from mapfit.base.zones import offset_name
from mapfit.reading.cells import dates
from mapfit.reading.plan.table_plan import Selection
from mapfit.reading.settle.dating import Dating
from mapfit.reading.table import Remarks, texts


def window(
    times: NDArray[Any], step: Fraction, dating: Dating | None, rows: Selection, remarks: Remarks
) -> slice:
    """`times` ascend, and count steps of so many seconds."""
    earliest, latest = Fraction(times[0].item()), Fraction(times[-1].item())

    def position(option: str, edge: str | float) -> int:
        try:
            at = earliest + Fraction(str(edge)) / step
        except (ValueError, ZeroDivisionError):
            at = _since_origin(option, str(edge), dating, remarks) / step
        at = min(max(at, earliest), latest + 1)
        return int(np.searchsorted(times, math.ceil(at) if times.dtype.kind == "i" else float(at)))

    first = 0 if rows.start is None else position("--start", rows.start)
    last = len(times) if rows.end is None else position("--end", rows.end)
    if last - first < 2:
        span = f"the trace spans {float((latest - earliest) * step):g} s"
        if dating:
            span += f" from {dating.moment(earliest * step).isoformat()}"
        fault = f"fewer than two arrivals lie between --start and --end; {span}"
        raise InputError("; ".join([fault, *(w for w in remarks.warnings if "--timezone" in w)]))
    remarks.notes.append(f"the time window kept {last - first:,} of {len(times):,} rows")
    return slice(first, last)


def _since_origin(option: str, text: str, dating: Dating | None, remarks: Remarks) -> Fraction:
    """The seconds from the time 0 to a date-time."""
    in_utc = dates.instant(text, None)
    if in_utc is None:
        raise InputError(f"--start and --end take seconds or an ISO date-time, not {text!r}")
    if dating is None:
        raise InputError(
            "the trace has no dates, so give --start and --end in seconds after its first arrival"
        )
    if dating.is_named:
        return Fraction(dates.instant(text, dating.zone) or 0, dates.SECOND) - dating.origin

    seconds = Fraction(in_utc, dates.SECOND) - dating.origin
    written = _offset_in(text)
    own = dating.moment(seconds).utcoffset()
    if written is None and own:
        remarks.warnings.append(
            f"{option} {text} is read as UTC, but the log's clock is at {offset_name(own)}; "
            "write an offset after it, or name the log's --timezone"
        )
    elif written and own is None:
        remarks.warnings.append(
            f"{option} {text} has an offset, but the log's times have none and are read as UTC; "
            "leave the offset out, or name the log's --timezone"
        )
    return seconds


def _offset_in(text: str) -> timedelta | None:
    """The offset that an ISO date-time is written with."""
    moments = dates.moments([dates.parse(texts([text]), range(1), None)], None, None)
    return moments.zone.utcoffset(None) if moments.zone else None
