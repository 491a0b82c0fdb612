"""The commands that fit a model to a trace."""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from mapfit.atomic import check_writable
from mapfit.cli import inputs
from mapfit.cli.console import say, say_json
from mapfit.cli.outputs import finish
from mapfit.errors import InputError, check_choice
from mapfit.fitting import registry
from mapfit.fitting.ph.sources import ph_source
from mapfit.fitting.result import Fit
from mapfit.fitting.two_phase import methods
from mapfit.models.files import load_as, save_model
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.traces.options import ReadOptions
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
Order = Annotated[int | None, Option(help="The number of phases.")]


@inputs.reads_a_trace
def fit(
    output: inputs.Output,
    trace: TraceFile = None,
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
    moments: MomentList = None,
    joint_moments: Annotated[
        str | None, Option(metavar="LIST", help="With --moments: E[X₀ⁱX₁ʲ], row by row.")
    ] = None,
    autocorrelations: Annotated[
        str | None, Option(metavar="LIST", help="With --moments: ρ₁, ρ₂, ….")
    ] = None,
    as_json: inputs.AsJson = False,
    settings: inputs.Settings = None,
    *,
    reading: ReadOptions,
) -> None:
    """Fit a MAP to a trace, and say how well it predicts the trace's queue."""
    from mapfit.cli.verdict_text import say_verdict
    from mapfit.fitting import judged

    check_writable(output)
    if (trace is None) == (moments is None) or (trace and (joint_moments or autocorrelations)):
        raise InputError(
            "give either a trace, or --moments with --joint-moments or --autocorrelations"
        )
    if moments is not None:
        fitted = _fit_to_moments(
            moments,
            joint_moments,
            autocorrelations,
            order,
            {"seed": seed, **inputs.settings_of(settings)},
        )
        finish(fitted, output, {"seed": seed}, as_json)
        return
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
    data = inputs.read(str(trace), reading, seed)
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
    output: inputs.Output,
    trace: TraceFile = None,
    order: Annotated[
        int | None, Option(help="The number of phases. By default BIC or the moments decide.")
    ] = None,
    method: Annotated[
        str | None,
        Option(
            help=(
                f"One of {', '.join(registry.PH_FITTERS)}; "
                "by default the first that suits the input."
            )
        ),
    ] = None,
    moments: MomentList = None,
    distribution: Annotated[
        str | None,
        Option(help='In place of a trace: a SciPy distribution, such as "lomax(1.5, scale=2)".'),
    ] = None,
    table: Annotated[
        Path | None,
        Option(
            help=(
                "In place of a trace: columns x,pdf or x,cdf or lower,upper,count or "
                "value,weight,censored."
            )
        ),
    ] = None,
    me: Annotated[
        Path | None, Option(help="In place of a trace: an ME representation, with pi and D0.")
    ] = None,
    fallback: Annotated[
        bool, Option("--fallback", help="me: go down to the highest order that has a PH.")
    ] = False,
    seed: inputs.Seed = 0,
    settings: inputs.Settings = None,
    as_json: inputs.AsJson = False,
    *,
    reading: ReadOptions,
) -> None:
    """Fit a phase-type distribution to a trace's gaps, to moments, or to a distribution."""
    check_writable(output)
    named = inputs.given(
        moments=moments and inputs.numbers("--moments", moments),
        distribution=distribution,
        table=table,
        me=me,
    )
    source = ph_source(**named)
    if (trace is None) == (source is None):
        raise InputError(
            "give either a trace or one of --moments, --distribution, --table and --me"
        )
    method = registry.ph_method_for(source, method)
    options = {
        "seed": seed,
        **_options(method, registry.PH_FITTERS[method], settings),
        **inputs.given(fallback=fallback or None),
    }
    data = source or inputs.read(str(trace), reading, seed)
    result = registry.fit_ph(data, order, method, **options)
    origin = (
        {"trace": dict(data.source)}
        if isinstance(data, Trace)
        else {k: v.name if isinstance(v, Path) else v for k, v in named.items()}
    )
    finish(result, output, {**origin, "seed": seed}, as_json)


def _fit_to_moments(
    moments: str,
    joint: str | None,
    correlations: str | None,
    order: int | None,
    options: dict[str, Any],
) -> Fit[MAP]:
    from mapfit.fitting.from_moments import fit_map_to_moments

    for name in options.keys() - {"lags", "starts", "seed"}:
        raise InputError(f"{name} does not apply to a fit to --moments")
    products = joint and inputs.numbers("--joint-moments", joint.replace(";", ","))
    size = math.isqrt(len(products or ()))
    if products and size * size != len(products):
        raise InputError("--joint-moments needs a square matrix, row by row: 1, 4, 9, … numbers")
    return fit_map_to_moments(
        inputs.numbers("--moments", moments),
        order,
        joint_moments=np.reshape(products, (size, size)) if products else None,
        autocorrelations=inputs.numbers("--autocorrelations", correlations)
        if correlations
        else None,
        **options,
    )


def _options(method: str, fitter: registry.Fitter, settings: list[str] | None) -> dict[str, Any]:
    if not settings:
        return {}
    from mapfit.fitting.options import typed_options

    return typed_options(method, fitter, inputs.settings_of(settings))
