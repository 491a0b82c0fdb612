"""Excel workbooks. Their cells go through the same detection as those of a CSV file."""

import datetime
import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mapfit.errors import InputError, check_choice
from mapfit.traces.formats.rows import Row, find_layout, is_blank, refuse_total
from mapfit.traces.source import Source
from mapfit.traces.table import SAMPLE_ROWS, Batch, Pending, Remarks, Table, texts


def read(source: Source, sheet: str | None, remarks: Remarks) -> Table:
    import openpyxl

    try:
        with source.file().open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if sheet is not None:
                pages = {sheet: pages[check_choice("sheet", sheet, pages)]}
            found = {
                name: layout
                for name, page in pages.items()
                if (layout := find_layout(list(itertools.islice(_rows(page), SAMPLE_ROWS))))
            }
            found = {
                name: layout for name, layout in found.items() if len(layout.data) > 3
            } or found
            if len(found) != 1:
                several = (
                    f"the sheets {', '.join(map(repr, found))} all hold data; "
                    "choose one with --sheet"
                )
                raise InputError(several if found else "no sheet holds numbers or date-times")
            ((name, layout),) = found.items()
            rows = [
                row
                for row in _rows(pages[name])
                if row[0] >= layout.first and not layout.is_comment(row[1])
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"the workbook is damaged ({error})") from None
    refuse_total(rows[-1], layout)
    layout.remark(remarks)
    remarks.facts["sheet"] = name

    def batches(indices: Sequence[int]) -> Iterator[Pending]:
        columns = [
            texts([cells[i] if i < len(cells) else "" for _, cells in rows]) for i in indices
        ]
        yield lambda: Batch(columns, np.array([number for number, _ in rows]))

    return Table("xlsx", layout.names, layout.sample(), batches, place="row")


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some writers state too small a range
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        cells = [_text(value) for value in values]
        if not is_blank(cells):
            yield number, cells


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()  # it may go on in a column of clock times
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value)
