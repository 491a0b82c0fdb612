"""The commands that fit a model to a trace."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mapfit.atomic import check_writable
from mapfit.cli import inputs
from mapfit.cli.console import say, say_json, say_table
from mapfit.errors import check_choice
from mapfit.fitting import registry
from mapfit.fitting.describe import describe
from mapfit.fitting.two_phase import methods
from mapfit.models.files import load_as, save_model
from mapfit.models.ph import PH
from mapfit.traces.options import ReadOptions

TraceFile = Annotated[
    str,
    Argument(metavar="TRACE", help="The trace file, or - for standard input.", show_default=False),
]
Order = Annotated[int | None, Option(help="The number of phases.")]


@inputs.reads_a_trace
def fit(
    trace: TraceFile,
    output: inputs.Output,
    method: Annotated[
        str, Option(help=f"One of {', '.join(registry.MAP_FITTERS)}.")
    ] = registry.DEFAULT_FITTER,
    order: Order = None,
    seed: inputs.Seed = 0,
    utilization: inputs.Utilizations = inputs.DEFAULT_UTILIZATIONS,
    service: inputs.ServiceName = "deterministic",
    holdout: Annotated[
        float,
        Option(help="Keep this share of the trace, at its end, from the fit, and score on it."),
    ] = 0.0,
    calibrate: Annotated[
        bool | None,
        Option(
            "--calibrate/--no-calibrate",
            help="multiscale: also fit the trace's queue.  [default: on]",
        ),
    ] = None,
    ph: Annotated[
        Path | None, Option(help="two-phase: a PH file to use in place of the PH fit.")
    ] = None,
    representation: Annotated[
        str | None,
        Option(help=f"two-phase: one of {', '.join(methods.METHODS)}.  [default: rho-max]"),
    ] = None,
    delta_rate: Annotated[
        float | None, Option(help="two-phase: δ_rate, in (0, 1].  [default: 0.9]")
    ] = None,
    objective: Annotated[
        str | None, Option(help="two-phase: joint-moments (the default) or lag-correlations.")
    ] = None,
    a_min: inputs.AMin = None,
    max_steps: inputs.MaxSteps = None,
    max_order: inputs.MaxOrder = None,
    as_json: inputs.AsJson = False,
    settings: inputs.Settings = None,
    *,
    reading: ReadOptions,
) -> None:
    """Fit a MAP to a trace, and say how well it predicts the trace's queue."""
    from mapfit.cli.verdict_text import say_verdict
    from mapfit.fitting import judged

    check_writable(output)
    fitter = registry.MAP_FITTERS[check_choice("method", method, registry.MAP_FITTERS)]
    options = _options(method, fitter, settings) | inputs.given(
        ph=ph and load_as(PH, ph),
        representation=representation,
        delta_rate=delta_rate,
        objective=objective,
        a_min=a_min,
        max_steps=max_steps,
        max_order=max_order,
        calibrate=calibrate,
    )
    scoring: dict[str, Any] = {
        "utilizations": inputs.loads_of(utilization),
        "service": inputs.service_of(service),
        "holdout": holdout,
        "seed": seed,
    }
    data = inputs.read(trace, reading, seed)
    result = judged.fit(data, method, order, **(scoring | options))
    history = {"history": result.history} if result.history else {}
    facts = {"fit": result.summary() | history, "verdict": result.verdict.summary()}
    save_model(result.model, output, {"trace": dict(data.source), "seed": seed, **facts})
    if as_json:
        say_json({"order": result.model.order, **facts})
        return
    say(f"{method} MAP of order {result.model.order}: {result.stop}\n")
    say_verdict(result.verdict)
    say(f"\nWrote {output}")


@inputs.reads_a_trace
def ph(
    trace: TraceFile,
    output: inputs.Output,
    order: Order = None,
    method: Annotated[str, Option(help=f"One of {', '.join(registry.PH_FITTERS)}.")] = "ml",
    seed: inputs.Seed = 0,
    settings: inputs.Settings = None,
    *,
    reading: ReadOptions,
) -> None:
    """Fit a phase-type distribution to the gaps of a trace."""
    check_writable(output)
    fitter = registry.PH_FITTERS[check_choice("PH method", method, registry.PH_FITTERS)]
    options = {"seed": seed, **_options(method, fitter, settings)}
    data = inputs.read(trace, reading, seed)
    result = registry.fit_ph(data, order, method, **options)
    save_model(
        result.model, output, {"trace": dict(data.source), "seed": seed, "fit": result.summary()}
    )
    say_table([*result.summary().items(), *describe(result.model).items()])
    say(f"Wrote {output}")


def _options(method: str, fitter: registry.Fitter, settings: list[str] | None) -> dict[str, Any]:
    if not settings:
        return {}
    from mapfit.fitting.options import typed_options

    return typed_options(method, fitter, inputs.settings_of(settings))
