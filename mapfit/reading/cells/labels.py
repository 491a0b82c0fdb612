"""Cells that name something, such as a class or a status, and are compared as text."""

import re

from mapfit.reading.cells.numbers import PADDING

EITHER = "\x1f"  # joins the values of a cell that has two, as a packet has two ports

_WHOLE_FLOAT = re.compile(r"(-?\d+)[.,]0")


def label(cell: str) -> str:
    """`7.0` is `7` and `nan` is empty, as a column of floats writes them.

    Other words for a missing value stay, since `NA` may be a region and `none` a plan.
    """
    text = cell.strip(PADDING)
    if match := _WHOLE_FLOAT.fullmatch(text):
        return match[1]
    return "" if text in ("nan", "NaN") else text
