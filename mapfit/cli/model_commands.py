"""The commands that inspect or transform a model, or inspect a trace in the same terms."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mapfit.base.errors import InputError
from mapfit.cli import inputs
from mapfit.cli.console import say_json, say_table
from mapfit.cli.outputs import finish
from mapfit.fitting import describe as description
from mapfit.fitting.map2.methods import REDUCTIONS
from mapfit.fitting.two_phase import methods
from mapfit.models.files import check_model_output, load_as
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.reading.options import ReadOptions


@inputs.reads_a_trace
def represent(
    ph: Annotated[Path, Argument(metavar="PH.json", show_default=False)],
    output: inputs.Output,
    method: Annotated[str, Option(help=f"One of {', '.join(methods.METHODS)}.")] = "rho-max",
    delta_rate: Annotated[float, Option(help="δ_rate, in (0, 1].")] = methods.DELTA_RATE,
    a_min: inputs.AMin = None,
    max_steps: inputs.MaxSteps = None,
    max_order: inputs.MaxOrder = None,
    regimes: inputs.Regimes = None,
    trace: Annotated[
        str | None, Option(help="split: stop once this trace's correlation is in reach.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Change a PH's representation so that it can carry more correlation."""
    from mapfit.fitting.two_phase import representation

    check_model_output(output, trace)
    options = inputs.given(
        a_min=a_min,
        max_steps=max_steps,
        max_order=max_order,
        regimes=regimes,
        trace=trace and inputs.read(trace, reading),
    )
    result = representation.represent(load_as(PH, ph), method, delta_rate, **options)
    finish(result, output, {"from": ph.name})


@inputs.reads_a_trace
def describe(
    subject: inputs.Subject,
    seed: inputs.Seed = 0,
    as_json: inputs.AsJson = False,
    *,
    reading: ReadOptions,
) -> None:
    """Print the moments and correlations of a trace or a model. Times are in seconds."""
    facts = description.describe(inputs.load_subject(subject, reading, seed))
    if as_json:
        say_json(facts)
    else:
        say_table([(name, value) for name, value in facts.items() if name != "source"])


def reduce(
    model: Annotated[Path, Argument(metavar="MAP.json", show_default=False)],
    output: inputs.Output,
    method: Annotated[str, Option(help=f"One of {', '.join(REDUCTIONS)}.")] = "density",
    order: Annotated[
        int, Option(help="The order to reduce to; above 2 only for density and eigenvalue.")
    ] = 2,
    gaps: Annotated[
        int | None, Option(help="density: the number of gaps in the joint density.  [default: 10]")
    ] = None,
    seed: inputs.Seed = 0,
    settings: inputs.Settings = None,
) -> None:
    """Replace a MAP by one of lower order."""
    from mapfit.fitting.map2 import reduce as reduction

    check_model_output(output, model)
    options = {"seed": seed, **inputs.settings_of(settings), **inputs.given(gaps=gaps)}
    for name in options.keys() & {"model", "method", "order"}:
        raise InputError(f"{name} is no option for --set")
    result = reduction.reduce(load_as(MAP, model), method, order, **options)
    finish(result, output, {"from": model.name})
