"""Tell the format from the content. A file's name counts only as a hint for SWF."""

import re

from mapfit.base.errors import InputError
from mapfit.reading.formats import arrays, capture, delimited, json_lines, logs, swf, workbook
from mapfit.reading.formats.lines import Lines
from mapfit.reading.formats.source import Source
from mapfit.reading.infer.formula import BY_NUMBER
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Remarks, Table

_PICKLE = "a Python pickle, which is never opened because it can run code; use numpy.save"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Excel file; save it as .xlsx or .csv",
    **dict.fromkeys([b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"], _PICKLE),
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"SQLite format 3": "an SQLite database; export the column as CSV",
}


def open_table(source: Source, options: ReadOptions, remarks: Remarks) -> Table:
    head = source.head
    if "xl/workbook.xml" in source.members:
        return workbook.read(source, options.sheet, remarks)
    if options.sheet is not None:
        raise InputError("--sheet applies only to an xlsx workbook")
    if capture.matches(head):
        return capture.read(source, remarks)
    if table := arrays.read(source, options.kind):
        return table
    for mark, what in _FOREIGN.items():
        if head.startswith(mark):
            raise InputError(f"it is {what}")
    lines = Lines(source, remarks)
    if json_lines.matches(lines.sample):
        return logs.with_msec(json_lines.read(lines, remarks))
    if logs.is_access_log(lines.sample):
        return logs.read(lines, logs.ACCESS_LOG, remarks)
    dialect = delimited.sniff(lines.sample, options)
    layout = dialect and dialect.layout(dialect.rows(lines.sample))
    log = logs.format_of(lines.sample, numbered=options.column in (None, "time"))
    # Columns asked for by number are those of a table, even if its lines would pass for a log.
    numbered = any(
        re.search(rf"^\d+$|{BY_NUMBER}", str(column))
        for column in (options.service_column, options.class_column)
    ) or any(re.match(r"\d+\s*[=!<>~]", text) for text in options.where or ())
    if log and not (
        dialect and layout and (numbered or delimited.is_table(dialect, layout, lines.sample))
    ):
        return logs.read(lines, log, remarks)
    if not dialect:
        dialect, layout = delimited.before_free_text(lines.sample)
    if not layout:
        raise InputError("no numbers or date-times were found in its first lines")
    table = delimited.read(lines, dialect, layout, remarks)
    announced = ".swf" in source.name.lower() or lines.sample[0][1].lstrip().startswith(";")
    if dialect.delimiter in (delimited.SPACES, "\t") and swf.matches(layout, announced):
        return swf.jobs(table, remarks)
    return logs.with_msec(table)
