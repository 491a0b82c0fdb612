"""Tables in text: CSV and its relatives, columns between spaces, or one value on each line."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mapfit.base.errors import InputError
from mapfit.base.quantities import UNIT_NAMES
from mapfit.reading.cells import dates
from mapfit.reading.cells.profile import DATES, NUMBERS, TEXT, VALUES, cell_type, kind_by_name
from mapfit.reading.formats.rows import (
    CELL_ERROR,
    COMMENT,
    Layout,
    Row,
    find_layout,
    is_blank,
    refuse_total,
)
from mapfit.reading.formats.text.lines import MAX_LINE_BYTES, Block, Lines, Sample
from mapfit.reading.options import ReadOptions
from mapfit.reading.table import Batch, Pending, Places, Remarks, RowError, Table, numbers_of, texts

WHOLE_LINE, SPACES = "", " "
_UNQUOTED = (WHOLE_LINE, SPACES)  # where no cell goes on over several lines
_NAMES = {WHOLE_LINE: "text", SPACES: "text columns", "\t": "TSV"}
_DAY = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}"
_STAMP = rf"{_DAY} +{dates.CLOCK}(?: ?[AP]M)?(?: ?{dates.ZONE})?"
# Between spaces, a cell is quoted text, a time with its date, zone or brackets, a name with its
# unit, or a word.
_CELL = re.compile(
    rf'"[^"]*"|(?:{_STAMP}|[(\[<] *(?:{_STAMP}|[\d.]+) *[)\]>]:?|\d+ days?,? {dates.CLOCK}'
    rf"|[^\W\d]\S* [(\[](?:{'|'.join(UNIT_NAMES)})[)\]])(?!\S)|\S+"
)
_LONG_LINE, _MAX_COLUMNS = 100_000, 20_000
# Numbers between spaces with decimal commas, or blkparse's lines, which start with a device.
_COMMAS_IN_NUMBERS = re.compile(r"\s*(?:[\d,eE+-]*\d(\s+[\d,eE+-]*\d)+\s*|\d+,\d+(\s+\d+){2}\s.*)")
# The comma between a date and its clock does not count.
_DIGITS_AFTER_A_COMMA = r'(?:[^,"]*,(?= ?\d?\d:))?[^,"]*\d,(\d+(?:,\d+)*)(?:[eE][-+]?\d+)?\s*'
_IGNORED_LINE = rf"^(?:{COMMENT}|\s*;|[\s\xa0]*$)"

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


@dataclass(frozen=True)
class Dialect:
    delimiter: str

    def rows(self, lines: Sample) -> list[Row]:
        """Without the lines that a semicolon makes comments, unless it is the delimiter."""
        if self.delimiter != ";":
            lines = [(number, line) for number, line in lines if not line.lstrip().startswith(";")]
        if self.delimiter == WHOLE_LINE:
            return [(number, [line]) for number, line in lines]
        if self.delimiter == SPACES:
            return [(number, _CELL.findall(line)) for number, line in lines]
        reader = csv.reader(
            (line + "\n" for _, line in lines), delimiter=self.delimiter, skipinitialspace=True
        )
        rows: list[Row] = []
        start = 0
        try:
            for cells in reader:
                rows.append((lines[start][0], cells))
                start = reader.line_num
        except csv.Error as error:
            raise RowError(lines[start][0], f"the quotes do not match ({error})") from None
        return rows

    def layout(self, rows: Sequence[Row]) -> Layout | None:
        return find_layout(rows, self.delimiter not in _UNQUOTED)


def sniff(sample: Sample, options: ReadOptions) -> Dialect | None:
    _refuse_long_lines(sample)
    lines = [(n, line) for n, line in sample if not re.match(rf"{COMMENT}|[\s,;|\"]*$", line)]
    lines = [row for row in lines if not row[1].lstrip().startswith(";")] or lines
    if len(lines) == 1 and lines[0] == sample[0] and cell_type(lines[0][1]) == TEXT:
        lines = sample  # under a header, every row may start with a mark, as `#12` does
    later = lines[len(lines) // 2 :]
    if not later:
        return None
    probe = later[:: max(1, len(later) // 15)]
    are_single_values = _mostly([cell_type(line) != TEXT for _, line in probe])
    if are_single_values and not _is_two_columns(lines, options):
        return Dialect(WHOLE_LINE)
    inner_commas = _mostly([bool(_COMMAS_IN_NUMBERS.fullmatch(line)) for _, line in probe])
    delimiters = ["\t", ";", "|", SPACES] if inner_commas else ["\t", ";", "|", ",", SPACES]
    for dialect in map(Dialect, delimiters):
        if _splits_evenly(dialect, lines, probe):
            return dialect
    has_values = any(cell_type(line) != TEXT for _, line in lines[:20])
    return Dialect(WHOLE_LINE) if has_values or "%" in (options.date_format or "") else None


def _splits_evenly(dialect: Dialect, lines: Sample, probe: Sample) -> bool:
    rows = dialect.rows(lines[:400])
    widths = [len(cells) for _, cells in rows[len(rows) // 2 :] if any(map(str.strip, cells))]
    if not widths:
        return False
    width, count = Counter(widths).most_common(1)[0]
    is_always_split = dialect.delimiter != SPACES and min(widths) > 1
    is_steady = count >= 0.8 * len(widths) or is_always_split or len(widths) < 5
    has_runs_of_tabs = any(line.startswith("\t") or "\t\t" in line for _, line in probe)
    only_aligns = dialect.delimiter == "\t" and has_runs_of_tabs and count < len(widths)
    return width > 1 and is_steady and not only_aligns and dialect.layout(rows) is not None


def _refuse_long_lines(sample: Sample) -> None:
    """At once, since trying each delimiter on them would take long."""
    long = [(number, line) for number, line in sample if len(line) > _LONG_LINE]
    wide = [row for row in long if sum(map(row[1].count, ",;|\t ")) > _MAX_COLUMNS]
    if long and (len(sample) == 1 or len(sample) - len(wide) < 3):
        raise RowError(
            long[0][0],
            f"{len(long[0][1]):,} characters are all on one line; "
            "put each arrival on a line of its own",
        )


def before_free_text(sample: Sample) -> tuple[Dialect, Layout | None]:
    """Lines of any length that start with a value, as tcpdump and tshark print them."""
    dialect = Dialect(SPACES)
    layout = dialect.layout(dialect.rows(sample))
    if layout is None or TEXT not in layout.types:
        return dialect, None
    numbered = bool(re.fullmatch(r"\d+[):]", layout.data[-1][1][0]))  # as in a CAN trace
    return dialect, layout if layout.types[numbered] in VALUES else None


def _mostly(flags: Sequence[bool]) -> bool:
    return sum(flags) >= 0.7 * len(flags)


def _is_two_columns(lines: Sample, options: ReadOptions) -> bool:
    """Whether lines that read as one value, such as `12,5`, are really two."""
    tails = [match[1] for _, line in lines if (match := re.fullmatch(_DIGITS_AFTER_A_COMMA, line))]
    if options.decimal == "comma":
        return False
    heading = [
        line
        for _, line in lines[:20]
        if cell_type(line) == TEXT and not re.match(r"\s*[-+.]?\d", line)
    ]
    if not tails:
        return bool(heading) and _names_each_part(heading[-1], lines[-1][1])
    if options.is_marked:
        return True
    if heading:
        return "," in heading[-1]
    if options.decimal == "point" or any("," in tail for tail in tails):
        return True
    has_leading_zero = any(re.match(r"0\d", tail) for tail in tails)  # as no whole number has
    are_fractions = all(line.lstrip().startswith("0,") for _, line in lines)
    if len(tails) < len(lines) or has_leading_zero or are_fractions:
        return False
    never_start_with_zero = len(tails) >= 100 and max(map(len, tails)) > 1  # as some decimals would
    if never_start_with_zero or all(re.match(r"\s*\d{12}", line) for _, line in lines):
        return True
    raise InputError(
        f"{lines[-1][1].strip()!r} may be two columns or have a decimal comma; "
        "say --decimal point and the --column for columns, or --decimal comma"
    )


def _names_each_part(header: str, line: str) -> bool:
    """As `id,gap` does for `7,25ms` or `7,250.5`, which could each be one value."""
    commas = len(re.findall(r",\S", header))
    return 0 < commas == line.count(",") and cell_type(line) != DATES


def is_table(dialect: Dialect, layout: Layout, sample: Sample) -> bool:
    """Whether lines that hold date-times are a table. Otherwise they are a log."""
    if DATES not in layout.types:
        return any(layout.names) and dialect.delimiter != SPACES
    if dialect.delimiter == WHOLE_LINE or any(map(kind_by_name, layout.names)):
        return True
    if dialect.delimiter == SPACES or TEXT not in layout.types:
        return TEXT not in layout.types
    # Python's logging writes 12:00:00,123, which is not two columns.
    fractions = [
        bool(re.search(r":\d\d,(\d{3}){1,3}(?:[\s\]Z+-]|$)", line)) for _, line in sample[-20:]
    ]
    return any(layout.names) or not (dialect.delimiter == "," and _mostly(fractions))


def read(lines: Lines, dialect: Dialect, layout: Layout, remarks: Remarks) -> Table:
    if len(layout.data) == 1 and len(layout.names) > 2 and set(layout.types) == {NUMBERS}:
        raise InputError("its numbers are all on one line; put each arrival on a line of its own")
    layout.remark(remarks)
    delimiter = dialect.delimiter
    above = {number: line for number, line in lines.sample if number < layout.first}
    heading = [above[number].encode() for number, _ in layout.heading]

    def batches(indices: Sequence[int]) -> Iterator[Pending]:
        last: Sample = []
        blocks = _without_repeats(lines.blocks(layout.first), heading, remarks)
        for block in _whole_records(blocks, delimiter):
            yield partial(_batch, block, dialect, layout, indices, table.may_lack, remarks)
            if end := block.data[-5000:].decode(errors="ignore").rstrip(" \n,;\t"):
                below = block.data[-5000:].count(b"\n") - end.count("\n")
                last = [(block.first + block.count_ - below, end.rpartition("\n")[2])]
        for row in dialect.rows(last):
            if not layout.is_comment(row[1]):
                refuse_total(row, layout)

    table = Table(
        _NAMES.get(delimiter, "CSV"),
        layout.names,
        layout.sample(),
        batches,
        decimal_comma=delimiter == ";",
        comments=[line for number, line in above.items() if number != layout.header],
    )
    return table


def _without_repeats(
    blocks: Iterator[Block], heading: Sequence[bytes], remarks: Remarks
) -> Iterator[Block]:
    """Lines of the heading that come again are emptied, so the others keep their numbers."""
    note = "the header comes again further down, and was skipped there"
    for block in blocks:
        data = block.data
        for line in heading:
            if _holds(data, line):
                data = (b"\n" + data).replace(b"\n" + line + b"\n", b"\n\n")[1:]
        if len(data) < len(block.data) and note not in remarks.notes:
            remarks.notes.append(note)
        yield block._replace(data=data)


def _whole_records(blocks: Iterator[Block], delimiter: str) -> Iterator[Block]:
    """Blocks that do not end inside a quoted cell with line breaks."""
    held = None
    for block in blocks:
        if held is not None:
            block = Block(held.data + block.data, held.first, held.count_ + block.count_)
            held = None
        quoted = delimiter not in _UNQUOTED and b'"' in block.data and not block.unfinished
        if quoted and block.data.count(b'"') % 2 and len(block.data) < MAX_LINE_BYTES:
            still_open = np.cumsum([line.count(b'"') for line in block.data.split(b"\n")]) % 2
            whole = int(np.flatnonzero(still_open == 0).max(initial=-1)) + 1
            held = block.from_line(block.first + whole)
            block = Block(block.data[: -len(held.data)], block.first, whole)
        if block.data:
            yield block
    if held is not None:
        yield held


def _batch(
    block: Block,
    dialect: Dialect,
    layout: Layout,
    indices: Sequence[int],
    may_lack: set[int],
    remarks: Remarks,
) -> Batch:
    """Arrow reads a regular block. Any other goes row by row, which also finds the faulty line."""
    if batch := _by_arrow(block, dialect.delimiter, layout, indices):
        return batch
    width = len(layout.names)
    numbered = list(enumerate(block.data.decode().split("\n")[:-1], block.first))
    rows = [row for row in dialect.rows(numbered) if not is_blank(row[1])]
    rows = [row for row in rows if not layout.is_comment(row[1])]
    has_open_quote = block.data.count(b'"') % 2 == 1
    if block.unfinished and rows and (len(rows[-1][1]) < width or has_open_quote):
        remarks.cut_off(f"line {rows.pop()[0]}")
    last, needed = max(indices), max(set(indices) - may_lack | {indices[0]})
    for k, (number, cells) in enumerate(rows):
        if needed < len(cells) <= last:
            rows[k] = number, [*cells, *[""] * (width - len(cells))]
        elif len(cells) != width and _is_misaligned(cells, dialect.delimiter, layout, last):
            raise RowError(number, f"the row has {len(cells)} columns, but the others have {width}")
    if has_open_quote and dialect.delimiter not in _UNQUOTED and rows and "\n" in rows[-1][1][-1]:
        raise RowError(rows[-1][0], "a quote opens here and never closes")
    columns = [texts([cells[i] for _, cells in rows]) for i in indices]
    return Batch(columns, np.array([number for number, _ in rows], np.int64), block.unfinished)


def _is_misaligned(cells: Sequence[str], delimiter: str, layout: Layout, last: int) -> bool:
    """Whether a row of another width may have other cells in the columns up to the `last`."""
    surplus = cells[len(layout.names) :]
    if len(cells) <= last:
        return True
    if surplus and delimiter == "," and cell_type(surplus[0]) == layout.types[-1] == NUMBERS:
        return True  # a comma within a number
    is_shifted = not is_blank(surplus) if surplus else delimiter == SPACES
    # A later column of text may well have more words or fewer.
    return is_shifted and last > 0 and TEXT not in layout.types[last:]


def _by_arrow(block: Block, delimiter: str, layout: Layout, indices: Sequence[int]) -> Batch | None:
    if block.unfinished or (b"#" in block.data and re.search(CELL_ERROR.encode(), block.data)):
        return None
    width = len(layout.names)
    if delimiter != SPACES or (b"  " not in block.data[:2000] and DATES not in layout.types):
        with suppress(pa.ArrowInvalid):
            if batch := _by_csv_reader(block, delimiter, width, indices):
                return batch
    if delimiter in _UNQUOTED:
        with suppress(pa.ArrowInvalid):
            return _by_splitting(block, delimiter, width, indices)
    return None


def _by_csv_reader(
    block: Block, delimiter: str, width: int, indices: Sequence[int]
) -> Batch | None:
    data = block.data
    if _has_comments(data, delimiter):
        return None
    names = [str(i) for i in range(width)]
    wanted = sorted({names[i] for i in indices})
    table = pa.csv.read_csv(
        pa.py_buffer(data),
        pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pa.csv.ParseOptions(delimiter=delimiter or "\x1f", ignore_empty_lines=True),
        pa.csv.ConvertOptions(
            column_types=dict.fromkeys(wanted, pa.string()),
            include_columns=wanted,
            check_utf8=False,
        ),
    )
    parts = [table[names[i]] for i in indices]
    columns = [p.chunk(0) if p.num_chunks == 1 else p.combine_chunks() for p in parts]  # no copy
    places: Places = range(block.first, block.first + block.count_)
    if len(table) != block.count_:
        places = block.first + np.flatnonzero(numbers_of(pc.binary_length(block.strings())) > 1)
    if len(table) != len(places) or _has_blanks(columns[0]):
        return None
    return Batch(columns, places)


def _has_comments(data: bytes, delimiter: str) -> bool:
    marks = [b"#", b"%", b"//"] if delimiter == ";" else [b"#", b"%", b"//", b";"]
    return any(_holds(data, mark) and re.search(rb"(?m)^\s*" + mark, data) for mark in marks)


def _holds(data: bytes, text: bytes) -> bool:
    """Single bytes are sought far faster, and data mostly lacks one of those of the text."""
    return all(byte in data for byte in set(text)) and text in data


def _has_blanks(column: pa.Array) -> bool:
    return bool(
        pc.min(pc.binary_length(column)).as_py() == 0 or pc.any(pc.ascii_is_space(column)).as_py()
    )


def _by_splitting(block: Block, delimiter: str, width: int, indices: Sequence[int]) -> Batch | None:
    lines = pc.ascii_trim_whitespace(block.strings())
    kept = pc.invert(pc.match_substring_regex(lines, _IGNORED_LINE + r'|^[",;]+$'))
    lines, places = lines.filter(kept), block.first + np.flatnonzero(numbers_of(kept))
    if delimiter == WHOLE_LINE:
        return Batch([lines] * len(indices), places)
    cells = pc.ascii_split_whitespace(lines)
    if b'"' in block.data or (numbers_of(pc.list_value_length(cells)) != width).any():
        return None
    return Batch([pc.list_slice(cells, i, i + 1).flatten() for i in indices], places)
