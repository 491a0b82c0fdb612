"""The class of each row, from the column that `--class-column` names."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mapfit.base.arrays import Ints
from mapfit.base.errors import InputError
from mapfit.reading.cells.labels import EITHER, label
from mapfit.reading.plan.marks_plan import ClassPlan
from mapfit.reading.table import distinct
from mapfit.traces.classes import MAX_CLASSES

EMPTY = "(empty)"


class ClassReader:
    """`parse` may run in any thread, and `add` takes its results in the order of the file."""

    def __init__(self, plan: ClassPlan) -> None:
        self.index, self.name = plan.index, plan.name
        self.names: dict[str, int] = {}
        self.is_cut_off = False
        self._codes: list[NDArray[np.uint8]] = []

    def parse(self, column: pa.Array) -> tuple[list[str], Ints]:
        cells, codes = distinct(column)
        self._check(len(set(map(_label, cells[: 100 * MAX_CLASSES]))))  # before a million are made
        return list(map(_label, cells)), codes

    def add(self, labels: list[str], codes: Ints, unfinished: bool) -> None:
        if unfinished and self.names and (last := labels[0]) not in self.names:
            self.is_cut_off = last == EMPTY or any(name.startswith(last) for name in self.names)
        places = [self.names.setdefault(label, len(self.names)) for label in labels]
        self._check(len(self.names) - self.is_cut_off)
        self._codes.append(np.array(places, np.uint8)[codes])

    def codes(self) -> NDArray[np.uint8]:
        """For each row, the place of its label among `names`."""
        return np.concatenate(self._codes)

    def _check(self, count: int) -> None:
        if count > MAX_CLASSES:
            raise InputError(
                f"the column {self.name!r} has more than the limit of {MAX_CLASSES} classes, so it "
                "looks like an identifier; choose a --class-column that names kinds of arrivals"
            )


def _label(cell: str) -> str:
    return label(cell).replace(EITHER, "/") or EMPTY
