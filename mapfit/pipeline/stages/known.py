"""Known values, such as a paper's, beside those that the sweep computed."""

import itertools
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mapfit.base.errors import InputError
from mapfit.fitting.map2.forms import map2_point
from mapfit.models.map import MAP
from mapfit.pipeline.config.known import FIGURE
from mapfit.pipeline.storage.results import Results, Row
from mapfit.pipeline.storage.variables import OK, UNASKED, VARIABLES
from mapfit.scoring.reference import LAGS

HEADER = ("Source", "Figure", "Printed", "Computed")


class Pair(NamedTuple):
    """Both values as text. What cannot be computed says why."""

    source: str
    figure: str
    known: str
    computed: str


def side_by_side(results: Results) -> Iterator[Pair]:
    for entry in results.config.get("known", ()):
        for figure, value in entry["values"].items():
            try:
                computed = _computed(results, entry["at"], figure, entry["of"] == "trace")
            except InputError as error:
                computed = str(error)
            yield Pair(entry["source"], figure, _text(value, 7), _text(computed, _digits(value)))


def as_markdown(pairs: Sequence[Pair]) -> str:
    """One row for each source."""
    lines = ["| Source | Figures | Printed | Computed |", "|---|---|---|---|"]
    for source, group in itertools.groupby(pairs, lambda pair: pair.source):
        _, figures, *sides = zip(*group, strict=True)
        cells = [source, ", ".join(f"`{name}`" for name in figures), *map(", ".join, sides)]
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)


def _computed(results: Results, at: Mapping[str, Any], text: str, of_trace: bool) -> float | str:
    figure = FIGURE.fullmatch(text)
    assert figure  # the config has checked it
    cells = results.cells[results.cells.reason != UNASKED]
    for name, wanted in at.items():
        if name not in cells:
            raise InputError(f"the sweep has no {name}")
        cells = cells[cells[name].isin(wanted if isinstance(wanted, list) else [wanted])]
        if cells.empty:
            raise InputError(f"no cell with the {name} {wanted}")
    rows = cells.to_dict("records")[: 1 if of_trace else None]
    values = {_value(results, row, figure["name"], figure["at"], of_trace) for row in rows}
    if not values or (len(values) > 1 and not figure["pick"]):
        raise InputError(f"{len(rows)} cells match, not one")
    return (min if figure["pick"] == "min" else max)(values)


def _value(results: Results, row: Row, name: str, at: str | None, of_trace: bool) -> Any:
    if name == "outcome":
        if row["status"] == OK:
            return "PH"
        refusal = re.match(r"ph: order \d+: ([^:]+)", row["reason"])
        return refusal[1] if refusal else row["reason"]
    if row["status"] != OK and not of_trace:
        raise InputError(row["reason"])
    cell = results.trace_cell(row) if of_trace else results.cell(row)
    if name not in VARIABLES and not of_trace:
        details = json.loads(row["details"] or "{}")
        return _derived(results.model(row), name, int(float(at or 0)), details)
    if name not in cell:
        raise InputError("not in the grid")
    if at is None:
        return cell[name]
    places = {"utilization": results.traces.utilization.values, "lag": LAGS}
    along = places.get(VARIABLES[name].dims[0], 1 + np.arange(len(cell[name])))
    if not (there := np.isclose(along, float(at))).any():
        raise InputError(f"the grid has no {at}")
    return float(cell[name][there][0])


def _derived(model: MAP, name: str, at: int, details: Mapping[str, Any]) -> float:
    if name == "distance":  # of the last step that the model came from
        return float(details.get("reduction", details).get("objective", np.nan))
    if name == "moment":
        return model.moment(at)
    if name == "decay":
        return float(np.abs(np.linalg.eigvals(model.P - model.pi)).max())
    if name == "eigenvalue":
        values = np.sort(np.linalg.eigvals(model.D0).real)
        return float(values[at - 1]) if 1 <= at <= len(values) else np.nan
    return float(getattr(map2_point(model), name))


def _digits(known: float | str) -> int:
    """One more than were printed."""
    mantissa = _text(known, 7).partition("e")[0]
    significant = re.sub(r"\D", "", mantissa).lstrip("0")
    return 1 + max(len(significant), 2)


def _text(value: float | str, digits: int) -> str:
    return value if isinstance(value, str) else f"{value:.{min(digits, 7)}g}"
