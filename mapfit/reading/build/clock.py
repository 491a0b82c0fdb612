"""From a column of values to gaps: their kind, their unit, their order and the time window."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError
from mapfit.reading.build.collect import Column
from mapfit.reading.cells import dates, udunits
from mapfit.reading.cells.profile import (
    IN_ORDER,
    epoch_unit,
    is_row_number,
    kind_by_name,
    orderliness,
)
from mapfit.reading.infer import units
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Refusal, Remarks, RowError, Table, texts

_UNCLEAR = 0.85  # between this orderliness and IN_ORDER, numbers are neither gaps nor times
_NEWEST_FIRST = 0.9  # the share of rows that lie before those a tenth of the file above them


class Steps(NamedTuple):
    """Gaps as `counts` of a `step` in seconds. The counts are integers where that is exact."""

    counts: NDArray[Any]
    step: Fraction

    def seconds(self) -> Floats:
        if self.step == 1:
            return self.counts.astype(np.float64, copy=False)
        # Dividing rounds once, so 2668 µs become the very float that "0.002668" does.
        gaps: Floats = self.counts * float(self.step.numerator)
        gaps /= float(self.step.denominator)
        return gaps


def to_gaps(
    column: Column,
    table: Table,
    index: int,
    options: ReadOptions,
    remarks: Remarks,
    with_rows: bool = False,
) -> tuple[Steps, Ints | range]:
    """Also the rows that they come from, in the order of arrival, if `with_rows`."""
    values, scale = column.numbers.values, 10.0**column.numbers.decimals
    settled = values[:-1] if column.unfinished and len(values) > 2 else values
    low, high = settled.min() / scale, settled.max() / scale
    name, kind, epoch = table.names[index], options.kind, epoch_unit(low, high)
    if column.is_date and (kind == "gaps" or options.unit not in (None, "s")):
        raise InputError(
            "the column holds dates, which are times and need no unit; drop --kind and --unit"
        )
    if column.is_duration and options.unit not in (None, "s", "min"):
        raise InputError(f"the values of {table.label(index)} carry their own unit; drop --unit")
    stated = table.units.get(index, "")
    if column.is_date or index == table.time_column or " since " in stated:
        kind = kind or "times"
    kind = kind or _kind(settled, name, epoch is not None, column.numbers.decimals)
    epoch = epoch if kind == "times" else None
    is_period = kind == "times" and units.is_dated_period(name, (low, high))
    unit = (
        "s"
        if column.is_date or column.is_duration
        else options.unit
        or udunits.unit_of_arrivals(stated, remarks)
        or (None if is_period else units.stated(table, index, epoch=epoch))
        or epoch
        or units.guessed(column.numbers, kind, name, (low, high), remarks)
    )
    remarks.facts.update(kind=kind, unit=unit)
    step = udunits.seconds_in(unit) / 10**column.numbers.decimals
    if kind == "gaps":
        if values.min() < 0:
            row = int(np.argmax(values < 0))
            raise RowError(column.place(row), f"the gap {values[row] / scale:g} is negative")
        if options.start is None and options.end is None:
            return Steps(values, step), range(len(values))
        inside = window(np.append(0, np.cumsum(values)), step, False, options, remarks)
        inside = slice(inside.start, inside.stop - 1)
        return Steps(values[inside], step), range(len(values))[inside]
    times, rows = _ascending(values, column, float(step), table.place, with_rows, remarks)
    from_1970 = " since " not in stated or udunits.counts_from_1970(stated)
    absolute = column.is_absolute or (epoch == unit and not column.is_date and from_1970)
    if options.start is not None or options.end is not None:
        inside = window(times, step, absolute, options, remarks)
        times, rows = times[inside], rows[inside]
    if len(times) < 2:
        raise InputError("it holds only one arrival, and so no gap")
    return Steps(np.diff(times), step), rows


def _kind(values: NDArray[Any], name: str, is_epoch: bool, decimals: int) -> str:
    named = kind_by_name(name)
    if named == "gaps":
        return named
    if not decimals and is_row_number(values):
        raise Refusal(
            "the numbers count up by one, like row numbers; choose another --column, "
            "or say --kind times if they really are times",
            kind=["times"],
        )
    overall, local = orderliness(values), orderliness(values[:1_000_000], lag=1)
    if is_epoch or overall >= IN_ORDER:
        return "times"
    if named == "times" or (len(values) >= 8 and max(overall, local) >= _UNCLEAR):
        raise Refusal(
            "the numbers may be times that are out of order, or gaps; "
            "say which with --kind times or --kind gaps",
            kind=["times"],
        )
    return "gaps"


def _ascending(
    times: NDArray[Any], column: Column, step: float, place: str, marked: bool, remarks: Remarks
) -> tuple[NDArray[Any], Ints | range]:
    if (
        column.unfinished
        and len(times) > 3
        and times[-1] < times[0] <= times[1] <= times[-2]
        and times[0] < times[-2]
    ):
        remarks.cut_off(f"line {column.place(len(times) - 1)}")
        times = times[:-1]
    if (times[1:] >= times[:-1]).all():
        return times, range(len(times))
    newest_first = _is_newest_first(times)
    back = np.diff(times) * (1 if newest_first else -1)
    if newest_first:
        remarks.notes.append("the newest arrival comes first, so the order was reversed")
    if back.max() > 0:
        worst = int(np.argmax(back))
        seconds = back[worst] * step
        summer = remarks.facts.get("zoned") is False and 1800 < seconds <= 3600
        remarks.warnings.append(
            f"{np.count_nonzero(back > 0):,} of the times were out of order and have been sorted; "
            f"the largest step back is {seconds:.6g} s, at {place} {column.place(worst + 1)}"
            + (
                ". If daylight saving ended there, two hours now overlap: use --end"
                if summer
                else ""
            )
        )
    if not marked:  # which saves the memory of the order
        return np.sort(times, kind="stable"), range(0)
    # Where the newest comes first, so does the newest among ties.
    rows = np.arange(len(times))[:: -1 if newest_first else 1]
    rows = rows[np.argsort(times[rows], kind="stable")]
    return times[rows], rows


def _is_newest_first(times: NDArray[Any]) -> bool:
    """Not if the rows are in no order, nor if only whole files were joined newest first."""

    def falling(lag: int) -> float:
        later, earlier = times[lag:], times[:-lag]
        return int(np.sum(later < earlier)) / max(1, int(np.sum(later != earlier)))

    return falling(max(1, len(times) // 10)) >= _NEWEST_FIRST and falling(1) > 0.5


def window(
    times: NDArray[Any], step: Fraction, absolute: bool, options: ReadOptions, remarks: Remarks
) -> slice:
    def position(edge: str | float | None, default: int) -> int:
        if edge is None:
            return default
        try:
            at = Fraction(times[0].item()) + Fraction(str(edge)) / step
        except (ValueError, ZeroDivisionError):
            at = _date_in_seconds(str(edge), absolute) / step
        at = min(max(at, Fraction(times[0].item())), Fraction(times[-1].item()) + 1)
        return int(np.searchsorted(times, -(-at // 1) if times.dtype.kind == "i" else float(at)))

    first, last = position(options.start, 0), position(options.end, len(times))
    if last - first < 2:
        span = float((times[-1] - times[0]) * float(step))
        raise InputError(
            f"fewer than two arrivals lie between --start and --end; the trace spans {span:g} s"
        )
    remarks.notes.append(f"the time window kept {last - first:,} of {len(times):,} rows")
    return slice(first, last)


def _date_in_seconds(text: str, absolute: bool) -> Fraction:
    try:
        stamps = dates.parse(texts([text]), range(1), None)
    except RowError:
        stamps = None
    if stamps is None or stamps.dates:
        raise InputError(f"--start and --end take seconds or an ISO date-time, not {text!r}")
    if not absolute:
        raise InputError(
            "the trace has no dates, so give --start and --end in seconds after its first arrival"
        )
    return Fraction(int(stamps.nanoseconds[0]), dates.SECOND)
