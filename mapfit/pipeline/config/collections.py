"""Entries of `traces` that stand for many: a pattern of files, or a sample sheet."""

import csv
import glob
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mapfit.base.decoding import read_document
from mapfit.base.errors import InputError
from mapfit.pipeline.config.paths import existing, folders_of, written_in
from mapfit.pipeline.config.values import plain_key

_SUFFIXES = re.compile(r"(\.[A-Za-z]\w*)?(\.(gz|bz2|xz|zst|lz4|zip))?$")
_NAME_COLUMNS = ("name", "trace", "sample")


def expanded(entries: Any) -> Any:
    """With one entry for each trace. An entry's other keys hold for all of its traces."""
    if not isinstance(entries, dict):
        return entries
    traces: dict[str, Any] = {}
    for label, entry in entries.items():
        try:
            for name, keys in _members(str(label), entry):
                if name in traces:
                    raise ValueError(f"two traces have the name {name!r}")
                traces[name] = keys
        except ValueError as error:
            raise InputError(f"traces.{label}: {error}") from None
    return traces


def _members(label: str, entry: Any) -> Iterator[tuple[str, Any]]:
    given = entry.items() if isinstance(entry, dict) else ()
    keys = {plain_key(key): value for key, value in given if value is not None}
    sources = keys.keys() & {"glob", "sheet_of", "path", "model", "moments"}
    if not sources & {"glob", "sheet_of"}:
        yield label, entry
    elif len(sources) > 1:
        raise ValueError(f"give only one of {' and '.join(sorted(sources))}")
    elif "glob" in keys:
        for name, path in _matches(keys.pop("glob")).items():
            yield f"{label}-{name}", keys | {"path": path}
    else:
        for row in _rows(existing(keys.pop("sheet_of"))):
            own = next((row.pop(column) for column in _NAME_COLUMNS if column in row), None)
            file = Path(row.get("path") or row.get("model") or "").name
            yield own or f"{label}-{_stem(file)}", keys | row


def _matches(pattern: Any) -> dict[str, Path]:
    """By names that hold all that the pattern leaves open, and so stay when files are added."""
    if not isinstance(pattern, str) or not pattern:
        raise ValueError(f'a glob is a pattern such as "logs/*.csv", not {pattern!r:.60}')
    parts = Path(pattern.replace("\\", "/")).expanduser().parts
    fixed = next((i for i, part in enumerate(parts) if re.search(r"[*?[]", part)), len(parts) - 1)
    for folder in folders_of(pattern):
        base = folder.joinpath(*parts[:fixed])
        names = glob.glob("/".join(parts[fixed:]), root_dir=base, recursive=True)
        if files := sorted(name for name in names if (base / name).is_file()):
            stems = Counter(map(_stem, files))
            return {
                (name if stems[_stem(name)] > 1 else _stem(name)).replace("/", "-"): base / name
                for name in files
            }
    raise ValueError(f"no file matches {pattern} (patterns are relative to the config)")


def _stem(name: str) -> str:
    return _SUFFIXES.sub("", name, count=1) or name


def _rows(sheet: Path) -> list[dict[str, Any]]:
    """An empty cell leaves its key unset, and paths are relative to the sheet."""
    lines = [line for line in read_document(sheet).splitlines(True) if not line.startswith("#")]
    lines = [line for line in lines if line.strip(" \t,;\r\n")]
    if lines and re.fullmatch(r"sep=.\s*", lines[0]):
        del lines[0]
    mark = max("\t,;", key=lines[0].count) if lines else ","
    try:
        header, *rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(lines, delimiter=mark, skipinitialspace=True)
        ] or [[]]
    except csv.Error as error:
        raise ValueError(f"{sheet.name} is no table: {error}") from None
    columns = list(map(plain_key, header))
    named = list(filter(None, columns))
    if not rows or not {"path", "model"} & set(columns) or len(set(named)) < len(named):
        raise ValueError(
            f"{sheet.name} needs a header with `path` and distinct names, and a row for each trace"
        )
    return [written_in(_row(sheet, columns, row), [sheet.parent]) for row in rows]


def _row(sheet: Path, columns: list[str], cells: list[str]) -> Mapping[str, str]:
    if any(cells[len(columns) :]):
        raise ValueError(f"the row of {cells[0]!r} in {sheet.name} has more cells than the header")
    return {column: cell for column, cell in zip(columns, cells, strict=False) if cell}
