"""Where the modules lie that hold a config's own fitters and metrics."""

import re
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mapfit.base.errors import InputError, check_choice
from mapfit.pipeline.config.paths import folders_of
from mapfit.pipeline.config.values import as_list, plain_key
from mapfit.pipeline.storage.own_code import files_for

_OWN = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)*:[^\W\d]\w*")


def own_function(text: str) -> str:
    if not _OWN.fullmatch(text := text.strip()):
        raise ValueError(
            f'a function of your own is written like "mine:poisson" for mine.py, not {text!r}'
        )
    return text


def fitter_name(what: str, known: Iterable[str], text: str) -> str:
    return own_function(text) if ":" in text else check_choice(what, text.strip().lower(), known)


def with_modules(settings: Mapping[str, Any]) -> dict[str, Any]:
    """With the file of each module in `modules`, so that jobs elsewhere take the same."""
    plain = {plain_key(key): value for key, value in settings.items()}
    modules = plain.get("modules") or {}
    if not isinstance(modules, dict):
        return dict(settings)
    for text in (*as_list(plain.get("fitters")), *as_list(plain.get("metrics"))):
        if isinstance(text, str) and _OWN.fullmatch(text.strip()):
            module = text.strip().partition(":")[0]
            modules = modules | {module: modules.get(module) or _located(module, text)}
    return {k: v for k, v in settings.items() if plain_key(k) != "modules"} | {"modules": modules}


def _located(module: str, text: str) -> Path:
    for folder in folders_of(text):
        for file in files_for(module, folder):
            return file.absolute()
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        spec = None
    if not (spec and spec.has_location and spec.origin):
        raise InputError(
            f"{text} needs {module.replace('.', '/')}.py beside the config, or a module {module} "
            "that is installed"
        )
    return Path(spec.origin)
