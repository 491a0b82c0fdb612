"""What can be told of the reader's options without the file."""

import re

from mapfit.base.errors import InputError
from mapfit.reading.cells import dates
from mapfit.reading.options import ReadOptions, filter_parts

_OFFSET = re.compile(r":\d\d.*[Z+-]")


def check_selection(options: ReadOptions) -> None:
    """Of the rows: the filters, the start and the end."""
    for text in options.where or ():
        filter_parts(text)
    start, end = (_place(edge) for edge in (options.start, options.end))
    if start and end and start[0] == end[0] and start[1] >= end[1]:
        raise InputError(f"the start {options.start} is not before the end {options.end}")


def _place(edge: str | float | None) -> tuple[str, float] | None:
    """Its kind and its value. Only edges of one kind can be compared."""
    if edge is None:
        return None
    try:
        return "seconds", float(edge)
    except ValueError:
        if (moment := dates.instant(str(edge), None)) is None:
            raise InputError(
                f"the start and the end take seconds or an ISO date-time, not {edge!r}"
            ) from None
        return ("zoned" if _OFFSET.search(str(edge)) else "local"), moment
