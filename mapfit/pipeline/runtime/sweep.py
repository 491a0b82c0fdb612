"""What the Snakefile needs: each rule's files, and a way to run its jobs."""

import atexit
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient

from mapfit.errors import InputError
from mapfit.pipeline.config.files import check_config, read_settings
from mapfit.pipeline.runtime import folder, resources
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.runtime.plan import Plan
from mapfit.pipeline.runtime.pool import Pool
from mapfit.pipeline.storage import layout


class Sweep:
    """Attributes:
    current: the sweep that this process has loaded, for `mapfit run` to sum up.
    failures: the messages of the jobs that failed in this process, by output.
    """

    current: ClassVar["Sweep | None"] = None
    failures: ClassVar[dict[str, str]] = {}

    def __init__(self, workflow: Any, settings: Mapping[str, Any], default_config: Path) -> None:
        Sweep.current = self
        self.dry_run = bool(workflow.output_settings.dryrun)
        files = list(workflow.overwrite_configfiles or ())
        try:
            if not files:
                settings = {**read_settings(default_config), **settings}
            source = Path(files[-1] if files else default_config)
            self.plan = Plan(check_config(settings, source.parent, str(source)))
            if workflow.is_main_process:
                self._take_charge()
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        self._by_key = {(job.rule, job.key): job for job in self.plan.jobs.values()}
        self._pool = Pool()
        atexit.register(self._pool.close)

    def _take_charge(self) -> None:
        if self.dry_run and not Path(layout.RESULTS).exists():
            return
        try:
            folder.claim()
        except InputError:
            if not self.dry_run:  # looking at a live run does no harm
                raise
        else:
            folder.mend(self.plan)

    @property
    def targets(self) -> list[str]:
        """Every file, so that a lost stage file is made again even if its results exist."""
        return [ancient(output) for output in self.plan.jobs]

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        """The stage files that a job reads. Its key follows their content, so dates do not matter.

        A trace file is not listed: its hash is in the key, and its path may hold braces.
        """

        def paths(wildcards: Any) -> list[str]:
            job = self._job(rule, wildcards)
            inputs = [path for path in job.inputs.values() if path in self.plan.jobs]
            # A lost input comes back the same, so a finished job need not follow it.
            done = Path(job.output).exists()
            return [ancient(path) for path in inputs if not done or Path(path).exists()]

        return paths

    def start(self) -> None:
        try:
            folder.start_record()
        except InputError as error:
            self.failures[layout.JOB_LOG] = str(error)
            raise WorkflowError(str(error)) from None

    def memory(self, rule: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: resources.memory_mb(
            self._job(rule, wildcards), self.plan.jobs, attempt
        )

    def minutes(self, rule: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: resources.minutes(
            self._job(rule, wildcards), self.plan.jobs, attempt
        )

    def only(self, rule: str) -> Job | None:
        """The job of a rule that has at most one."""
        return next((job for job in self.plan.jobs.values() if job.rule == rule), None)

    def _job(self, rule: str, wildcards: Any) -> Job:
        key = wildcards.get("key")
        job = self._by_key.get((rule, key)) if key else self.only(rule)
        if job is None:
            raise WorkflowError(f"the config has no such {rule} job")
        return job

    def run(self, rule: str, wildcards: Any) -> None:
        job = self._job(rule, wildcards)
        outcome = self._pool.perform(job)
        folder.record(job, outcome)
        self.failures.pop(job.output, None)  # a retry may have succeeded
        if outcome.error is not None:
            self.failures[job.output] = outcome.error
            raise WorkflowError(outcome.error)
