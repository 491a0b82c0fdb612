"""Excel workbooks. Their cells go through the same detection as those of a CSV file.

python-calamine is faster than openpyxl, but is not used: it gives a negative time as a positive
one and `#N/A` as an empty cell, and takes memory for all empty cells up to the farthest full one.
"""

import datetime
import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mapfit.base.errors import InputError, check_choice
from mapfit.reading.cells.profile import DATES, OTHER_WORDS, kind_by_name, words
from mapfit.reading.formats.rows import Layout, find_layout, is_blank, refuse_total
from mapfit.reading.formats.source import Source
from mapfit.reading.plan.questions import Questions
from mapfit.reading.table import (
    SAMPLE_ROWS,
    Batch,
    Pending,
    Refusal,
    Remarks,
    RowError,
    Table,
    texts,
)

_Row = tuple[int, Sequence[Any]]  # its number, and its cells' values
_DAY = datetime.timedelta(days=1)
# A cell holds a number of days, and only its format makes that a date. So a duration that is not
# formatted as [h]:mm:ss comes as a time of day, or as a date soon after the workbook's day zero.
_LONGEST_SPAN = 3650 * _DAY
_TWICE = datetime.date(1900, 2, 28)  # stands for day 59, and for Excel's 29 February 1900


def read(source: Source, sheet: str | None, remarks: Remarks, questions: Questions | None) -> Table:
    import openpyxl

    try:
        with source.file().open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if sheet is not None:
                pages = {sheet: pages[check_choice("sheet", sheet, pages)]}
            name, layout = _only_sheet(pages, questions)
            rows = [
                (number, values)
                for number, values, cells in _rows(pages[name])
                if number >= layout.first and not layout.is_comment(cells)
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"the workbook is damaged ({error})") from None
    refuse_total((rows[-1][0], list(map(_text, rows[-1][1]))), layout)
    layout.remark(remarks)
    reason = "no other holds data" if sheet is None else "--sheet names it"
    remarks.decide("sheet", name, reason, sheet=name)
    clocks, durations = _clocks_and_durations(rows, layout, book.epoch)

    def column(index: int, part: Sequence[_Row]) -> pa.Array:
        values = _values(part, index)
        if index in clocks | durations:
            write = _clock if index in clocks else _seconds
            spans = (_span(value, book.epoch) for value in values)
            values = [v if s is None else write(s) for v, s in zip(values, spans, strict=True)]
        return texts([_text(value) for value in values])

    def batches(indices: Sequence[int]) -> Iterator[Pending]:
        for index in durations.intersection(indices):
            _refuse_day_60(rows, index)
        columns = [column(i, rows) for i in indices]
        yield lambda: Batch(columns, np.array([number for number, _ in rows]))

    sample = [column(i, rows[:SAMPLE_ROWS]) for i in range(len(layout.names))]
    units = dict.fromkeys(durations, "s")
    return Table("xlsx", layout.names, sample, batches, "row", units=units, sheet=name)


def _only_sheet(pages: dict[str, Any], questions: Questions | None) -> tuple[str, Layout]:
    """A sheet of a few rows, such as a summary, gives way to a longer one."""
    found = {name: layout for name, page in pages.items() if (layout := _layout(page))}
    found = {name: layout for name, layout in found.items() if len(layout.data) > 3} or found
    if not found:
        raise InputError("no sheet holds numbers or date-times")
    if len(found) > 1:
        doubt = Refusal(
            f"the sheets {', '.join(map(repr, found))} all hold data; choose one with --sheet",
            sheet=list(found)[:1],
        )
        if questions is None:
            raise doubt
        questions.add(doubt)
    return next(iter(found.items()))


def _layout(page: Any) -> Layout | None:
    return find_layout([(n, cells) for n, _, cells in itertools.islice(_rows(page), SAMPLE_ROWS)])


def _rows(page: Any) -> Iterator[tuple[int, Sequence[Any], list[str]]]:
    """Each with its number, its values, and those as text."""
    page.reset_dimensions()  # some writers state too small a range
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        cells = [_text(value) for value in values]
        if not is_blank(cells):
            yield number, values, cells


def _values(rows: Sequence[_Row], index: int) -> list[Any]:
    return [values[index] if index < len(values) else None for _, values in rows]


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()  # it may go on in a column of clock times
    if isinstance(value, datetime.timedelta):
        return _seconds(value)
    return "" if value is None else str(value)


def _clocks_and_durations(
    rows: Sequence[_Row], layout: Layout, zero: datetime.datetime
) -> tuple[set[int], set[int]]:
    """The columns of each, among those that hold lengths of time."""
    spans, days = {}, set()
    for i, kind in enumerate(layout.types):
        first = [value for value in _values(rows[:SAMPLE_ROWS], i) if value is not None]
        timed = [_span(value, zero) for value in first if not isinstance(value, int | float)]
        if 2 * len(found := [span for span in timed if span is not None]) > len(first):
            spans[i] = found
        elif kind == DATES and not any(":" in _text(value) for value in first):
            days.add(i)
    clocks = set()
    for i, found in spans.items():
        name, types = layout.names[i], set(map(type, _values(rows, i)))
        if kind_by_name(name) == "gaps":
            continue
        follows_day = i - 1 in days or (days and len(spans) == 1 and kind_by_name(name))
        is_length = set(words(name)) & {*OTHER_WORDS, "elapsed"}
        if not types & {datetime.timedelta, datetime.datetime} or (
            follows_day and not is_length and _is_within_a_day(found)
        ):
            clocks.add(i)
    return clocks, spans.keys() - clocks


def _is_within_a_day(spans: Sequence[datetime.timedelta]) -> bool:
    return 2 * sum(span < _DAY for span in spans) > len(spans)


def _span(value: Any, zero: datetime.datetime) -> datetime.timedelta | None:
    """The length of time that the cell holds, if it can be one."""
    if isinstance(value, datetime.time):
        return datetime.datetime.combine(zero, value) - zero
    if isinstance(value, datetime.datetime) and zero <= value < zero + _LONGEST_SPAN:
        return value - zero - _DAY * (zero.date() < value.date() <= _TWICE)
    if type(value) in (int, float) and abs(value) < _LONGEST_SPAN.days:
        return datetime.timedelta(milliseconds=round(value * 86_400_000))  # it lost its format
    return value if isinstance(value, datetime.timedelta) else None


def _seconds(span: datetime.timedelta) -> str:
    return repr(span.total_seconds())


def _clock(span: datetime.timedelta) -> str:
    hours, seconds = divmod(span.days * 86400 + span.seconds, 3600)
    fraction = f".{span.microseconds:06d}" if span.microseconds else ""
    return f"{hours:02d}:{seconds // 60:02d}:{seconds % 60:02d}{fraction}"


def _refuse_day_60(rows: Sequence[_Row], index: int) -> None:
    for (number, _), value in zip(rows, _values(rows, index), strict=True):
        if isinstance(value, datetime.datetime) and value.date() == _TWICE:
            raise RowError(
                number, "the duration may be of 59 or of 60 days; format its column as [h]:mm:ss"
            )
