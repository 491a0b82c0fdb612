"""The commands that run a sweep and show its results."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from mapfit.base.atomic import write_text
from mapfit.base.errors import InputError
from mapfit.cli.console import say, say_json, say_table
from mapfit.cli.inputs import AsJson
from mapfit.cli.warm_up import FOR_A_SWEEP, announce_compiling, start_helpers
from mapfit.pipeline.storage import layout

Folder = Annotated[Path, Option("--directory", "-d", help="The folder that holds results/.")]


def run(
    context: typer.Context,
    directory: Folder = Path(),
) -> None:
    """Run a sweep, and compute only what has changed.

    The full form is `mapfit run [CONFIG] [-d DIR] [Snakemake's targets and options]`. Without
    CONFIG it takes the folder's config.yaml or config/config.yaml, or else the demo.
    Try -n for a dry run and --cores N to limit the load.
    """
    from mapfit.pipeline.runtime.launch import launch, takes_all_cores

    arguments, folder = list(context.args), directory.absolute()
    position = _position_of_config(arguments)
    config = None if position is None else Path(arguments.pop(position))
    if takes_all_cores(arguments):
        start_helpers(FOR_A_SWEEP)  # while Snakemake is still loading
    published = launch(config, folder, arguments, _warm_up)
    if not published.grid:
        return
    from mapfit.cli.sweep_text import say_results
    from mapfit.pipeline.storage.results import open_results
    from mapfit.report.study import gathered

    results = open_results(folder / layout.RESULTS / layout.GRID)
    if published.report:
        say_results(results)
        say(
            f"\nResults are in {directory / layout.RESULTS}: open report.html. "
            "The best models are in best/."
        )
    if failed := results.failed_traces:
        count = f"{len(failed)} of {results.traces.trace.size} traces failed"
        raise InputError("\n".join([f"{count}; the rest is published.", *gathered(failed.items())]))


def _warm_up(cores: int) -> None:
    announce_compiling()
    start_helpers(FOR_A_SWEEP, cores)


def _position_of_config(words: list[str]) -> int | None:
    """It is a YAML file that is no option's value, or a first word that is no rule or result."""
    option = ""
    for i, word in enumerate(words):
        option = word if word.startswith("-") else option
        taken = option.startswith("--configfile") or (i > 0 and words[i - 1].endswith("profile"))
        if word.lower().endswith((".yaml", ".yml")) and "=" not in word and not taken:
            return i
    if not words or words[0].startswith("-") or {"-s", "--snakefile"} & set(words):
        return None
    first = Path(words[0])
    return 0 if (first.suffix or first.is_file()) and layout.RESULTS not in first.parts else None


def init(
    traces: Annotated[
        list[Path] | None, Argument(metavar="[TRACE]...", help="By default a sampled one.")
    ] = None,
    directory: Folder = Path(),
) -> None:
    """Write a commented config.yaml, ready to run."""
    from mapfit.pipeline.config.docs import commented_config
    from mapfit.pipeline.config.files import DEMO

    target, example = directory / "config.yaml", directory / "example-map.json"
    if target.exists():
        raise InputError(f"{target} exists already, and was left as it is")
    entries: dict[str, dict[str, str]] = {}
    for path in traces or ():
        if not path.is_file():
            raise InputError(f"the trace {path} does not exist")
        name = path.name.partition(".")[0] or "trace"
        entries[f"{name}-{len(entries) + 1}" if name in entries else name] = {
            "path": os.path.relpath(path, directory)
        }
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {directory}: {error.strerror}") from None
    if not entries and not example.exists():
        write_text(example, (DEMO.parent / "models/bursty.json").read_text(encoding="utf-8"))
    write_text(target, commented_config(entries or {"example": {"model": example.name}}))
    there = "" if directory == Path() else f" -d {shlex.quote(str(directory))}"
    say(f"Wrote {target}. Edit it, and start the sweep with `mapfit run{there}`.")


def compare(
    directory: Folder = Path(),
    markdown: Annotated[bool, Option("--markdown", help="Print a Markdown table.")] = False,
) -> None:
    """Print the config's `known` values, such as a paper's, beside the computed ones."""
    from mapfit.pipeline.stages.known import HEADER, as_markdown, side_by_side
    from mapfit.pipeline.storage.results import open_results

    if not (pairs := list(side_by_side(open_results(directory)))):
        raise InputError("the sweep's config has no `known` values; see docs/papers.md")
    if markdown:
        say(as_markdown(pairs))
    else:
        say_table([HEADER, *pairs])


def diff(
    before: Annotated[str, Argument(metavar="SWEEP", help="A sweep's name, key or grid file.")],
    after: Annotated[str, Argument(metavar="SWEEP", help="The one to compare it with.")],
    directory: Folder = Path(),
    as_json: AsJson = False,
) -> None:
    """Say what changed between two sweeps, in the config, the traces, the code and the figures."""
    from mapfit.cli.sweep_text import say_difference
    from mapfit.pipeline.storage.differences import diff_sweeps

    found = diff_sweeps(before, after, directory)
    if as_json:
        say_json(found.summary())
    else:
        say_difference(found)


def track(
    directory: Folder = Path(),
    uri: Annotated[
        str | None,
        Option(help="A tracking URI.  [default: $MLFLOW_TRACKING_URI, or results/mlflow.db]"),
    ] = None,
    experiment: Annotated[
        str | None, Option(help="The experiment.  [default: $MLFLOW_EXPERIMENT_NAME, or mapfit]")
    ] = None,
) -> None:
    """Log all of the folder's sweeps to MLflow, also those that ran with tracking off."""
    from mapfit.pipeline.tracking.destination import Destination
    from mapfit.pipeline.tracking.runs import log_sweeps, stored_sweeps

    _enter(directory)
    results = Path(layout.RESULTS)
    log_sweeps(stored_sweeps(results), Destination.of(uri, experiment), results)
    say("MLflow holds every sweep of this folder.")


def clean(
    directory: Folder = Path(),
    dry_run: Annotated[
        bool, Option("--dry-run", "-n", help="List the files, and remove nothing.")
    ] = False,
) -> None:
    """Remove the cached stage files that none of the sweeps in results/sweeps needs."""
    from mapfit.pipeline.storage.clean import clean as remove_spare_files

    _enter(directory)
    spare = remove_spare_files(Path(layout.RESULTS), dry_run)
    for path in spare if dry_run else ():
        say(str(directory / path))
    size = f"{len(spare):,} files, {sum(spare.values()) / 1e6:,.1f} MB"
    say(f"Would remove {size}." if dry_run else f"Removed {size}.")


def ui(
    directory: Folder = Path(),
    port: Annotated[int, Option(min=1, max=65535, help="The port, on loopback.")] = 5000,
    browser: Annotated[bool, Option(help="Open a browser, when started from a terminal.")] = True,
) -> None:
    """Serve MLflow's UI on the results, for this machine only."""
    from mapfit.pipeline.tracking.server import serve

    _enter(directory)
    serve(port, browser and sys.stdout.isatty(), say)


def _enter(directory: Path) -> None:
    if not (directory / layout.RESULTS).is_dir():
        raise InputError(
            f"there are no results in {directory.absolute()}; "
            "make them with `mapfit run`, or name their folder with -d"
        )
    os.chdir(directory)
