"""Model files: JSON with a format version, provenance and the matrices."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mapfit.arrays import Floats, finite_array
from mapfit.atomic import write_text
from mapfit.errors import InputError, warn
from mapfit.models.checks import ROUNDING, square_matrix
from mapfit.models.map import MAP
from mapfit.models.me import ME
from mapfit.models.ph import PH
from mapfit.version import __version__

FORMAT_VERSION = 1
# Sums of numbers printed to three digits can miss by this share of their largest term.
_PRINTED = 0.01

Model = TypeVar("Model", PH, MAP)


def model_text(model: ME | MAP, provenance: Mapping[str, Any] | None = None) -> str:
    """The contents of a model file, with one matrix row on each line."""
    fields = {
        "format_version": FORMAT_VERSION,
        "type": type(model).__name__,
        "units": "rates per second",
    }
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items()]
    for name in ("D0", "D1") if isinstance(model, MAP) else ("pi", "D0"):
        text = json.dumps(getattr(model, name).tolist())
        rows = text.replace("[[", "[\n    [").replace("], ", "],\n    ").replace("]]", "]\n  ]")
        lines.append(f'  "{name}": {rows}')
    history = json.dumps(
        {"mapfit": __version__, **(provenance or {})}, indent=2, allow_nan=False, ensure_ascii=False
    )
    lines.append('  "provenance": ' + history.replace("\n", "\n  "))
    return "{\n" + ",\n".join(lines) + "\n}\n"


def save_model(
    model: ME | MAP, path: str | os.PathLike[str], provenance: Mapping[str, Any] | None = None
) -> None:
    """Write a model file. `provenance` is any JSON data on how the model was made."""
    write_text(path, model_text(model, provenance))


def load_model(path: str | os.PathLike[str]) -> PH | MAP:
    """Read a model file. Sums that miss by printed rounding are repaired, with a warning."""
    try:
        fields = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is not a JSON model file: {error}") from None
    try:
        return _model(fields, str(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_as(kind: type[Model], path: str | os.PathLike[str]) -> Model:
    model = load_model(path)
    if not isinstance(model, kind):
        raise InputError(f"{path} holds a {type(model).__name__}, but a {kind.__name__} is needed")
    return model


def _model(fields: Any, origin: str) -> PH | MAP:
    if not isinstance(fields, dict) or "D0" not in fields or not {"D1", "pi"} & set(fields):
        raise InputError("a model needs D0 and D1 (a MAP), or pi and D0 (a PH)")
    version = fields.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f"format version {version!r} is not known to this mapfit; upgrade it")
    D0 = square_matrix("D0", fields["D0"])
    if "D1" in fields:
        D1 = square_matrix("D1", fields["D1"], len(D0))
        return MAP(_repaired(D0, (D0 + D1).sum(axis=1), origin), D1)
    pi = finite_array("pi", fields["pi"], 1)
    if ROUNDING < abs(pi.sum() - 1) <= _PRINTED:
        warn(f"{origin}: pi sums to {pi.sum():.9g}; rescaled it to 1")
        pi /= pi.sum()
    return PH(pi, _repaired(D0, np.maximum(D0.sum(axis=1), 0), origin))


def _repaired(D0: Floats, excess: Floats, origin: str) -> Floats:
    size = np.abs(np.diag(D0))
    rounded = (np.abs(excess) > ROUNDING * size) & (np.abs(excess) <= _PRINTED * size)
    if rounded.any():
        rows = ", ".join(str(i + 1) for i in np.flatnonzero(rounded))
        warn(f"{origin}: row {rows} misses a sum of 0 by rounding; adjusted the diagonal of D0")
    return D0 - np.diag(np.where(rounded, excess, 0.0))
