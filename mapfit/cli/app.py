"""The command's entry point."""

import os
import sys
import warnings

import typer

from mapfit.base.errors import MapfitError, MapfitWarning
from mapfit.base.garbage import skip_the_last_collection
from mapfit.cli.commands import COMMANDS, Overview, Sectioned
from mapfit.cli.console import complain, show_progress, show_warning
from mapfit.version import __version__

app = typer.Typer(
    cls=Overview,
    epilog="`mapfit COMMAND --help` gives a command's options and an example.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_PASSED_ON = {"run": {"allow_extra_args": True, "ignore_unknown_options": True}}
for commands in COMMANDS.values():
    for command, example in commands.items():
        app.command(
            cls=Sectioned,
            epilog=f"mapfit {command.__name__} {example}",
            context_settings=_PASSED_ON.get(command.__name__),
        )(command)


@app.callback(invoke_without_command=True)
def options(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Learn the bursts in a log of arrivals, and find the servers or the buffer that they need."""
    if version:
        print(f"mapfit {__version__}")
        raise typer.Exit


def _for_typer(words: list[str]) -> list[str]:
    """Typer would swallow a `--` meant for Snakemake, and has no option with an optional value."""
    if words[:1] == ["run"] and "--" in words:
        return [*words[: words.index("--")], "--", *words[words.index("--") :]]
    named = [
        words[:1] in (["fit"], ["size"], ["schedule"]) and word.lower().endswith((".html", ".htm"))
        for word in [*words[1:], ""]
    ]
    return [
        "--report-file" if word == "--report" and page else word
        for word, page in zip(words, named, strict=False)
    ]


def main() -> None:
    skip_the_last_collection()
    warnings.simplefilter("always", MapfitWarning)
    warnings.showwarning = show_warning
    try:
        with show_progress():
            app(_for_typer(sys.argv[1:]), prog_name="mapfit")
    except MapfitError as error:
        complain(f"error: {error}")
        sys.exit(2)
    except MemoryError:
        complain("error: out of memory; use --head, a lower order or a larger machine")
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader has left
