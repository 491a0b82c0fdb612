"""What a program can rely on, in the form that each version's `surface.json` records it."""

import dataclasses
import inspect

import typer

import mapfit
from mapfit.cli.app import app
from mapfit.fitting.registry import MAP_FITTERS, PH_FITTERS

_OPERATORS = ("__call__", "__len__", "__iter__", "__getitem__", "__array__")


def _row(parameter):
    default = [] if parameter.default is parameter.empty else [repr(parameter.default)]
    return [parameter.name, parameter.kind.name.lower(), *default]


def parameters(function):
    """[name, kind] or [name, kind, default's repr], in order; None for a built-in's."""
    try:
        return [_row(parameter) for parameter in inspect.signature(function).parameters.values()]
    except ValueError:
        return None


def _members(kind):
    """Each with its parameters, or with None if it is read and not called."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("mapfit."):
            for name, value in vars(base).items():
                method = inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
                if not name.startswith("_") or name in _OPERATORS:
                    found[name] = parameters(getattr(kind, name)) if method else None
            for name in inspect.get_annotations(base):
                if not name.startswith("_"):
                    found.setdefault(name, None)
    return found


def names():
    found = {}
    for name in mapfit.__all__:
        value = getattr(mapfit, name)
        found[name] = parameters(value) if callable(value) else None
        if inspect.isclass(value):
            found |= {f"{name}.{member}": rows for member, rows in _members(value).items()}
    return found


def classes():
    """What `except` and `isinstance` match, and the order in which the fields unpack."""
    return {
        name: {
            "bases": [
                base.__name__
                for base in kind.__mro__[1:-1]
                if base.__module__ == "builtins" or base.__name__ in mapfit.__all__
            ],
            "fields": [field.name for field in dataclasses.fields(kind)]
            if dataclasses.is_dataclass(kind)
            else list(getattr(kind, "_fields", ())),
        }
        for name in mapfit.__all__
        if inspect.isclass(kind := getattr(mapfit, name))
    }


def _command(command):
    arguments, flags = [], {}
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            arguments.append([parameter.name, parameter.nargs, parameter.required])
        else:
            takes = "nothing" if parameter.is_flag else "many" if parameter.multiple else "one"
            for flag in (*parameter.opts, *parameter.secondary_opts):
                flags[flag] = [takes, parameter.required]
    passes_on = bool(command.context_settings.get("ignore_unknown_options"))
    return {"arguments": arguments, "flags": flags, "passes_on": passes_on}


def commands():
    """An argument is [name, count, required], and a flag is [the values it takes, required]."""
    group = typer.main.get_command(app)
    below = {f"mapfit {name}": _command(command) for name, command in group.commands.items()}
    return {"mapfit": _command(group), **below}


def fitters():
    return {
        f"{kind} {name}": [_row(option) for option in fitter.options().values()]
        for kind, table in (("MAP", MAP_FITTERS), ("PH", PH_FITTERS))
        for name, fitter in table.items()
    }
