"""Array types, and the conversion of user input to arrays and generators."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mapfit.errors import InputError, check_count

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Seed: TypeAlias = int | np.random.Generator


def finite_array(what: str, values: ArrayLike, ndim: int) -> Floats:
    """A fresh, non-empty float array of `ndim` dimensions with no NaN or infinity."""
    shape = "a list of numbers" if ndim == 1 else "a matrix of numbers with rows of equal length"
    try:
        kind = (
            getattr(getattr(values, "dtype", None), "kind", None) or np.asarray(values).dtype.kind
        )
        if kind == "c":
            raise InputError(f"{what} must be real")
        if kind == "m":
            values = np.asarray(values) / np.timedelta64(1, "s")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be {shape}") from None
    if kind == "M":
        raise InputError(f"{what} must be {shape}, not date-times; their differences are gaps")
    if array.ndim != ndim or array.size == 0:
        raise InputError(f"{what} must be {shape}, but its shape is {array.shape}")
    if not np.isfinite(array).all():
        where = ", ".join(str(i + 1) for i in np.argwhere(~np.isfinite(array))[0])
        raise InputError(f"the value at position {where} of {what} is not a finite number")
    return array


def frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(check_count("the seed", seed, low=0))
