"""The names of the figures that a config can give known values of."""

import re

from mapfit.base.errors import suggestion
from mapfit.pipeline.storage.variables import VARIABLES

# Beside the grid's variables, these are computed from a cell's model or its record.
DERIVED = ("n2", "n3", "gamma", "moment", "eigenvalue", "decay", "distance", "outcome")
FIGURE = re.compile(r"(?:(?P<pick>min|max) +)?(?P<name>\w+)(?: *@ *(?P<at>\d+\.?\d*))?")
_INDEXED = ("moment", "eigenvalue")


def check_figure(text: str) -> str:
    """A name, perhaps with `min` or `max` in front, and with `@` and a position behind."""
    found, known = FIGURE.fullmatch(text), [*VARIABLES, *DERIVED]
    if not found or found["name"] not in known:
        raise ValueError(f"unknown figure {text!r}. {suggestion(text, known)}")
    name = found["name"]
    dims = VARIABLES[name].dims if name in VARIABLES else ("phase",) * (name in _INDEXED)
    if dims not in ((), ("utilization",), ("lag",), ("phase",)):
        raise ValueError(f"{name} is no single figure")
    if bool(dims) != bool(found["at"]):
        raise ValueError(f"write {name}@ and a position" if dims else f"{name} takes no position")
    return text
