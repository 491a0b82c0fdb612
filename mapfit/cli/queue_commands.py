"""`mapfit queue` and `mapfit size`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mapfit.base.atomic import write_text
from mapfit.base.errors import InputError
from mapfit.base.options import Option as Declared
from mapfit.base.options import options_of
from mapfit.cli import inputs
from mapfit.cli.console import complain, say_json
from mapfit.cli.flags import takes
from mapfit.cli.outputs import check_page
from mapfit.models.files import is_model_file, load_with_provenance
from mapfit.queues.description import Queue
from mapfit.queues.engines.interface import METHOD, Effort
from mapfit.reading.options import ReadOptions


def _solving(service_time: list[str] | None = None, **options: Any) -> dict[str, Any]:
    if service_time and len(service_time) > 1:
        raise InputError("the service time is given twice; leave one --service-time out")
    return {"service_time": service_time[0] if service_time else None, **options}


_SERVICE_TIME = Declared(
    "The mean, such as 250ms or 3min.", otherwise="the input's own", metavar="TIME", kind=list[str]
)
solves = takes(
    "solving",
    {"service_time": _SERVICE_TIME, "method": METHOD, **options_of(Effort)},
    build=_solving,
)


def _fitted_interval(subject: str) -> float | None:
    """That of the counts which a model file says that it was fitted to."""
    trace = load_with_provenance(subject)[1].get("trace") if is_model_file(Path(subject)) else None
    return trace.get("interval") if isinstance(trace, dict) else None


@inputs.reads_a_trace
@inputs.describes_a_queue
@solves
def queue(
    *,
    subject: inputs.Subject,
    utilization: inputs.Utilizations = None,
    queue: Queue,
    solving: dict[str, Any],
    seed: inputs.Seed = 0,
    as_json: inputs.AsJson = False,
    reading: ReadOptions,
) -> None:
    """Solve or simulate a model's queue, or replay a trace through it.

    The mean service time is utilization × servers × mean gap. Times are printed in seconds.
    """
    from mapfit.cli.queue_text import say_queue
    from mapfit.queues.evaluate import evaluate_queue

    arrivals = inputs.load_subject(subject, reading, seed)
    solving["interval"] = _fitted_interval(subject)
    result = evaluate_queue(arrivals, queue, inputs.loads_of(utilization), seed=seed, **solving)
    if as_json:
        say_json(result.summary())
    else:
        say_queue(queue.fed_by(arrivals), result)


@inputs.reads_a_trace
@inputs.describes_a_queue
@solves
def size(
    *,
    subject: inputs.Subject,
    target: Annotated[
        list[str],
        Option(
            help='A limit on a figure, such as "p95_wait<=20s" or "loss<=1%". It may be repeated.',
            show_default=False,
        ),
    ],
    vary: Annotated[str, Option(help="What to find: servers, capacity or rate.")] = "servers",
    utilization: Annotated[
        float | None, Option(help="With --vary capacity, in place of the service time.")
    ] = None,
    queue: Queue,
    solving: dict[str, Any],
    seed: inputs.Seed = 0,
    report: Annotated[
        bool,
        Option("--report", help="Also draw the curve, in size.html or a NAME.html that follows."),
    ] = False,
    report_file: Annotated[Path | None, Option(hidden=True)] = None,
    as_json: inputs.AsJson = False,
    reading: ReadOptions,
) -> None:
    """Find the fewest servers, the smallest capacity or the highest rate that meets the targets."""
    from mapfit.cli.queue_text import say_sizing
    from mapfit.queues.sizing import size as sizing

    page = check_page(report_file or "size.html", subject) if report or report_file else None
    arrivals = inputs.load_subject(subject, reading, seed)
    solving["interval"] = _fitted_interval(subject)
    found = sizing.size(
        arrivals,
        target,
        queue,
        utilization=utilization,
        vary=vary,
        curve=bool(page),
        seed=seed,
        **solving,
    )
    if as_json:
        say_json(found.summary())
    else:
        say_sizing(found)
    if page:
        from mapfit.report.pages.sizing import sizing_page

        write_text(page, sizing_page(found, Path(subject).name))
        complain(f"Wrote {page}")
