"""What a notebook shows of a model or a result."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Shown:
    """The work is done in `mapfit.report`.

    That is loaded by name, so that an edit to a table or a plot makes no cached stage stale.
    """

    def to_pandas(self) -> "DataFrame":
        """The main table, with a row for each phase, utilization, size or arrival."""
        return _report("tables").frame(self)

    def plot(self) -> "Figure":
        """A Matplotlib figure. A notebook shows it, and its `savefig` writes it to a file."""
        return _report("figures.by_type").figure_of(self)

    def __str__(self) -> str:
        return str(_report("tables").text(self))

    def _repr_html_(self) -> str:
        return str(_report("tables").html(self))


def _report(name: str) -> Any:
    return importlib.import_module(f"mapfit.report.{name}")
