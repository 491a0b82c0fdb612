"""Call stage functions in worker processes, and keep the table of how each call went."""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from mapfit.base.atomic import write_text
from mapfit.base.errors import InputError
from mapfit.base.fingerprint import code_fingerprint
from mapfit.pipeline.runtime import pool
from mapfit.pipeline.runtime.worker import Call
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.variables import FORMAT_VERSION
from mapfit.pipeline.tracking.destination import Destination

_HEADER = "format_version\trule\toutput\tseconds\terror\n"
failures: dict[str, str] = {}  # the messages of the jobs that failed in this process, by output


class Stages:
    """Each attribute is the function of that name in `mapfit.pipeline.stages`, plus a `log`."""

    def __init__(self, results: Path, modules: Mapping[str, set[str]]) -> None:
        self._results, self._modules = results, modules
        self._table = results / layout.JOB_LOG

    def __getattr__(self, stage: str) -> Callable[..., None]:
        return partial(self._run, stage)

    def _run(self, stage: str, *arguments: Any, log: Any, **options: Any) -> None:
        modules = sorted(self._modules.get(stage, ()))
        options = {k: list(v) if isinstance(v, list) else v for k, v in options.items()}
        code = (modules, code_fingerprint(*modules))
        function = f"mapfit.pipeline.stages.{stage}:{stage}"
        error, seconds = pool.perform(
            Call(os.getcwd(), function, arguments, options, code, str(log))
        )
        row = [FORMAT_VERSION, stage, options["output"], f"{seconds:.3f}"]
        with suppress(OSError), self._table.open("a") as table:  # the job names a full disk
            line = "\t".join(map(str, [*row, json.dumps(error) if error else ""]))
            table.write(f"{'' if table.tell() else _HEADER}{line}\n")
        failures.pop(options["output"], None)  # a retry may have succeeded
        if error:
            failures[options["output"]] = error
            raise WorkflowError(error)

    def check_store(self, to: Destination) -> None:
        if to.uri or (self._results / layout.DATABASE).exists():
            call = Call(
                os.getcwd(), "mapfit.pipeline.tracking.store:check", (to, self._results), {}
            )
            if error := pool.perform(call).error:
                raise InputError(error)

    def start_record(self) -> None:
        """Begin this run's table. Failing here names a full disk before any work is done."""
        try:
            write_text(self._table, _HEADER)
        except InputError as error:
            failures[layout.JOB_LOG] = str(error)
            raise WorkflowError(str(error)) from None

    def recorded_errors(self, directory: Path) -> list[str]:
        """Why jobs failed, also on other machines. A later success clears an error."""
        try:
            lines = (directory / self._table).read_text().splitlines()[1:]
            last = {row[2]: row[4] for row in (line.split("\t") for line in lines)}
            return [json.loads(error) for error in last.values() if error]
        except (OSError, ValueError, IndexError):
            return []
