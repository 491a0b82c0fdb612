"""Model files: JSON with a format version, provenance and the matrices."""

import json
import os
import re
import textwrap
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mapfit.base.arrays import Floats, finite_array
from mapfit.base.atomic import check_writable, write_text
from mapfit.base.decoding import encoding_of, read_document
from mapfit.base.errors import InputError, warn
from mapfit.base.suffixes import check_suffix
from mapfit.models import clock_records, exchange, mark_records, typed_json
from mapfit.models.checks import ROUNDING, check_model, square_matrix
from mapfit.models.clocked import ClockedMAP
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.me import ME
from mapfit.models.ph import PH
from mapfit.version import __version__

# Marks and a clock have versions of their own, lest a reader that knows neither drop them unseen.
FORMAT_VERSION, MARKED_VERSION, CLOCKED_VERSION = 1, 2, 3
# Sums of numbers printed to three digits can miss by this share of their largest term.
_PRINTED = 0.01
_SPELLINGS = {"d0": "D0", "d1": "D1", "alpha": "pi"}
_MODEL_KEY = re.compile(r'(?im)(^|[{,])\W*(D0|D1|pi)\W{0,3}:\s*\[|"type":\s*"ClockedMAP"')

Model = TypeVar("Model", PH, MAP)
Built = TypeVar("Built")


def _fields(model: ME | MAP | ClockedMAP, provenance: Mapping[str, Any] | None) -> dict[str, Any]:
    versions = {MarkedMAP: MARKED_VERSION, ClockedMAP: CLOCKED_VERSION}
    interval = getattr(model, "interval", None)
    counted = {"trace": {"interval": interval}} if interval else {}
    return {
        "format_version": versions.get(type(model), FORMAT_VERSION),
        "type": type(model).__name__,
        "units": "rates per second",
        **_parts(model),
        "provenance": {"mapfit": __version__, **counted, **(provenance or {})},
    }


def _parts(model: ME | MAP | ClockedMAP) -> dict[str, Any]:
    if isinstance(model, ClockedMAP):  # its matrices lie deeper, lest they pass for the whole
        parts = _parts(model.bursts).items()
        bursts = {name: x.tolist() if isinstance(x, np.ndarray) else x for name, x in parts}
        return {"bursts": bursts, "clock": clock_records.written(model)}
    if isinstance(model, ME):
        return {"pi": model.pi, "D0": model.D0}
    marks = {"marks": mark_records.written(model)} if isinstance(model, MarkedMAP) else {}
    return {"D0": model.D0, "D1": model.D1, **marks}


def model_text(model: ME | MAP | ClockedMAP, provenance: Mapping[str, Any] | None = None) -> str:
    """The contents of a JSON model file, with one matrix row on each line."""
    return _object_text(_fields(model, provenance)) + "\n"


def _object_text(fields: Mapping[str, Any]) -> str:
    lines = []
    for name, value in fields.items():
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if name in ("bursts", "clock"):
            text = _object_text(value)
        elif isinstance(value, list) and isinstance(value[0], list | dict):
            text = "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n]"
        else:
            text = json.dumps(value, indent=2 if isinstance(value, dict) else None, allow_nan=False)
        lines.append(f'"{name}": {text}')
    return "{\n" + textwrap.indent(",\n".join(lines), "  ") + "\n}"


def check_model_output(path: str | os.PathLike[str], *kept: str | os.PathLike[str] | None) -> None:
    """Refuse what `save_model` would, or one of the `kept` files, before any long work."""
    check_suffix(path, "a model", (".json", *exchange.SUFFIXES))
    check_writable(path, *kept)


def save_model(
    model: ME | MAP | ClockedMAP,
    path: str | os.PathLike[str],
    provenance: Mapping[str, Any] | None = None,
) -> None:
    """Write a model file: .mat or .npz by the name's ending, and otherwise JSON.

    An ending of another format, such as .csv, is refused. `provenance` is any JSON data on how the
    model was made.
    """
    if not isinstance(model, ClockedMAP):
        check_model(model, MAP, PH, ME)
    check_model_output(path)
    if Path(path).suffix.lower() in exchange.SUFFIXES:
        exchange.write_fields(_fields(model, provenance), Path(path))
    else:
        write_text(path, model_text(model, provenance))


def load_model(path: str | os.PathLike[str]) -> PH | MAP | ClockedMAP:
    """Read a model file. Sums that miss by printed rounding are repaired, with a warning."""
    return load_with_provenance(path)[0]


def load_me(path: str | os.PathLike[str]) -> ME:
    """Read a file with `pi` and `D0` of any signs."""
    return _load(path, _me)[0]


def load_with_provenance(
    path: str | os.PathLike[str],
) -> tuple[PH | MAP | ClockedMAP, dict[str, Any]]:
    model, provenance = _load(path, _model)
    trace = provenance.get("trace")
    interval = trace.get("interval") if isinstance(trace, dict) else None
    if not isinstance(model, PH) and isinstance(interval, int | float) and interval > 0:
        model = model.with_interval(float(interval))
    return model, provenance


