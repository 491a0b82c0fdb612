"""The ways in which a file says that a cell has no value."""

from mapfit.reading.cells.numbers import PADDING

_MISSING = frozenset(
    ["", "-", "?", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "\\n", "none", "undefined"]
)


def is_missing(cell: str) -> bool:
    return cell.strip(PADDING).lower() in _MISSING
