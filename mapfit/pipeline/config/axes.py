"""Further axes of a sweep: any option, given a list of values in place of one."""

import copy
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mapfit.base.errors import InputError, suggestion

SWEEPABLE = ("seed", "service", "holdout", "ph", "representation", "d1", "fitter_options")
MAX_VARIANTS = 10_000


def dimension(key: str) -> str:
    """The axis's name in the grid."""
    return key.removeprefix("fitter_options.").replace(".", "_").replace("-", "_")


def with_values(settings: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the settings, without axes, in which each dotted key has its value."""
    changed = copy.deepcopy({**settings, "axes": {}, "seeds": []})
    for key, value in values.items():
        *path, last = key.split(".")
        if (first := [*path, last][0]) not in SWEEPABLE:
            raise InputError(f"axes: {key!r} cannot be an axis. {suggestion(first, SWEEPABLE)}")
        section = changed
        for name in path:
            section = section.setdefault(name, {})
            if not isinstance(section, dict):
                raise InputError(f"axes: {name!r} has no keys, so {key!r} does not exist")
        section[last] = value
    return changed


def value_at(settings: Mapping[str, Any], key: str) -> Any:
    value: Any = settings
    for name in key.split("."):
        value = value[name]
    return value


def labels(key: str, values: list[Any]) -> list[Any]:
    """The coordinates of an axis: its numbers, or else its values as text."""
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        found = values
    else:
        plain = [portable(value, key) for value in values]
        found = [value if isinstance(value, str) else _compact(value) for value in plain]
    if len(set(found)) < len(found):
        raise InputError(f"axes: {key} has two values with the same name")
    return found


def _compact(value: Any) -> str:
    return json.dumps(
        {k: v for k, v in value.items() if v not in (None, {})}
        if isinstance(value, dict)
        else value
    )


def portable(value: Any, key: str = "") -> Any:
    """Settings with bare file names, so that a moved folder is the same sweep."""
    if isinstance(value, dict):
        return {name: portable(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [portable(item, key) for item in value]
    return (
        Path(value).name
        if isinstance(value, Path) or (key == "service" and isinstance(value, str))
        else value
    )


def combinations(axes: Mapping[str, list[Any]]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """For each point of the axes, its coordinates and its values by dotted key."""
    if math.prod(map(len, axes.values())) > MAX_VARIANTS:
        raise InputError(f"axes: they have more than {MAX_VARIANTS:,} combinations")
    pairs = [list(zip(labels(key, values), values, strict=True)) for key, values in axes.items()]
    for point in itertools.product(*pairs):
        yield (
            {dimension(key): label for key, (label, _) in zip(axes, point, strict=True)},
            {key: value for key, (_, value) in zip(axes, point, strict=True)},
        )
