"""The arguments that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mapfit.arrays import Floats
from mapfit.cli.console import complain
from mapfit.errors import InputError, check_choice
from mapfit.models.files import load_model
from mapfit.queues.figures import NAMED_SERVICES, UTILIZATIONS, Service, check_utilizations
from mapfit.traces.options import ReadOptions
from mapfit.traces.summary import reading_summary
from mapfit.traces.trace import Trace

MomentList = Annotated[
    str | None, Option(metavar="M1,M2,...", help="In place of a trace: E[X], E[X²], … in seconds.")
]
TraceFile = Annotated[
    str | None,
    Argument(
        metavar="[TRACE]", help="The trace file, or - for standard input.", show_default=False
    ),
]
Output = Annotated[Path, Option("--output", "-o", help="The file to write.", show_default=False)]
Seed = Annotated[int, Option(help="The seed of all random choices.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Utilizations = Annotated[
    list[str] | None,
    Option(
        "--utilization",
        metavar="LIST",
        help="Loads between 0 and 1, separated by commas.  [default: 0.2 to 0.9]",
    ),
]
ServiceName = Annotated[
    str,
    Option(
        "--service", help="deterministic, exponential, or a PH or MAP file that gives the shape."
    ),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Any option of the method's Python function."),
]
MaxOrder = Annotated[
    int | None, Option(help="split: the order budget.  [default: twice the order, less one]")
]
AMin = Annotated[
    float | None, Option(help="Method 2 ends when its step falls below this.  [default: 1e-6]")
]
MaxSteps = Annotated[
    int | None, Option(help="Method 2 ends after this many steps.  [default: 5000]")
]


def read(path: str, reading: ReadOptions, seed: int = 0) -> Trace:
    """The trace, after telling the user how it was read."""
    from mapfit.traces.read import read_trace

    trace = read_trace(path, seed=seed, **reading.given())
    complain(f"{trace.source['file']}: {reading_summary(trace.source, trace.count)}")
    return trace


def reads_a_trace(command: Callable[..., None]) -> Callable[..., None]:
    """Put the reader's options in place of the command's parameter `reading`."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = []
    for field in fields(ReadOptions):
        kind: Any = field.type if field.name in ("head", "where") else str | None
        annotation = Annotated[kind, Option(help=field.metadata["help"].replace("`", ""))]
        added.append(
            inspect.Parameter(
                field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = ReadOptions(**{p.name: arguments.pop(p.name) for p in added})
        command(**arguments, reading=reading)

    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    return wrapper


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None}


def numbers(option: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} needs numbers separated by commas, not {text!r}") from None


def loads_of(lists: list[str] | None) -> Floats:
    return check_utilizations(numbers("--utilization", ",".join(lists)) if lists else UTILIZATIONS)


def service_of(name: str) -> Service:
    if name not in NAMED_SERVICES and (Path(name).suffix or Path(name).is_file()):
        return load_model(name)
    return (
        "exponential"
        if check_choice("service", name, NAMED_SERVICES) == "exponential"
        else "deterministic"
    )


def settings_of(assignments: list[str] | None) -> dict[str, Any]:
    import yaml

    settings = {}
    for assignment in assignments or ():
        name, equals, text = assignment.partition("=")
        try:
            if not equals:
                raise ValueError
            settings[name.replace("-", "_")] = yaml.safe_load(text)
        except (ValueError, yaml.YAMLError):
            raise InputError(
                f"--set needs NAME=VALUE, as in starts=16, not {assignment!r}"
            ) from None
    return settings
