"""The commands that hand a model to other tools."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mapfit.base.atomic import check_writable
from mapfit.base.errors import check_count
from mapfit.base.wall_clock import WEEK
from mapfit.cli import inputs
from mapfit.cli.console import complain, say, say_json, say_table
from mapfit.export.workload import write_sample
from mapfit.models.clocked import ClockedMAP
from mapfit.models.coxian import coxian_form
from mapfit.models.example import example_model, example_weeks
from mapfit.models.files import (
    check_model_output,
    load_as,
    load_model,
    load_with_provenance,
    save_model,
)
from mapfit.models.ph import PH

ModelFile = Annotated[Path, Argument(metavar="MODEL", show_default=False)]


def example(
    output: inputs.Output,
    weeks: Annotated[
        int | None,
        Option(help="Write so many weeks of a help line's calls instead, with dates."),
    ] = None,
    seed: inputs.Seed = 0,
) -> None:
    """Write a made-up log of requests to try mapfit on."""
    if weeks is None:
        written = write_sample(example_model(), output, duration="3h", times=True, seed=seed)
    else:
        length = check_count("--weeks", weeks, high=520) * WEEK
        written = write_sample(example_weeks(), output, duration=length, times=True, seed=seed)
    complain(f"Wrote {written:,} arrivals to {output}")


def sample(
    model: ModelFile,
    output: inputs.Output,
    count: Annotated[
        int | None, Option("--count", "-n", help="The number of arrivals.", show_default=False)
    ] = None,
    duration: Annotated[
        str | None, Option(metavar="TIME", help="In place of a count: a time, such as 90s or 2h.")
    ] = None,
    rate: Annotated[
        float | None, Option(help="Speed the traffic up or down to so many arrivals a second.")
    ] = None,
    times: Annotated[
        bool, Option("--times", help="Write each arrival's time, in seconds or as a date-time.")
    ] = False,
    start: Annotated[
        str | None,
        Option("--from", metavar="DATE", help="When to start.  [default: a model's own first day]"),
    ] = None,
    seed: inputs.Seed = 0,
) -> None:
    """Draw arrivals from a model, for a simulator or a load test.

    They are gaps in seconds, with service times and classes if the model has any. The output's
    suffix chooses .csv, .tsv, .jsonl or text, which .gz may follow, or .npy, .npz or .mat.
    """
    check_writable(output, model)
    loaded = load_model(model)
    if start and not times and not isinstance(loaded, ClockedMAP):
        inputs.unused(["from"], "the model has no clock, and no --times are written")
    written = write_sample(
        loaded, output, count, duration=duration, rate=rate, times=times, start=start, seed=seed
    )
    complain(f"Wrote {written:,} arrivals to {output}")


def coxian(
    ph: Annotated[Path, Argument(metavar="PH.json", show_default=False)],
    as_json: inputs.AsJson = False,
) -> None:
    """Print a PH in Coxian form: each phase's rate, and the probability of going on from it."""
    form = coxian_form(load_as(PH, ph))
    rates, onward = form.rates.tolist(), form.continuation.tolist()
    if as_json:
        say_json({"rates": rates, "continuation": onward})
    else:
        rows = zip(range(1, len(rates) + 1), map(repr, rates), map(repr, onward), strict=True)
        say_table([("phase", "rate", "continuation"), *rows])


def convert(model: ModelFile, output: inputs.Output) -> None:
    """Copy a model between JSON, MATLAB's .mat (KPC-Toolbox's {D0, D1} cell) and .npz."""
    check_model_output(output)
    loaded, provenance = load_with_provenance(model)
    save_model(loaded, output, provenance)
    say(f"Wrote {output}")
