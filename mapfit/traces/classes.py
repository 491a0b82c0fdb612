"""The classes of a trace's arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.base.errors import InputError

MAX_CLASSES = 64


@dataclass(frozen=True, eq=False)
class Classes:
    """Attributes:
    names: of the classes that occur, in sorted order.
    codes: for each arrival, the place of its class among the names.
    """

    names: tuple[str, ...]
    codes: NDArray[np.uint8]

    @classmethod
    def of(cls, labels: "ArrayLike | Classes") -> "Classes":
        """From one label for each arrival. Labels are compared as text."""
        if isinstance(labels, Classes):
            return labels
        if (given := np.asarray(labels)).ndim != 1:
            raise InputError("the classes must be a list with one label for each arrival")
        names, codes = np.unique(given.astype(str), return_inverse=True)
        return cls.coded(names.tolist(), codes)

    @classmethod
    def coded(cls, names: Sequence[str], codes: NDArray[np.integer]) -> "Classes":
        """From places in a list of names, which may be unsorted and hold unused ones."""
        used = sorted(np.flatnonzero(np.bincount(codes)).tolist(), key=names.__getitem__)
        if len(used) > MAX_CLASSES:
            raise InputError(
                f"there are {len(used):,} classes, and the limit is {MAX_CLASSES}; "
                "the column looks like an identifier, not like a kind of arrival"
            )
        places = np.zeros(len(names), np.uint8)
        places[used] = range(len(used))
        return cls(tuple(names[i] for i in used), places[codes])

    def __len__(self) -> int:
        return len(self.codes)

    @overload
    def __getitem__(self, part: int) -> str: ...
    @overload
    def __getitem__(self, part: slice | Ints) -> "Classes": ...
    def __getitem__(self, part: int | slice | Ints) -> "str | Classes":
        """One arrival's label, or the classes of several."""
        if isinstance(part, int | np.integer):
            return self.names[int(self.codes[part])]
        return Classes.coded(self.names, self.codes[part])

    @property
    def shares(self) -> Floats:
        return np.bincount(self.codes) / len(self.codes)
