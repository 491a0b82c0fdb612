"""What a notebook shows of a model or a result."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Shown:
    """The work is done in `mapfit.notebook`.

    That is loaded by name, so that an edit to a table or a plot makes no cached stage stale.
    """

    def to_pandas(self) -> "DataFrame":
        """The main table, with a row for each phase, utilization, size or arrival."""
        return _view("tables").frame(self)

    def plot(self) -> "Figure":
        """A Matplotlib figure. A notebook shows it, and its `savefig` writes it to a file."""
        return _view("figures").shown(self)

    def __str__(self) -> str:
        return str(_view("tables").text(self))

    def _repr_html_(self) -> str:
        return str(_view("tables").html(self))


def _view(name: str) -> Any:
    return importlib.import_module(f"mapfit.notebook.{name}")
