"""`mapfit fit`."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Option

from mapfit.base.atomic import write_text
from mapfit.base.errors import InputError, check_choice
from mapfit.base.options import Option as Declared
from mapfit.base.options import options_of
from mapfit.cli import inputs
from mapfit.cli.console import say, say_json
from mapfit.cli.flags import takes
from mapfit.cli.outputs import check_page, finish
from mapfit.cli.warm_up import FOR_A_FIT, announce_compiling, start_helpers
from mapfit.fitting import registry
from mapfit.fitting.describe import describe
from mapfit.fitting.result import Fit
from mapfit.fitting.two_phase.methods import METHODS
from mapfit.fitting.two_phase.options import REPRESENTATION, D1Options, RepresentationOptions
from mapfit.models.files import check_model_output, load_as, save_model
from mapfit.models.map import MAP
from mapfit.models.marked import MarkedMAP
from mapfit.models.ph import PH
from mapfit.queues.description import Queue
from mapfit.queues.loads import UTILIZATIONS
from mapfit.reading.options import ReadOptions
from mapfit.reading.summary import reading_summary
from mapfit.traces.traffic import Traffic

if TYPE_CHECKING:
    from mapfit.fitting.judged import JudgedFit

TWO_PHASE_PANEL = "The method two-phase"
_OF_D1 = options_of(D1Options)
_TWO_PHASE = {
    "representation": Declared(f"One of {', '.join(METHODS)}.", REPRESENTATION),
    **options_of(RepresentationOptions),
    "objective": _OF_D1["objective"],
    "slack": _OF_D1["slack"],
}


@inputs.reads_a_trace
@inputs.describes_a_queue
@takes("two_phase", _TWO_PHASE, TWO_PHASE_PANEL)
def fit(
    *,
    output: inputs.Output,
    trace: inputs.TraceFile = None,
    method: Annotated[
        str, Option(help=f"One of {', '.join(registry.MAP_FITTERS)}.")
    ] = registry.DEFAULT_FITTER,
    order: Annotated[int | None, Option(help="The number of phases.")] = None,
    cycle: inputs.Cycle = None,
    seed: inputs.Seed = 0,
    utilization: inputs.Utilizations = None,
    queue: Queue,
    holdout: Annotated[
        float,
        Option(help="Keep this share of the trace, at its end, from the fit, and score on it."),
    ] = 0.0,
    calibrate: Annotated[
        bool | None,
        Option(
            "--calibrate/--no-calibrate",
            help="multiscale also fits the trace's queue, unless this turns that off.",
        ),
    ] = None,
    report: Annotated[
        bool,
        Option(
            "--report",
            help=(
                "Also write a page on the fit, beside the output or to a NAME.html that follows."
            ),
        ),
    ] = False,
    report_file: Annotated[Path | None, Option(hidden=True)] = None,
    ph: Annotated[
        Path | None,
        Option(help="A PH file to use in place of the PH fit.", rich_help_panel=TWO_PHASE_PANEL),
    ] = None,
    two_phase: dict[str, Any],
    moments: inputs.MomentList = None,
    joint_moments: Annotated[
        str | None, Option(metavar="LIST", help="With --moments: E[X₀ⁱX₁ʲ], row by row.")
    ] = None,
    autocorrelations: Annotated[
        str | None, Option(metavar="LIST", help="With --moments: ρ₁, ρ₂, ….")
    ] = None,
    as_json: inputs.AsJson = False,
    settings: inputs.Settings = None,
    reading: ReadOptions,
) -> None:
    """Fit a model (a MAP) to a trace, and say how well it predicts the trace's queue."""
    start_helpers(FOR_A_FIT)
    from mapfit.cli.verdict_text import say_verdict
    from mapfit.fitting import judged

    check_model_output(output, *inputs.files(trace), ph, queue.service)
    if (not trace) == (moments is None) or (trace and (joint_moments or autocorrelations)):
        raise InputError(
            "give either a trace, or --moments with --joint-moments or --autocorrelations"
        )
    page = None
    if report or report_file:
        page = check_page(report_file or output.with_suffix(".html"), *inputs.files(trace))
        if not trace or page == output:
            raise InputError("--report needs a trace, and a name other than the output's")
    flagged = two_phase | inputs.given(ph=ph and load_as(PH, ph), calibrate=calibrate)
    if moments is not None:
        is_for_a_trace = method not in (registry.DEFAULT_FITTER, "two-phase") or holdout
        if is_for_a_trace or cycle or flagged or reading.given():
            raise InputError("a fit to --moments takes only --order, --seed and --set")
        scoring = [*queue.given(), *inputs.given(utilization=utilization)]
        inputs.unused(scoring, "moments have no queue to compare with; ask `mapfit queue`")
        options = {"seed": seed, **inputs.settings_of(settings)}
        fitted = _fit_to_moments(moments, joint_moments, autocorrelations, order, options)
        finish(fitted, output, {"seed": seed}, as_json)
        return
    fitter = registry.MAP_FITTERS[check_choice("method", method, registry.MAP_FITTERS)]
    options = fitter.typed(method, inputs.settings_of(settings)) | flagged
    if "service" in options:  # from --set
        queue = queue.with_service(options.pop("service"))
    queue.check_limited()
    scored: dict[str, Any] = {
        "utilizations": inputs.loads_of(utilization) or UTILIZATIONS,
        "queue": queue,
        "holdout": holdout,
        "seed": seed,
        "transfer": True,
        "cycle": cycle,
    }
    data = inputs.read(trace or [], reading, seed)
    announce_compiling()
    result = judged.fit(data, method, order, **(scored | options))
    history = {"history": result.history} if result.history else {}
    facts = {"fit": result.summary() | history, "verdict": result.verdict.summary()}
    save_model(result.model, output, {"trace": dict(data.source), "seed": seed, **facts})
    if page is not None:
        _write_report(page, output, data, result)
    if not cycle:
        advice = "`--cycle week` gives the model a clock, and `mapfit schedule` plans by it."
        inputs.point_to_schedules(data, advice)
    if as_json:
        clock = {"clock": describe(result.model)} if cycle else {}
        say_json({"order": result.model.order, **facts, **clock})
        return
    if cycle:
        say("\n".join([result.model.headline, *result.model.notes]))
        say("\nIts bursts, with the cycle taken out of the log:")
    kind = "marked MAP" if isinstance(result.bursts, MarkedMAP) else "MAP"
    say(
        f"{method} {kind} of order {result.model.order}: {result.stop}\n"
        f"The queue: {result.verdict.queue}.\n"
    )
    say_verdict(result.verdict)
    say(f"\nWrote {output}" + (f" and {page}" if page else ""))


def _write_report(page: Path, output: Path, trace: Traffic, fit: "JudgedFit") -> None:
    from mapfit.report.comparison import Comparison
    from mapfit.report.pages.models import model_page
    from mapfit.report.pages.schedule import clocked_page

    reading, file = reading_summary(trace.source, trace.count), os.path.relpath(output, page.parent)
    remarks = [*fit.verdict.warnings, *trace.source["warnings"]]
    name = trace.source["file"]
    comparison = Comparison(name, reading, fit.method, file, fit.bursts, fit.verdict, remarks)
    write_text(
        page, clocked_page(fit.model, comparison) if fit.has_clock else model_page(comparison)
    )


def _fit_to_moments(
    moments: str,
    joint: str | None,
    correlations: str | None,
    order: int | None,
    options: dict[str, Any],
) -> Fit[MAP]:
    from mapfit.fitting.moments.fit import fit_map_to_moments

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
