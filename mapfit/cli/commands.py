"""The commands, by what a user wants to do, each with an example."""

from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand, TyperGroup

from mapfit.cli import (
    export_commands,
    fit_command,
    model_commands,
    ph_command,
    queue_commands,
    schedule_command,
    sweep_commands,
)

# The example's arguments follow each command.
COMMANDS: dict[str, dict[Callable[..., None], str]] = {
    "Look at a log and fit a model": {
        export_commands.example: "-o requests.csv",
        model_commands.describe: "requests.csv",
        fit_command.fit: "requests.csv --service-column service -o model.json",
    },
    "Ask about a queue": {
        queue_commands.queue: "model.json --servers 16 --capacity 100",
        queue_commands.size: 'model.json --target "p95_wait<=2s"',
        schedule_command.schedule: 'calls.csv --service-time 4min --target "p90_wait<=30s"',
    },
    "Hand a model to other tools": {
        export_commands.sample: "model.json --duration 10min --times -o load.csv",
        export_commands.convert: "model.json -o model.mat",
    },
    "Work with distributions and representations": {
        ph_command.ph: "requests.csv --order 3 -o ph.json",
        model_commands.represent: "ph.json --method rho-max -o flexible.json",
        export_commands.coxian: "ph.json",
        model_commands.reduce: "model.json --method decomposed -o small.json",
    },
    "Compare many fits in a sweep": {
        sweep_commands.init: "requests.csv -d sweep",
        sweep_commands.run: "-d sweep --cores 4",
        sweep_commands.compare: "-d sweep",
        sweep_commands.diff: "september october -d sweep",
        sweep_commands.ui: "-d sweep",
        sweep_commands.track: "-d sweep",
        sweep_commands.clean: "-d sweep --dry-run",
    },
}


class Overview(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for purpose, commands in COMMANDS.items():
            names = [command.__name__ for command in commands]
            lines = [(self.commands[name].help or "").partition("\n\n")[0] for name in names]
            with formatter.section(purpose):
                formatter.write_dl([(f"{n:<9}", x) for n, x in zip(names, lines, strict=True)])


class Sectioned(TyperCommand):
    """Its options stand under the headings that they name, and its example is never wrapped."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections.setdefault(heading(parameter), []).append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        formatter.write(f"\nExample:\n  {self.epilog}\n")


def heading(parameter: Any) -> str:
    default = "Arguments" if parameter.param_type_name == "argument" else "Options"
    return getattr(parameter, "rich_help_panel", None) or default
