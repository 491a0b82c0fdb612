"""The commands that run a sweep and show its results."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mapfit.cli.console import complain, say, say_table
from mapfit.pipeline import layout
from mapfit.traces.summary import reading_summary

_TOP_ROWS = 5


def run(
    context: typer.Context,
    directory: Annotated[
        Path, Option("--directory", "-d", help="Results go to this folder's results/.")
    ] = Path(),
) -> None:
    """Run a sweep: mapfit run [CONFIG] [-d DIR] [any Snakemake option].

    Only what has changed is computed. Without CONFIG it takes the folder's config.yaml or
    config/config.yaml, or else the demo. Try -n for a dry run and --cores N to limit the load.
    """
    from mapfit.pipeline.launch import find_config, launch

    arguments = list(context.args)
    named = bool(arguments) and not arguments[0].startswith("-")
    config = Path(arguments.pop(0)) if named else find_config(directory)
    if not named:
        complain(f"Using the config {config}")
    folder = directory.absolute()
    outcome = launch(config, folder, arguments)
    if not outcome.succeeded:
        raise typer.Exit(1)
    if outcome.complete:
        _summarise(folder, directory)


def _summarise(folder: Path, shown: Path) -> None:
    from mapfit.pipeline.results import open_results
    from mapfit.pipeline.variables import FAILED

    results = open_results(folder / layout.GRID)
    for name, source, count in results.readings():
        complain(f"{name}: {reading_summary(source, count)}")
    failed = results.cells[results.cells.status == FAILED]
    for (trace, reason), cells in failed.groupby(["trace", "reason"], sort=False):
        complain(f"warning: {trace}: {len(cells)} of the cells failed in {reason}")
    top = results.leaderboard[results.leaderboard["rank"] <= _TOP_ROWS]
    for trace, row in results.best_rows().items():
        for remark in results.warnings(row):
            complain(f"warning: {trace}: {remark}")
    if len(top):
        labels = ["trace", "rank", "fitter", "phases", "method", "delta_rate", *results.axes]
        figures = [
            name
            for name in ("queue_error", "in_sample", "parts_error", "p99_error", "kolmogorov")
            if name in top
        ]
        shown_rows = top.round(dict.fromkeys(figures, 3)).assign(
            in_sample=top.in_sample.map({0: "no", 1: "yes"})
        )
        say(f"Leaderboard ({len(results.leaderboard)} models; a queue error of 1 is perfect)")
        say_table([labels + figures, *shown_rows[labels + figures].itertuples(index=False)])
    else:
        complain("warning: no model could be fitted")
    say(f"\nResults are in {shown / layout.RESULTS}: grid.nc, leaderboard.csv, best/ and mlflow.db")
