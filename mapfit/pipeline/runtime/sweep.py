"""What the rules ask of a config: their settings, their resources, and their inputs' state."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient, flag
from snakemake.path_modifier import PATH_MODIFIER_FLAG
from snakemake.settings.types import RerunTrigger

from mapfit.base.errors import InputError
from mapfit.base.passwords import hide_passwords
from mapfit.pipeline.config.files import find_config, load_config
from mapfit.pipeline.runtime import resources
from mapfit.pipeline.runtime.jobs import Stages
from mapfit.pipeline.runtime.plan import Plan, Values
from mapfit.pipeline.storage import folder, layout
from mapfit.pipeline.storage.receipts import receipt_holds


class Sweep:
    current: ClassVar["Sweep | None"] = None  # for `mapfit run` to sum up
    # Each follows all that it reads.
    KEYED_RULES = (
        "ingest", "window", "cycle", "replay", "ph", "representation", "d1", "fit", "reduce",
        "queue", "metric", "merge", "figures",
    )  # fmt: skip

    def __init__(self, workflow: Any, config: Mapping[str, Any], rules: Any) -> None:
        sys.argv[:] = map(hide_passwords, sys.argv)  # Snakemake logs its command line
        Sweep.current = None
        self._workflow = workflow
        self._rules = rules
        self._modified = workflow.modifier.modify_path  # by a module's `prefix`
        self.results = Path(self._modified(f"{layout.RESULTS}/"))
        self._take_charge = cache(self._prepared)
        folders = [Path(), Path(workflow.workdir_init)]
        with _refusing():
            if len(workflow.included_stack) == 1:
                # The files are read anew, since Snakemake takes a trace named `no` for False.
                files = workflow.overwrite_configfiles or [find_config(Path())]
                config = workflow.config_settings.config
            else:  # another workflow has handed over its config
                files = []
                folders += [Path(workflow.workdir_init, f).parent for f in workflow.configfiles]
            self.plan = Plan(load_config(*files, overrides=config, folders=folders))
        self.stages = Stages(self.results, self.plan.modules)
        Sweep.current = self
        found = (
            folder.truncated(self.results, self.plan.settings) if workflow.is_main_process else ()
        )
        self.damaged = [flag(str(path), PATH_MODIFIER_FLAG) for path in found]

    def settings(self, stage: str) -> Callable[[Any, Any], Values]:
        """A stage's slice of the config.

        Naming `output` keeps Snakemake from comparing it with the last run's: the key has done
        that, and the paths in it change when the folder moves.
        """
        return lambda wildcards, output: self._settings(wildcards[stage])

    def _settings(self, key: str) -> Values:
        if key not in self.plan.settings:
            raise WorkflowError(f"{key} is no key of this config, its traces and this mapfit")
        return self.plan.settings[key]

    def receipt(self, stage: str) -> str:
        return f"{layout.RESULTS}/{layout.RECEIPTS}/{stage}-{self.plan.keys[stage]}.json"

    def is_current(self, stage: str) -> bool:
        return receipt_holds(self._modified(self.receipt(stage)))

    def stored(self, pattern: Any, each: Any = None) -> Callable[..., Any]:
        """An input function for a stage file, with the job's wildcards or with those in `each`.

        That is one set of wildcards, a list of such, or a function from the job's to one set.

        Left to itself, Snakemake would redo finished jobs after a copy has changed the dates, or
        because a lost input is made again, although it comes back the same.
        """
        template = str(pattern if hasattr(pattern, "rule") else self._modified(pattern))

        def paths(wildcards: Any) -> Any:
            own = each(wildcards) if callable(each) else each or dict(wildcards.items())
            wanted = each if isinstance(each, list) else [own]
            found = [flag(template.format_map(values), PATH_MODIFIER_FLAG) for values in wanted]
            if self._take_charge() and not self._is_forced():
                kept = [ancient(path) for path in found if self._is_sound(path)]
                found = kept if len(kept) < len(found) and self._is_done(wildcards) else found
            return found if isinstance(each, list) or not found else found[0]

        return paths

    def trace_before(self, wildcards: Any) -> Values:
        """The wildcards of the trace's file that a job reads."""
        own = self._trace_key(wildcards)
        key = own if wildcards.get("ingest") else str(self.plan.traces[own][1])
        return {"made_by": self.plan.traces[key][0], "trace": wildcards.trace, "key": key}

    def _trace_key(self, wildcards: Any) -> str:
        key: str = wildcards.get("ingest") or wildcards.get("window") or wildcards.cycle
        self._settings(key)
        return key

    def _is_forced(self) -> bool:
        """With `--forcerun` and the like, dates count as in any workflow."""
        asked = self._workflow.dag_settings
        return bool(asked.forcerun or asked.forceall or asked.forcetargets)

    def _is_sound(self, path: str) -> bool:
        return path not in self.damaged and Path(path).exists()

    def _is_done(self, wildcards: Any) -> bool:
        stage = self._stage(wildcards)
        if stage is None or set(self._workflow.rerun_triggers) != {RerunTrigger.MTIME}:
            return False
        return all(map(self._is_sound, self._outputs(stage, dict(wildcards.items()))))

    def _stage(self, wildcards: Any) -> str | None:
        return next((name for name in reversed(self.KEYED_RULES) if wildcards.get(name)), None)

    def _outputs(self, stage: str, wildcards: Values) -> list[str]:
        return [str(file).format_map(wildcards) for file in getattr(self._rules, stage).output]

    def _prepared(self) -> bool:
        """Get the folder ready, as Snakemake starts to plan. A module has no `onstart` for it."""
        workflow = self._workflow
        if not workflow.is_main_process:
            return False
        stale = [stage for stage in ("publish", "report", "track") if not self.is_current(stage)]
        workflow.dag.forcefiles.update(self.damaged, map(self._modified, map(self.receipt, stale)))
        for path in self.damaged:
            print(f"warning: {path} is truncated, and will be made again", file=sys.stderr)
        if workflow.execution_settings and not workflow.dryrun:
            with _refusing():
                folder.claim(self.results)
                if "track" in stale and self.plan.config.tracking.enabled:
                    self.stages.check_store(self.plan.destination)
        return True

    def start(self) -> None:
        self.stages.start_record()

    def memory(self, wildcards: Any, attempt: int) -> int:
        return resources.memory_mb(self._workload(wildcards), attempt)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return resources.minutes(self._workload(wildcards), attempt)

    def _workload(self, wildcards: Any) -> resources.Workload:
        key = self._trace_key(wildcards)
        while earlier := self.plan.traces[key][1]:
            key = earlier
        reading = self._settings(key)
        order = wildcards.get("order", "")
        keys = wildcards.get("steps", wildcards.get("representation", "")).split("-")
        blocks = (self.plan.settings.get(key, {}).get("delta_rates", ()) for key in keys)
        return resources.Workload(
            str(self._stage(wildcards)),
            reading.get("count") or reading["source"],
            reading.get("options", {}),
            Path(self._outputs("ingest", {"trace": wildcards.trace, "ingest": key})[0]),
            max(1, *map(len, blocks)),
            int(order) if order.isdigit() else 0,
            wildcards.get("method", ""),
        )


@contextmanager
def _refusing() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
