"""Several series in one table, which columns of text tell apart."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.reading.table import distinct

_EARLY = 0.25  # of an interval; a series that starts so little before the grid belongs to it


def named_series(labels: Sequence[pa.Array], rows: int) -> tuple[list[str], Ints]:
    """The series that occur, and the place of each row's among them."""
    if not labels:
        return [""], np.zeros(rows, np.int64)
    cells = [column.cast(pa.string()) for column in labels]
    return distinct(pc.binary_join_element_wise(*cells, "\0", null_handling="replace"))


def by_series(series: Ints | Floats, steps: Floats) -> tuple[Ints, Floats, NDArray[np.bool_]]:
    """Regroup rows that are in the order of time, and `steps` apart.

    Gives their new order, their times, and whether each but the first continues a series.
    """
    order = np.argsort(series, kind="stable")
    return order, np.cumsum(np.append(0, steps))[order], np.diff(series[order]) == 0


def steps_within(series: Ints | Floats, steps: Floats) -> Floats | None:
    """From each row to the next of its series. None if there is none, or two share a time."""
    _, times, same = by_series(series, steps)
    within: Floats = np.diff(times)[same]
    return within if within.size and within.all() else None


def aligned(series: Floats, multiples: Floats) -> tuple[Ints, Floats]:
    """Move each series onto the grid of the first. Gives the rows' new order, and their steps."""
    order, times, same = by_series(series, multiples)
    firsts = times[np.append(True, ~same)]
    places = np.rint(times - (firsts - np.floor(firsts + _EARLY))[np.cumsum(np.append(0, ~same))])
    by_time = np.argsort(places, kind="stable")
    return order[by_time], np.diff(places[by_time])
