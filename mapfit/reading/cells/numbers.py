"""Numbers from text or from binary columns, as integers wherever that keeps them exact.

A float holds 16 digits, and an epoch time in nanoseconds has 19. As whole multiples of a power
of ten, the same arrivals also give the same gaps, bit for bit, in any unit and from any origin.
"""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mapfit.reading.table import Places, Refusal, RowError, numbers_of, rows_of, strings_of, texts

PADDING = " \t\xa0\u202f\ufeff\"'"
_GROUP_MARK = "[ \xa0\u202f'’]"
NUMBER = re.compile(
    rf"[-+−]?(?:(?:\d{{1,3}}(?:(?:[.,]|{_GROUP_MARK})\d{{3}})+|\d+)(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|[-+]?(?:nan|inf|infinity)",
    re.IGNORECASE,
)
_GROUPED_BY_COMMAS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MANY_WHOLE = 0.05  # of numbers with three decimals, only one in a thousand is whole
_FINITE = r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
_MAX_DECIMALS = 9
_EXACT_FLOATS, _EXACT_INTEGERS = 2.0**51, 2.0**63


class Numbers(NamedTuple):
    """`values` × 10^−`decimals`. If the values are floats, `decimals` is 0."""

    values: NDArray[Any]
    decimals: int = 0

    @property
    def exact(self) -> bool:
        return self.values.dtype.kind == "i"

    def floats(self) -> NDArray[np.float64]:
        return self.values / 10.0**self.decimals if self.exact else self.values


def decimal_comma_in(
    sample: pa.Array, by_format: bool, said: str | None, are_counts: bool = False
) -> bool:
    """Whether the commas in a column are decimal marks, and not marks between thousands.

    `said` is the option --decimal, which settles it.
    """
    if said:
        return said == "comma"
    written = strings_of(sample)
    cells = [text for cell in written if NUMBER.fullmatch(text := cell.strip(PADDING))]
    _check_thousands(cells, by_format, are_counts)
    with_comma = [text for text in cells if "," in text]
    if not with_comma:
        return by_format and not any("." in cell for cell in written)
    if not all(_GROUPED_BY_COMMAS.fullmatch(text) for text in with_comma):
        return True
    if any("." in text or text.count(",") > 1 for text in with_comma):
        return False
    if by_format:
        return True
    raise Refusal(
        f"the comma in {with_comma[0]!r} may mark decimals or thousands; "
        "say which with --decimal comma or --decimal point",
        decimal=["point"],
    )


