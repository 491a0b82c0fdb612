"""Times with units, and other numbers that a user gives."""

import math
import re
from fractions import Fraction
from numbers import Real

from mapfit.base.errors import InputError

UNITS = {
    "s": Fraction(1),
    "ms": Fraction(1, 10**3),
    "us": Fraction(1, 10**6),
    "100ns": Fraction(1, 10**7),
    "ns": Fraction(1, 10**9),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
}
_UNIT_WORDS = {
    "s": "sec secs second seconds sekunden secondes segundos",
    "ms": "msec msecs milli millis millisecond milliseconds millisekunden",
    "us": "µs μs usec usecs micro micros microsecond microseconds",
    "ns": "nsec nsecs nano nanos nanosecond nanoseconds",
    "min": "mins minute minutes minuten minutos",
    "h": "hr hrs hour hours stunden heures horas",
    "d": "day days",
}
UNIT_NAMES = {name: name for name in UNITS} | {
    word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()
}
_EXTREME = 1e50  # products and ratios of a few such times and rates stay finite


def seconds(what: str, time: object) -> float:
    """A time that is a number of seconds, or text with a unit such as "250ms" or "3 min"."""
    found = re.fullmatch(r"\s*([\d.]+(?:e[+-]?\d+)?)\s*([^\W\d]*)\s*", str(time).lower())
    try:
        if hasattr(time, "total_seconds"):
            value = float(time.total_seconds())
        elif found and not isinstance(time, bool):
            value = float(found[1]) * UNITS[UNIT_NAMES[found[2] or "s"]]
        else:
            value = math.nan
    except (KeyError, ValueError):
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(
            f"{what} must be a time such as 0.25, 250ms or 3min, not {time!r}. "
            "The units are ns, us, ms, s, min, h and d"
        )
    return float(value)


def number(what: str, text: object) -> float:
    """A number from 0 up, which may be written as a percentage."""
    written = str(text).strip()
    try:
        value = float(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{what} must be a number such as 0.01 or 1%, not {text!r}")
    return value


def per_second(what: str, rate: object) -> float:
    """A number a second, or text such as "100/30min" or "3600/h"."""
    if not isinstance(rate, str):
        return moderate(what, rate)
    count, slash, time = (part.strip() for part in rate.partition("/"))
    try:
        length = seconds(what, f"1{time}" if time.isalpha() else time) if slash else 1.0
        value = number(what, count) / length
    except (InputError, ZeroDivisionError):
        raise InputError(
            f"{what} must be a number a second, or read like 100/30min or 3600/h; not {rate!r}"
        ) from None
    return moderate(what, value)


def positive(what: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{what} must be a number above zero, not {value!r}")
    return float(value)


def moderate(what: str, value: object) -> float:
    """A time or a rate above zero that can be computed with."""
    if not 1 / _EXTREME <= (number := positive(what, value)) <= _EXTREME:
        raise InputError(f"{what} must lie between {1 / _EXTREME:g} and {_EXTREME:g}, not {value}")
    return number
