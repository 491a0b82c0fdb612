"""Start Snakemake on a config."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from mapfit.base.atomic import write_text
from mapfit.base.errors import InputError, MapfitError
from mapfit.base.garbage import collect_rarely
from mapfit.pipeline.config.files import DEMO, HOME, find_config, load_config
from mapfit.pipeline.runtime import interrupts
from mapfit.pipeline.runtime.chatter import Chatter, wants_detail
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.keys import digest

PROFILES = HOME / "workflow" / "profiles"
_OWN_PROFILE = Path("profiles/default")
_MOST_CAUSES = 5


class Published(NamedTuple):
    """Whether the folder has each for this config, after a run that was asked for nothing else."""

    grid: bool
    report: bool


def snakefile() -> str:
    """The path of mapfit's Snakefile, for a `module` in a workflow of your own."""
    return str(HOME / "Snakefile")


def launch(
    config: Path | None,
    directory: Path,
    arguments: Sequence[str],
    on_spare_cores: Callable[[int], None],
) -> Published:
    """Run Snakemake in this process, so that a signal to it reaches the scheduler itself.

    If the jobs run on several cores of this machine, `on_spare_cores` first gets their number.

    Raises:
        InputError: for a bad config, or with the cause of a failed job.
    """
    interrupts.watch()
    collect_rarely()
    from snakemake import cli
    from snakemake.exceptions import print_exception
    from snakemake.logging import logger

    from mapfit.pipeline.runtime import jobs, pool
    from mapfit.pipeline.runtime.sweep import Sweep

    parser, options = _parsed(["--directory", str(directory), *arguments])
    options.configfile = [*([config] if config else []), *(options.configfile or ())]
    ours = Path(options.snakefile).resolve() == Path(snakefile()).resolve()
    if ours:
        options.configfile, options.config = [_frozen_config(options, directory)], None
    chatter = Chatter(jobs.failures)
    succeeded = False
    if not wants_detail(arguments):
        logger.addFilter(chatter)
    if _has_spare_cores(options, arguments):
        on_spare_cores(options.cores)
    try:
        succeeded = cli.args_to_api(options, parser)
    except KeyboardInterrupt:
        interrupts.noticed.set()
    except Exception as error:
        print_exception(error)
    sweep = Sweep.current
    errors: list[str | None] = list(jobs.failures.values())
    if sweep and not succeeded and not options.dryrun:
        errors += sweep.stages.recorded_errors(directory)
    errors.append(chatter.trouble)
    causes = list(dict.fromkeys(filter(None, errors)))
    if interrupts.noticed.is_set() or pool.INTERRUPTED in causes:
        message = "Interrupted. Finished jobs are kept, and the same command goes on from there."
        print(message, file=sys.stderr)
        raise SystemExit(128 + signal.SIGINT)
    if causes:
        raise InputError("\n".join(causes[:_MOST_CAUSES]))
    if not succeeded:
        raise SystemExit(1)
    os.chdir(directory)
    plain = ours and (options.verbose or not wants_detail(arguments))
    grid = bool(plain and sweep and not sweep.remote and sweep.is_current("publish"))
    return Published(grid, bool(grid and sweep and sweep.is_current("report")))


def takes_all_cores(arguments: Sequence[str]) -> bool:
    """Whether that is certain without Snakemake's parser, since only mapfit's profile has a say."""
    return not (arguments or os.environ.get("SNAKEMAKE_PROFILE") or _has_own_profile())


def _has_own_profile() -> bool:
    return _OWN_PROFILE.is_dir() and not _OWN_PROFILE.samefile(PROFILES / "default")


def _has_spare_cores(options: Any, arguments: Sequence[str]) -> bool:
    is_local = options.executor in (None, "local")
    return is_local and (options.cores or 1) > 1 and not wants_detail(arguments)


def _parsed(arguments: list[str]) -> tuple[Any, Any]:
    """Snakemake's reading of the arguments, with mapfit's default profile below all others."""
    from snakemake import cli

    asked = cli.get_argument_parser().parse_args(arguments)
    profiles = [name for name in asked.profile or () if name != "none"]
    if asked.workflow_profile not in (None, "none"):
        profiles.append(asked.workflow_profile)
    elif not asked.workflow_profile and _has_own_profile():
        profiles.append(str(_OWN_PROFILE))
    parser = cli.get_argument_parser([PROFILES / "default", *map(_located, profiles)])
    # A profile's words are appended, and after a `--` they would be taken for targets.
    end = arguments.index("--") if "--" in arguments else len(arguments)
    options = parser.parse_args(arguments[:end])
    options.targets = [*options.targets, *arguments[end + 1 :]]
    options.snakefile = options.snakefile or snakefile()
    return parser, options


def _located(profile: str) -> Path | str:
    """`slurm` is the bundled profile; write `./slurm` for a folder of that name."""
    if profile != "slurm":
        return Path("profiles", profile) if Path("profiles", profile).is_dir() else profile
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError(
            "the slurm profile needs Snakemake's Slurm plugin; add mapfit's extra `slurm`"
        )
    return PROFILES / "slurm"


def _frozen_config(options: Any, directory: Path) -> Path:
    """A checked copy, which Snakemake can parse and which cannot change under queued jobs."""
    from snakemake.cli import parse_config

    files = options.configfile or [find_config(directory)]
    if not options.configfile:
        print(
            f"Using the {'demo' if files[0].resolve() == DEMO else 'config'} {files[0]}",
            file=sys.stderr,
        )
    try:
        overrides = parse_config(options.config)
    except ValueError:  # its message would repeat the entry, which may hold a password
        raise InputError("--config needs NAME=VALUE, as in orders=[4]") from None
    config = load_config(*files, overrides=overrides, folders=[directory, Path()])
    if config.tracking.uri:  # it may hold a password, so it goes by the environment
        os.environ["MLFLOW_TRACKING_URI"] = config.tracking.uri
    text = config.model_dump_json(exclude={"tracking": {"uri"}})
    copy = (directory / layout.SCRATCH / f"config-{digest(text)}.json").absolute()
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {directory}: {error.strerror}") from None
    if not copy.exists():
        write_text(copy, text)
    return copy


def run(
    config: str | os.PathLike[str],
    directory: str | os.PathLike[str] = ".",
    snakemake_options: Sequence[str] = (),
) -> Path:
    """Do what `mapfit run` does, in a process of its own, and return the results' folder."""
    load_config(config)
    words = ["run", os.path.abspath(config), "-d", os.path.abspath(directory), *snakemake_options]
    if subprocess.run(
        [sys.executable, "-m", "mapfit", *words], stdout=subprocess.DEVNULL
    ).returncode:
        raise MapfitError(
            "the sweep failed, at least in part; its messages on standard error give the cause"
        )
    return Path(directory) / layout.RESULTS
