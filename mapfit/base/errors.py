"""The errors and the warning that mapfit raises on purpose."""

import difflib
import inspect
import numbers
import warnings
from collections.abc import Iterable


class MapfitError(Exception):
    """Base class. The message names the cause and, where there is one, the remedy."""


class InputError(MapfitError, ValueError):
    """A file, matrix or option that cannot be used as given."""


class NotApplicableError(InputError):
    """A method that cannot take this kind of input. A sweep skips such a cell."""


class FitError(MapfitError):
    """Valid input for which a computation found no valid answer."""


class MapfitWarning(UserWarning):
    """The result stands, but the user should know how it came about."""


def warn(message: str) -> None:
    """The warning names the line that called into the package."""
    level, frame = 1, inspect.currentframe()
    while frame and str(frame.f_globals.get("__name__")).startswith("mapfit."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, MapfitWarning, stacklevel=level)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that points from a misspelt word to the known ones."""
    names = list(known)
    close = difflib.get_close_matches(word, names, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return f"{hint}Choose from: {', '.join(names)}."


def check_choice(what: str, value: str, known: Iterable[str]) -> str:
    names = list(known)
    if value not in names:
        raise InputError(f"unknown {what} {value!r}. {suggestion(str(value), names)}")
    return value


def check_count(what: str, value: object, low: int = 1, high: int | None = None) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        count = int(value)
        if low <= count and (high is None or count <= high):
            return count
    span = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    raise InputError(f"{what} must be a whole number {span}, not {value!r}")
