"""Read and check a config, with one clear message for whatever is wrong with it."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from mapfit.base.decoding import as_typed, read_document
from mapfit.base.errors import InputError, MapfitError
from mapfit.base.fingerprint import PACKAGE
from mapfit.base.passwords import hide_passwords
from mapfit.fitting.registry import PH_FITTERS
from mapfit.pipeline.config import axes
from mapfit.pipeline.config.collections import expanded
from mapfit.pipeline.config.modules import with_modules
from mapfit.pipeline.config.paths import written_in
from mapfit.pipeline.config.schema import Config
from mapfit.pipeline.config.values import plain_key

# The Snakefile, `workflow/` and `config/` lie inside a wheel, and beside the package in a checkout.
HOME = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parent
DEMO = HOME / "config" / "config.yaml"


class _Loader(yaml.SafeLoader):
    """Keys stay text, so a trace may be named `no` or `1.10`, and none may be repeated."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value!r} is repeated", problem_mark=key.start_mark
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


def read_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys of a config file, not yet checked."""
    text = read_document(Path(path))
    try:
        # A backslash is meant as a Windows path, unless it starts an escape that programs write.
        escape = r'x[0-9A-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|["\\]'
        typed = re.sub(rf'"([^"\n\'\\]*\\(?!{escape})[^"\n\']*)"', r"'\1'", as_typed(text))
        settings = json.loads(text) if _is_json(text) else yaml.load(typed, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path} must hold keys and values, at least `traces:`")
    return settings


def _is_json(text: str) -> bool:
    """A program's output, such as the copy that `mapfit run` keeps, is taken to the letter."""
    with suppress(ValueError):
        return bool(json.loads(text))
    return False


def find_config(directory: Path) -> Path:
    """The config to use when none is named: the folder's own, or else the demo."""
    names = ("config.yaml", "config/config.yaml")
    candidates = (base / name for base in (directory, Path()) for name in names)
    return next((path for path in candidates if path.is_file()), DEMO)


def load_config(
    *files: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    folders: Sequence[Path] = (),
) -> Config:
    """Each file extends those before it, as in Snakemake, and `overrides` extends them all.

    A file's paths are relative to it. Those in `overrides` may also be relative to `folders`.
    """
    settings: dict[str, Any] = {}
    homes = [Path(file).parent for file in files]
    for file, home in zip(files, homes, strict=True):
        settings = _extended(settings, written_in(read_settings(file), [home]))
    if "traces" in (overrides or {}) and [Path(file).resolve() for file in files] == [DEMO]:
        del settings["traces"]  # the demo's only stand in for the user's
    settings = _extended(settings, written_in(dict(overrides or {}), [*homes[-1:], *folders]))
    origin = " + ".join(map(str, files)) or "config"
    try:
        settings = {k: expanded(v) if plain_key(k) == "traces" else v for k, v in settings.items()}
        settings = with_modules(settings)
    except (InputError, ValueError) as error:
        raise InputError(f"{origin}: {error}") from None
    return _with_axes(settings, origin)


def _extended(earlier: Any, later: Any, keys: tuple[str, ...] = ()) -> Any:
    if keys[:-1] == ("traces",) and isinstance(earlier, str):
        earlier = {"path": earlier}
    if not (earlier and isinstance(earlier, dict) and isinstance(later, dict)):
        return later
    spelling = {
        key if keys in (("traces",), ("queues",)) else plain_key(key): key for key in earlier
    }
    merged = dict(earlier)
    for key, value in later.items():
        name = key if keys in (("traces",), ("queues",)) else plain_key(key)
        merged[spelling.get(name, key)] = _extended(
            earlier.get(spelling.get(name)), value, (*keys, name)
        )
    return merged


def _with_axes(settings: Mapping[str, Any], origin: str) -> Config:
    config = _checked(settings, origin)
    wanted = {**({"seed": config.seeds} if config.seeds else {}), **config.axes}
    base, resolved = _as_settings(config), {}
    for key, values in wanted.items():
        alone = (
            _checked(axes.with_values(base, {key: value}), f"{origin}: axes") for value in values
        )
        resolved[key] = [axes.value_at(_as_settings(variant), key) for variant in alone]
        axes.labels(key, resolved[key])
        _check_has_effect(key, config, f"{origin}: axes")
    for key, span in config.sample.over.items() if config.sample else ():
        for end in (span.at(0.0), span.at(1.0)):
            _checked(axes.with_values(base, {key: end}), f"{origin}: sample")
        _check_has_effect(key, config, f"{origin}: sample")
        if key in (*wanted, "seed", "holdout"):
            raise InputError(f"{origin}: sample: {key} can only be one of the `axes`")
    return config.model_copy(update={"axes": resolved, "seeds": []})


def _check_has_effect(key: str, config: Config, origin: str) -> None:
    section, *rest = axes.names_in(key)
    if section == "fitter_options" and rest and rest[0] not in config.fitters:
        raise InputError(f"{origin}: {key} has no effect, since {rest[0]} is not in `fitters`")
    if section in ("ph", "representation", "d1") and not config.methods:
        raise InputError(f"{origin}: {key} has no effect, since `methods` is empty")


def _as_settings(config: Config) -> dict[str, Any]:
    """The traces stay as they are, since checking hundreds for each variant would take long."""
    return config.model_dump(exclude={"traces"}) | {"traces": config.traces}


def variants(config: Config) -> Iterator[tuple[dict[str, Any], Config]]:
    """The coordinates of each point of the further axes, and the plain config there."""
    base, sampled = _as_settings(config), config.sample.values() if config.sample else ()
    for coordinates, values in axes.combinations(config.axes, sampled):
        yield coordinates, _checked(axes.with_values(base, values), "axes") if values else config


def _checked(settings: Mapping[str, Any], origin: str) -> Config:
    try:
        config = Config.model_validate(dict(settings))
        options = {
            name: config.fitter(name).typed(name, given)
            for name, given in config.fitter_options.items()
        }
        for name in config.fitters:
            config.fitter(name)
        for name in config.metrics:
            config.own(name).check_takes("model", "trace")
        method = config.ph.chosen_method
        ph_options = PH_FITTERS[method].typed(method, config.ph.options)
    except ValidationError as error:
        raise InputError(f"{origin}: {_first_problem(error)}") from None
    except MapfitError as error:
        raise InputError(f"{origin}: {error}") from None
    ph = config.ph.model_copy(update={"options": ph_options})
    return config.model_copy(update={"fitter_options": options, "ph": ph})


def _first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    # Positions in lists and the names of a union's branches would only distract.
    where = ".".join(
        p
        for p in problem["loc"]
        if isinstance(p, str) and not p.startswith(("constrained-", "[key]")) and "[" not in p
    )
    given = hide_passwords(repr(problem["input"]))
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        message = "this key is required"
    elif problem["type"] == "too_short":
        message = "needs at least one value"
    elif problem["type"] == "model_type":
        message = f"needs keys and values, not {given:.60}"
    else:
        message = f"{problem['msg'].replace('Input should', 'should')}, not {given:.60}"
    return hide_passwords(f"{where}: {message}" if where else message)
