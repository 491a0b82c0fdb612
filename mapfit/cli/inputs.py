"""The arguments that several commands share."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import Field, fields
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mapfit.base.errors import InputError
from mapfit.cli.console import complain
from mapfit.models.files import is_model_file, load_model
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.queues.description import Queue
from mapfit.reading.options import ReadOptions
from mapfit.reading.summary import reading_summary
from mapfit.traces.trace import Trace

Command = Callable[..., None]
MomentList = Annotated[
    str | None, Option(metavar="M1,M2,...", help="In place of a trace: E[X], E[X²], … in seconds.")
]
TraceFile = Annotated[
    str | None,
    Argument(metavar="TRACE", help="The trace file, or - for standard input.", show_default=False),
]
Subject = Annotated[
    str, Argument(metavar="TRACE|MODEL", help="A trace or a model file.", show_default=False)
]
Output = Annotated[Path, Option("--output", "-o", help="The file to write.", show_default=False)]
Seed = Annotated[int, Option(help="The seed of all random choices.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Utilizations = Annotated[
    list[str] | None,
    Option(
        "--utilization",
        metavar="LIST",
        help="Loads, separated by commas.  [default: 0.2 to 0.9]",
    ),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Any option of the method's Python function."),
]
MaxOrder = Annotated[
    int | None, Option(help="split: the order budget.  [default: twice the order, less one]")
]
Regimes = Annotated[
    int | None, Option(help="regimes: how many.  [default: as many as fit into 12 phases]")
]
AMin = Annotated[
    float | None,
    Option(help="The climb to a goal ends when its step falls below this.  [default: 1e-6]"),
]
MaxSteps = Annotated[
    int | None, Option(help="That climb ends after this many steps.  [default: 5000]")
]


def read(path: str, reading: ReadOptions, seed: int = 0) -> Trace:
    """The trace, after telling the user how it was read."""
    from mapfit.reading.read import read_trace

    trace = read_trace(path, seed=seed, **reading.given())
    complain(f"{trace.source['file']}: {reading_summary(trace.source, trace.count)}")
    return trace


def takes(
    name: str, build: Callable[..., Any], options: Iterable[Parameter] = ()
) -> Callable[[Command], Command]:
    """Put `options` in place of a command's parameter `name`, which gets what they `build`.

    By default they are the parameters of `build`.
    """
    added = list(options or signature(build).parameters.values())

    def decorator(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            built = build(**{p.name: arguments.pop(p.name) for p in added})
            command(**arguments, **{name: built})

        own = signature(command).parameters.values()
        shown = [
            q.replace(kind=q.KEYWORD_ONLY) for p in own for q in (added if p.name == name else [p])
        ]
        wrapper.__signature__ = Signature(shown)  # type: ignore[attr-defined]
        return wrapper

    return decorator


def _reader_option(field: Field[Any]) -> Parameter:
    kind: Any = field.type if field.name in ("head", "where", "drop_invalid") else str | None
    flag = "--" + field.name.replace("_", "-")  # named, so that a switch gets no --no- twin
    text = field.metadata["help"].replace("`", "")
    annotation = Annotated[kind, Option(flag, help=text, rich_help_panel="Reading a trace")]
    return Parameter(field.name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


_of_queue = functools.partial(Option, rich_help_panel="The queue")


def _queue(
    servers: Annotated[int, _of_queue(help="Identical servers behind one FIFO line.")] = 1,
    capacity: Annotated[
        int | None,
        _of_queue(help="The most in the system, those in service included.  [default: unlimited]"),
    ] = None,
    patience: Annotated[
        str | None,
        _of_queue(
            metavar="TIME",
            help="The mean time after which one who waits gives up.  [default: never]",
        ),
    ] = None,
    service: Annotated[
        str | None,
        _of_queue(
            help="The service times' shape: deterministic, exponential, a PH or MAP file, or a "
            'SciPy distribution such as "lognorm(1.2)".  '
            "[default: the input's own, or else deterministic]",
        ),
    ] = None,
    rate: Annotated[
        float | None, _of_queue(help="Speed the traffic up or down to so many arrivals a second.")
    ] = None,
    sources: Annotated[
        int, _of_queue(help="So many independent copies of that traffic together.")
    ] = 1,
) -> Queue:
    return Queue(servers, capacity, patience, service, rate, sources)


reads_a_trace = takes("reading", ReadOptions, map(_reader_option, fields(ReadOptions)))
describes_a_queue = takes("queue", _queue)


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None}


def numbers(option: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} needs numbers separated by commas, not {text!r}") from None


def loads_of(lists: list[str] | None) -> list[float] | None:
    return numbers("--utilization", ",".join(lists)) if lists else None


def load_subject(subject: str, reading: ReadOptions, seed: int = 0) -> Trace | PH | MAP:
    if not is_model_file(Path(subject)):
        return read(subject, reading, seed)
    for name in reading.given():
        raise InputError(f"--{name.replace('_', '-')} applies to a trace, not to a model")
    return load_model(subject)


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