def _check_thousands(cells: list[str], by_format: bool, are_counts: bool) -> None:
    """Among whole numbers below 1000, 1.204 is more likely a thousand than a fraction."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    digits = [len(cell) for cell in cells if cell.isdecimal() and cell != "0"]
    if are_counts:
        is_mixed = by_format or bool(digits)
    else:
        is_mixed = max(digits, default=0) == 3 and len(digits) >= _MANY_WHOLE * len(cells)
    if marked and is_mixed and all(map(_THOUSANDS.fullmatch, marked)):
        raise Refusal(
            f"the mark in {marked[0]!r} may stand before decimals or between thousands; "
            "name the decimal mark with --decimal point or --decimal comma",
            decimal=["point"],
        )


def parse(column: pa.Array, places: Places, decimal_comma: bool = False) -> Numbers:
    if column.null_count:
        raise RowError(places[int(np.argmax(numbers_of(column.is_null())))], "the value is missing")
    if pa.types.is_integer(column.type):
        values = numbers_of(column)
        if len(values) and values.max() >= _EXACT_INTEGERS:
            return Numbers(values.astype(np.float64))
        return Numbers(values.astype(np.int64, copy=False))
    if pa.types.is_floating(column.type):
        return snapped(_finite(numbers_of(column).astype(np.float64, copy=False), places))
    text, values = _floats(column.cast(pa.string()), places, decimal_comma)
    size = float(np.abs(_finite(values, places)).max(initial=0))
    if 1e6 <= size < _EXACT_INTEGERS and pc.max(pc.binary_length(text)).as_py() > 15:
        with suppress(pa.ArrowInvalid):  # then it has more digits than an integer holds
            return _decimals(text, min(_MAX_DECIMALS, int(math.log10(_EXACT_INTEGERS / size))))
    return snapped(values)


def parse_readable(column: pa.Array, decimal_comma: bool) -> tuple[Numbers, NDArray[np.bool_]]:
    """The cells that are finite numbers, and which those are."""
    with suppress(RowError):
        return parse(column, range(len(column)), decimal_comma), np.ones(len(column), bool)
    read = _readable(column, decimal_comma)
    rows = np.flatnonzero(read)
    try:
        return parse(rows_of(column, read), rows, decimal_comma), read
    except RowError:  # some are too large for a float
        _, values = _floats(rows_of(column, read).cast(pa.string()), rows, decimal_comma)
        read = read.copy()
        read[rows] = np.isfinite(values)
        return snapped(values[np.isfinite(values)]), read


def exact(text: str, decimal_comma: bool) -> Fraction | None:
    """One number that a user typed, in which a point is always a decimal mark."""
    plain = _plain(texts([text]), decimal_comma and "," in text)[0].as_py()
    is_finite = re.fullmatch(rf"(?i)[-+]?{_FINITE}", plain) and math.isfinite(float(plain))
    if not is_finite:
        return None
    return Fraction(plain) if float(plain) else Fraction(0)


def of_sample(cells: Sequence[str]) -> NDArray[np.float64]:
    """The numbers among the cells, with the decimal mark that reads more of them."""
    found, read = parse_readable(texts(cells), decimal_comma=False)
    if not read.all():
        other, other_read = parse_readable(texts(cells), decimal_comma=True)
        found = other if other_read.sum() > read.sum() else found
    return found.floats()


def _readable(column: pa.Array, decimal_comma: bool) -> NDArray[np.bool_]:
    """Which cells are finite numbers."""
    text = _plain(pc.utf8_trim(column.cast(pa.string()), PADDING), decimal_comma)
    matches = pc.match_substring_regex(text, rf"(?i)^[-+]?{_FINITE}$")
    return numbers_of(pc.and_kleene(matches, matches.is_valid()))


def _floats(
    written: pa.Array, places: Places, decimal_comma: bool
) -> tuple[pa.Array, NDArray[np.float64]]:
    """The text in plain spelling, and its values."""
    for text in _ever_plainer(written, decimal_comma):
        with suppress(pa.ArrowInvalid):
            text[:100].cast(pa.float64())  # a failing cast is slow, so fail early
            return text, numbers_of(text.cast(pa.float64()))
    plain = numbers_of(pc.match_substring_regex(text, rf"(?i)^[-+]?({_FINITE}|nan|inf)$"))
    row = int(np.argmin(plain))
    cell = written[row].as_py().strip()
    raise RowError(
        places[row], f"{cell[:40]!r} is not a number" if cell else "the value is missing"
    )


def _ever_plainer(text: pa.Array, decimal_comma: bool) -> Iterator[pa.Array]:
    """Each step of cleaning runs only if the one before it was not enough."""
    if not decimal_comma:
        yield text
    text = pc.utf8_trim(text, PADDING)
    if not decimal_comma:
        yield text
    yield _plain(text, decimal_comma)


def _plain(text: pa.Array, decimal_comma: bool) -> pa.Array:
    """Without marks between thousands, where they stand in groups of three, and with a point."""
    mark, point = (r"\.", ",") if decimal_comma else (",", r"\.")
    grouped = pc.match_substring_regex(
        text, rf"^[-+]?[1-9]\d{{0,2}}(({mark}|{_GROUP_MARK})\d{{3}})+({point}\d*)?$"
    )
    if pc.any(grouped).as_py():
        ungrouped = pc.replace_substring_regex(text, f"{mark}|{_GROUP_MARK}", "")
        text = pc.if_else(grouped, ungrouped, text)
    if decimal_comma:
        text = pc.replace_substring(text, ",", ".")
    return pc.replace_substring(text, "−", "-")


def _finite(values: NDArray[np.float64], places: Places) -> NDArray[np.float64]:
    finite = np.isfinite(values)
    if not finite.all():
        row = int(np.argmin(finite))
        raise RowError(
            places[row], f"the value is {'NaN' if np.isnan(values[row]) else 'infinite'}"
        )
    return values


def _decimals(text: pa.Array, decimals: int) -> Numbers:
    wide = text.cast(pa.decimal128(38, decimals))
    words = np.frombuffer(wide.buffers()[1], dtype=np.int64)
    return Numbers(words[2 * wide.offset :: 2][: len(wide)].copy(), decimals)


def snapped(values: NDArray[np.float64]) -> Numbers:
    """Integers, if every value is the float nearest to a short decimal."""
    size = np.abs(values).max(initial=0)
    for decimals in range(_MAX_DECIMALS + 1):
        scale = 10.0**decimals
        if size >= _EXACT_FLOATS / scale:
            break
        if all((np.rint(part * scale) / scale == part).all() for part in (values[:256], values)):
            return Numbers(np.rint(values * scale).astype(np.int64), decimals)
    return Numbers(values)


def joined(parts: Sequence[Numbers]) -> Numbers:
    decimals = max(part.decimals for part in parts)
    factors = [10 ** (decimals - part.decimals) for part in parts]
    scaled = []
    for part, factor in zip(parts, factors, strict=True):
        fits = factor == 1 or np.abs(part.values).max(initial=0) < _EXACT_INTEGERS / factor
        if not (part.exact and fits):
            return Numbers(np.concatenate([part.floats() for part in parts]))
        scaled.append(part.values if factor == 1 else part.values * factor)
    return Numbers(np.concatenate(scaled), decimals)
