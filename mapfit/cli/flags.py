"""Flags that are built from options which are declared elsewhere."""

import functools
from collections.abc import Callable, Mapping
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from mapfit.base.options import Option

Command = Callable[..., None]
_PARSED_BY_TYPER = (int, float, bool, list[str])


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def takes(
    name: str,
    options: Mapping[str, Option],
    panel: str | None = None,
    build: Callable[..., Any] = dict,
) -> Callable[[Command], Command]:
    """Put a flag for each option in place of a command's parameter `name`.

    That parameter gets what `build` makes of the options that the user gave.
    """
    added = [_parameter(key, option, panel) for key, option in options.items()]

    def decorator(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {}
            for key, option in options.items():
                if (value := arguments.pop(key)) is not None:
                    given[key] = option.read(flag_of(key), value) if option.read else value
            command(**arguments, **{name: build(**given)})

        shown = []
        for own in signature(command).parameters.values():
            shown += added if own.name == name else [own.replace(kind=own.KEYWORD_ONLY)]
        wrapper.__signature__ = Signature(shown)  # type: ignore[attr-defined]
        return wrapper

    return decorator


def _parameter(name: str, option: Option, panel: str | None) -> Parameter:
    """Its default is None, so that a command can tell whether it was given."""
    parsed = (kind for kind in _PARSED_BY_TYPER if option.kind in (kind, kind | None))
    kind: Any = str if option.read else next(parsed, str)
    text = option.help
    if option.usual and kind is not bool:
        text += f"  [default: {option.usual}]"
    flag = typer.Option(
        flag_of(name),  # named, so that a switch gets no --no- twin
        help=text.replace("`", ""),
        metavar=option.metavar,
        rich_help_panel=panel,
    )
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, flag]
    )
