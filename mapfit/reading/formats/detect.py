"""Tell the format from the content. A file's name counts only for SWF and MATLAB 4."""

import re

from mapfit.base.errors import InputError
from mapfit.reading.cells.profile import BY_NUMBER
from mapfit.reading.formats import arrays, capture, delimited, json_lines, logs, swf, workbook
from mapfit.reading.formats.lines import Lines
from mapfit.reading.formats.source import Source
from mapfit.reading.options import ReadOptions
from mapfit.reading.plan.questions import Questions
from mapfit.reading.table import Remarks, Table

WORKBOOK, CAPTURE, TEXT = "workbook", "capture", "text"

_PICKLE = "a Python pickle, which is never opened because it can run code; use numpy.save"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Excel file; save it as .xlsx or .csv",
    **dict.fromkeys([b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"], _PICKLE),
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"SQLite format 3": "an SQLite database; export the column as CSV",
}


def container_of(source: Source) -> str:
    """A workbook, a capture, one of the containers of `arrays`, or else text."""
    if "xl/workbook.xml" in source.members:
        return WORKBOOK
    if capture.matches(source.head):
        return CAPTURE
    if container := arrays.container_of(source):
        return container
    for mark, what in _FOREIGN.items():
        if source.head.startswith(mark):
            raise InputError(f"it is {what}")
    return TEXT


def open_table(
    source: Source, options: ReadOptions, remarks: Remarks, questions: Questions | None = None
) -> Table:
    """With `questions`, a doubt about the sheet joins them, and the first sheet stands in."""
    container = container_of(source)
    if container == WORKBOOK:
        return workbook.read(source, options.sheet, remarks, questions)
    if options.sheet is not None:
        raise InputError("--sheet applies only to an xlsx workbook")
    if container == CAPTURE:
        return capture.read(source, remarks)
    if container != TEXT:
        return arrays.read(source, container, options.kind)
    lines = Lines(source, remarks)
    table = open_text(lines, source.name, options, remarks)
    table.encoding = lines.encoding
    return table


def open_text(lines: Lines, name: str, options: ReadOptions, remarks: Remarks) -> Table:
    sample = lines.sample
    if json_lines.matches(sample):
        return logs.with_msec(json_lines.read(lines, remarks))
    if logs.is_access_log(sample):
        return logs.read(lines, logs.ACCESS_LOG, remarks)
    dialect = delimited.sniff(sample, options)
    layout = dialect.layout(dialect.rows(sample)) if dialect else None
    if log := logs.format_of(sample, numbered=options.column in (None, "time")):
        is_table = dialect and layout and delimited.is_table(dialect, layout, sample)
        # Columns asked for by number are those of a table, even if its lines would pass for a log.
        if not (is_table or (layout and _asks_by_number(options))):
            return logs.read(lines, log, remarks)
    if not dialect:
        dialect, layout = delimited.before_free_text(sample)
    if not layout:
        raise InputError("no numbers or date-times were found in its first lines")
    table = delimited.read(lines, dialect, layout, remarks)
    announced = ".swf" in name.lower() or sample[0][1].lstrip().startswith(";")
    if dialect.delimiter in (delimited.SPACES, "\t") and swf.matches(layout, announced):
        return swf.jobs(table, remarks)
    return logs.with_msec(table)


def _asks_by_number(options: ReadOptions) -> bool:
    marks = (options.service_column, options.class_column)
    in_marks = any(re.search(rf"^\d+$|{BY_NUMBER}", str(column)) for column in marks)
    return in_marks or any(re.match(r"\d+\s*[=!<>~]", text) for text in options.where or ())
