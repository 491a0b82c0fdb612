"""Array types, and the conversion of user input to arrays and generators."""

import re
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mapfit.base.errors import InputError, check_count

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator

# As text holds them: 1+2j, 1 + 2i, 2*I, Julia's 2im, complex(1, 2), or {"re": 1, "im": 2}.
_COMPLEX = re.compile(r"[\d.] ?\*? ?(i|j|im)\b|[+-] ?[ij]\b|complex\b|'im(ag\w*)?':", re.IGNORECASE)


def finite_array(what: str, values: ArrayLike, ndim: int) -> Floats:
    """A fresh, non-empty float array of `ndim` dimensions with no NaN or infinity."""
    shape = "a list of numbers" if ndim == 1 else "a matrix of numbers with rows of equal length"
    kind = None
    try:
        kind = (
            getattr(getattr(values, "dtype", None), "kind", None) or np.asarray(values).dtype.kind
        )
        if kind == "c":
            raise TypeError  # NumPy would drop the imaginary parts
        if kind == "m":
            values = np.asarray(values) / np.timedelta64(1, "s")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        if kind == "c" or _COMPLEX.search(str(values)):
            raise InputError(
                f"there are complex entries in {what}, which must be real; "
                "if their imaginary parts are only rounding, keep the real parts"
            ) from None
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


def whole_seed(seed: Seed) -> int:
    """A number, for what has to start from the same seed again and again."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(1 << 62))
    return check_count("the seed", seed, low=0)


def sums_by(groups: Ints, values: Floats, count: int = 0) -> Floats:
    """For the groups 0, 1, …, and at least `count` of them."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)
