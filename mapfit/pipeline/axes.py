"""Further axes of a sweep: any option, given a list of values in place of one."""

import copy
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mapfit.errors import InputError, suggestion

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
        found = [
            (Path(v).name if key == "service" else v) if isinstance(v, str) else json.dumps(v)
            for v in values
        ]
    if len(set(found)) < len(found):
        raise InputError(f"axes: {key} has two values with the same name")
    return found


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
