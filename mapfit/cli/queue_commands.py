"""`mapfit queue` and `mapfit size`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mapfit.atomic import check_writable, write_text
from mapfit.cli import inputs
from mapfit.cli.console import complain, say_json
from mapfit.errors import InputError
from mapfit.queues.description import Queue, seconds
from mapfit.queues.targets import number
from mapfit.traces.options import ReadOptions

ServiceTime = Annotated[
    list[str] | None, Option(metavar="TIME", help="The mean service time, such as 250ms or 3min.")
]
Method = Annotated[
    str, Option(help="For a model: exact, simulation, or auto for exact wherever that is quick.")
]
Precision = Annotated[
    str, Option(metavar="SHARE", help="A simulation ends when its 95% intervals are this narrow.")
]
TimeLimit = Annotated[str, Option(metavar="TIME", help="About how long each simulation may take.")]


@inputs.reads_a_trace
def queue(
    subject: inputs.Subject,
    utilization: inputs.Utilizations = None,
    service_time: ServiceTime = None,
    servers: inputs.Servers = 1,
    capacity: inputs.Capacity = None,
    patience: inputs.Patience = None,
    service: inputs.ServiceName = "deterministic",
    rate: inputs.Rate = None,
    sources: inputs.Sources = 1,
    method: Method = "auto",
    precision: Precision = "2%",
    time_limit: TimeLimit = "5s",
    seed: inputs.Seed = 0,
    as_json: inputs.AsJson = False,
    *,
    reading: ReadOptions,
) -> None:
    """Solve or simulate a model's queue, or replay a trace through it.

    The mean service time is utilization × servers × mean gap. Times are printed in seconds.
    """
    from mapfit.cli.queue_text import say_queue
    from mapfit.queues.evaluate import evaluate_queue

    wanted = Queue(servers, capacity, patience, service, rate, sources)
    options = _options(service_time, method, precision, time_limit, seed)
    arrivals = inputs.load_subject(subject, reading, seed)
    result = evaluate_queue(arrivals, wanted, inputs.loads_of(utilization), **options)
    if as_json:
        say_json(result.summary())
    else:
        say_queue(wanted, result)


@inputs.reads_a_trace
def size(
    subject: inputs.Subject,
    target: Annotated[
        list[str],
        Option(
            help='A limit on a figure, such as "p95_wait<=20s" or "loss<=1%". It may be repeated.',
            show_default=False,
        ),
    ],
    vary: Annotated[str, Option(help="What to find: servers, capacity or rate.")] = "servers",
    service_time: ServiceTime = None,
    utilization: Annotated[
        float | None, Option(help="With --vary capacity, in place of the service time.")
    ] = None,
    servers: inputs.Servers = 1,
    capacity: inputs.Capacity = None,
    patience: inputs.Patience = None,
    service: inputs.ServiceName = "deterministic",
    rate: inputs.Rate = None,
    sources: inputs.Sources = 1,
    method: Method = "auto",
    precision: Precision = "2%",
    time_limit: TimeLimit = "5s",
    seed: inputs.Seed = 0,
    report: Annotated[
        bool,
        Option("--report", help="Also draw the curve, in size.html or a NAME.html that follows."),
    ] = False,
    report_file: Annotated[Path | None, Option(hidden=True)] = None,
    as_json: inputs.AsJson = False,
    *,
    reading: ReadOptions,
) -> None:
    """Find the fewest servers, the smallest capacity or the highest rate that meets the targets."""
    from mapfit.cli.queue_text import say_sizing
    from mapfit.queues import sizing

    wanted = Queue(servers, capacity, patience, service, rate, sources)
    options = _options(service_time, method, precision, time_limit, seed)
    page = check_writable(report_file or "size.html", subject) if report or report_file else None
    arrivals = inputs.load_subject(subject, reading, seed)
    found = sizing.size(
        arrivals, target, wanted, utilization=utilization, vary=vary, curve=bool(page), **options
    )
    if as_json:
        say_json(found.summary())
    else:
        say_sizing(found)
    if page:
        from mapfit.pipeline.report.sizing import sizing_page

        write_text(page, sizing_page(found, Path(subject).name))
        complain(f"Wrote {page}")


def _options(
    times: list[str] | None, method: str, precision: str, time_limit: str, seed: int
) -> dict[str, Any]:
    if times and len(times) > 1:
        raise InputError("the service time is given twice; leave one --service-time out")
    return {
        "service_time": times[0] if times else None,
        "method": method,
        "precision": number("--precision", precision),
        "time_limit": seconds("--time-limit", time_limit),
        "seed": seed,
    }
