"""What changed from one sweep to another: the config, the traces, the code and the figures."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mapfit.base.errors import InputError
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.netcdf import opened
from mapfit.pipeline.storage.ranking import METHOD, REPEATS
from mapfit.pipeline.storage.results import Results, open_results

Sweep = Results | str | os.PathLike[str]
_LEAST_KEY = 4  # characters
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Difference:
    """Each mapping has what differs, as pairs of before and after. None stands for absent.

    Attributes:
        config: by dotted key.
        traces: the fingerprints of their content, by name.
        code: the fingerprints of mapfit's stages and fitters and of the user's functions, where
            both sweeps have them.
        figures: for methods in both, each `figure` whose mean went from `before` to `after`.
        added, removed: the methods that only one of them has.
    """

    keys: tuple[str, str]
    config: Mapping[str, tuple[Any, Any]]
    traces: Mapping[str, tuple[Any, Any]]
    code: Mapping[str, tuple[Any, Any]]
    figures: pd.DataFrame
    added: pd.DataFrame
    removed: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        return {
            name: json.loads(x.to_json(orient="records")) if isinstance(x, pd.DataFrame) else x
            for name, x in vars(self).items()
        }


def diff_sweeps(before: Sweep, after: Sweep, directory: str | os.PathLike[str] = ".") -> Difference:
    """Compare two sweeps.

    Args:
        before, after: results, a grid file or a folder, or the name or the first characters of
            the key of a sweep in `directory`.
    """
    old, new = (_found(sweep, Path(directory)) for sweep in (before, after))
    codes = [_code(results) for results in (old, new)]
    shared = [
        {name: code[name] for name in code if all(name in c for c in codes)} for code in codes
    ]
    return Difference(
        (old.key, new.key),
        _changes(flat(old.config), flat(new.config)),
        _changes(old.fingerprints, new.fingerprints),
        _changes(*shared),
        *_figures(old, new),
    )


def flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """By dotted key, without what is empty."""
    found: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, dict):
            found |= flat(value, f"{prefix}{name}.")
        elif value is not None and value != []:
            found[f"{prefix}{name}"] = value
    return found


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    pairs = {name: (old.get(name), new.get(name)) for name in {**old, **new}}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def _code(results: Results) -> dict[str, str]:
    attributes = results.grid.attrs
    whole = {"mapfit": attributes["mapfit_version"], "the grid": attributes["code_fingerprint"]}
    return whole | json.loads(attributes.get("code", "{}"))


def _figures(old: Results, new: Results) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """An axis that only one has does not count in the match, so a row may meet several."""
    tables = old.methods, new.methods
    axes = [axis for axis in dict.fromkeys([*old.axes, *new.axes]) if axis not in REPEATS]
    labels = ["trace", *METHOD, *axes]
    on = [name for name in labels if all(name in table for table in tables)]
    figures = [name for name in old.metrics if all(name in table for table in tables)]
    before, after = (
        table[[name for name in (*labels, *figures) if name in table]].astype(
            dict.fromkeys(on, object)
        )
        for table in tables
    )
    both = before.merge(after, "outer", on, suffixes=("", " after"), indicator=True)
    shared = both[both._merge == "both"]
    moved = []
    for name in figures:
        is_same = np.isclose(shared[name], shared[f"{name} after"], _ROUNDING, 0, equal_nan=True)
        rows = shared[~is_same]
        moved.append(
            rows[labels].assign(figure=name, before=rows[name], after=rows[f"{name} after"])
        )
    added, removed = (both.loc[both._merge == side, labels] for side in ("right_only", "left_only"))
    empty = pd.DataFrame(columns=[*labels, "figure", "before", "after"])
    return pd.concat([m for m in moved if len(m)] or [empty], ignore_index=True), added, removed


def _found(sweep: Sweep, directory: Path) -> Results:
    if isinstance(sweep, Results):
        return sweep
    text, folder = os.fspath(sweep), directory / layout.RESULTS / layout.SWEEPS
    names = {path: _name_of(path) for path in sorted(folder.glob("*.nc"), key=os.path.getmtime)}
    keys = {path: path.stem.rpartition("-")[2] for path in names}
    matches = [
        path
        for path, name in names.items()
        if text == name or (len(text) >= _LEAST_KEY and keys[path].startswith(text))
    ]
    if len(matches) == 1 or (not matches and os.path.exists(text)):
        return open_results(matches[0] if matches else text)
    listed = ", ".join(f"{keys[path]} ({names[path] or 'no name'})" for path in matches or names)
    if matches:
        raise InputError(
            f"{text!r} could be any of these, from the oldest on: {listed}; give its key"
        )
    known = f"Its sweeps are {listed}" if names else "It has no sweeps; name their folder with -d"
    raise InputError(f"{text!r} is no file, and no sweep in {directory.absolute()}. {known}")


def _name_of(path: Path) -> str | None:
    try:
        with opened(path) as file:
            return json.loads(file.config).get("name")
    except (OSError, RuntimeError, AttributeError):
        return None  # if it is asked for, opening it names the damage