def _load(
    path: str | os.PathLike[str], build: Callable[[Mapping[str, Any], str], Built]
) -> tuple[Built, dict[str, Any]]:
    text = None if Path(path).suffix.lower() in exchange.SUFFIXES else read_document(Path(path))
    try:
        content = exchange.read_fields(Path(path)) if text is None else typed_json.parse(text)
        fields = _respelt(content) if isinstance(content, dict) else {}
        provenance = fields.get("provenance")
        if isinstance(provenance, str) and provenance.startswith("{"):
            provenance = typed_json.parse(provenance)
        version = fields.get("format_version", FORMAT_VERSION)
        if str(version).removesuffix(".0") not in map(str, range(1, CLOCKED_VERSION + 1)):
            raise InputError(f"format version {version!r} is not known to this mapfit; upgrade it")
        return build(fields, str(path)), provenance if isinstance(provenance, dict) else {}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _respelt(content: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key.strip().lower(): value for key, value in content.items()}
    return {_SPELLINGS.get(key, key): value for key, value in plain.items()}


def is_model_file(path: Path) -> bool:
    """Whether a file that may as well be a trace holds a model."""
    if not os.path.isfile(path):  # `Path.is_file` raises for a name that is too long
        return False
    if path.suffix.lower() in exchange.SUFFIXES:
        return exchange.holds_a_model(path)
    with suppress(OSError), path.open("rb") as file:
        head = file.read(1 << 16)
        return bool(_MODEL_KEY.search(head.decode(encoding_of(head), "replace")))
    return False


def load_without_clock(path: str | os.PathLike[str]) -> PH | MAP:
    if isinstance(model := load_model(path), ClockedMAP):
        raise InputError(f"{path} holds a model with a clock, but a PH or a MAP is needed")
    return model


def load_as(kind: type[Model], path: str | os.PathLike[str]) -> Model:
    model = load_model(path)
    if not isinstance(model, kind):
        raise InputError(f"{path} holds a {type(model).__name__}, but a {kind.__name__} is needed")
    return model


def _model(fields: Mapping[str, Any], origin: str) -> PH | MAP | ClockedMAP:
    if "clock" in fields and "bursts" in fields:
        clock, parts = (_as_object(fields, name) for name in ("clock", "bursts"))
        if not isinstance(bursts := _model(_respelt(parts), origin), MAP):
            raise InputError("the bursts need D0 and D1")
        return clock_records.read(clock, bursts)
    if "D0" not in fields or not {"D1", "pi"} & set(fields):
        raise InputError("a model needs D0 and D1 (a MAP), or pi and D0 (a PH)")
    D0 = square_matrix("D0", fields["D0"])
    if "D1" in fields:
        D1 = square_matrix("D1", fields["D1"], len(D0))
        model = MAP(_repaired(D0, (D0 + D1).sum(axis=1), origin), D1)
        if "marks" in fields or str(fields.get("type")) == MarkedMAP.__name__:
            return MarkedMAP(model, mark_records.read(fields.get("marks")))
        return model
    return PH(_pi(fields, origin), _repaired(D0, np.maximum(D0.sum(axis=1), 0), origin))


def _as_object(fields: Mapping[str, Any], name: str) -> dict[str, Any]:
    """.mat and .npz files hold it as JSON text."""
    value = typed_json.parse(fields[name]) if isinstance(fields[name], str) else fields[name]
    if not isinstance(value, dict):
        raise InputError(f"`{name}` must be an object with named parts")
    return value


def _me(fields: Mapping[str, Any], origin: str) -> ME:
    if not {"pi", "D0"} <= fields.keys():
        raise InputError("an ME representation needs pi and D0")
    return ME(_pi(fields, origin), fields["D0"])


def _pi(fields: Mapping[str, Any], origin: str) -> Floats:
    pi = finite_array("pi", _vector(fields["pi"]), 1)
    if ROUNDING < abs(pi.sum() - 1) <= _PRINTED:
        warn(f"{origin}: pi sums to {pi.sum():.9g}; rescaled it to 1")
        pi /= pi.sum()
    return pi


def _vector(values: Any) -> Any:
    """MATLAB has no vectors, only matrices of one row or one column."""
    with suppress(ValueError):
        return np.atleast_1d(np.squeeze(values))
    return values


def _repaired(D0: Floats, excess: Floats, origin: str) -> Floats:
    size = np.abs(np.diag(D0))
    rounded = (np.abs(excess) > ROUNDING * size) & (np.abs(excess) <= _PRINTED * size)
    if rounded.any():
        rows = ", ".join(str(i + 1) for i in np.flatnonzero(rounded))
        warn(f"{origin}: row {rows} misses a sum of 0 by rounding; adjusted the diagonal of D0")
    return D0 - np.diag(np.where(rounded, excess, 0.0))
