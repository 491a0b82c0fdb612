"""Start Snakemake on a config."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from mapfit.atomic import write_text
from mapfit.errors import InputError, MapfitError
from mapfit.fingerprint import PACKAGE
from mapfit.pipeline.config.files import load_config
from mapfit.pipeline.runtime import interrupts
from mapfit.pipeline.runtime.chatter import Chatter, wants_detail
from mapfit.pipeline.runtime.folder import recorded_errors
from mapfit.pipeline.runtime.job import digest
from mapfit.pipeline.runtime.pool import INTERRUPTED
from mapfit.pipeline.storage import layout

# The Snakefile, `workflow/` and `config/` lie inside a wheel, and beside the package in a checkout.
HOME = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parent
PROFILES = HOME / "workflow" / "profiles"
_MOST_CAUSES = 5
DEMO = HOME / "config" / "config.yaml"


class Launched(NamedTuple):
    succeeded: bool
    complete: bool  # every result is up to date, and the options asked for nothing else


def find_config(directory: Path) -> Path:
    """The config to use when none is named: the folder's own, or else the demo."""
    candidates = (
        base / name
        for base in (directory, Path())
        for name in ("config.yaml", "config/config.yaml")
    )
    return next((path for path in candidates if path.is_file()), DEMO)


def launch(config_path: Path, directory: Path, arguments: Sequence[str]) -> Launched:
    """Run Snakemake in this process, so that a signal to it reaches the scheduler itself.

    Raises:
        InputError: for a bad config, or with the cause of a failed job.
    """
    checked = load_config(config_path).model_dump_json()
    # Cluster jobs read the config again; this copy cannot change under them.
    copy = (directory / layout.SCRATCH / f"config-{digest(checked)}.json").absolute()
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {directory}: {error.strerror}") from None
    if not copy.exists():
        write_text(copy, checked)

    from snakemake import cli
    from snakemake.logging import logger

    from mapfit.pipeline.runtime.sweep import Sweep

    # The later profile wins, so a user's own one can change any of the defaults.
    own = [
        "--configfile",
        str(copy),
        "--snakefile",
        str(HOME / "Snakefile"),
        "--workflow-profile",
        "none",
    ]
    own += ["--profile", str(PROFILES / "default"), "--directory", str(directory.absolute())]
    chatter = Chatter(Sweep.failures)
    if not wants_detail(arguments):
        logger.addFilter(chatter)
    status: object = 0
    interrupts.watch()
    try:
        cli.main([*own, *_with_bundled_profile(arguments)])
    except SystemExit as stop:
        status = stop.code
    except KeyboardInterrupt:
        interrupts.noticed.set()
    sweep = Sweep.current
    elsewhere = recorded_errors(directory) if status == 1 and sweep and not sweep.dry_run else []
    causes = list(
        dict.fromkeys([*Sweep.failures.values(), *elsewhere, *filter(None, [chatter.trouble])])
    )
    if interrupts.noticed.is_set() or INTERRUPTED in causes:
        print(
            "Interrupted. Finished jobs are kept, and the same command goes on from there.",
            file=sys.stderr,
        )
        raise SystemExit(128 + signal.SIGINT)
    if causes:
        raise InputError("\n".join(causes[:_MOST_CAUSES]))
    if status not in (0, 1):
        raise SystemExit(status)
    current = sweep and all((directory / path).exists() for path in sweep.plan.jobs)
    return Launched(
        status == 0, bool(current) and (not wants_detail(arguments) or "--verbose" in arguments)
    )


def _with_bundled_profile(arguments: Sequence[str]) -> list[str]:
    """`--profile slurm` is the bundled profile; write `./slurm` for a folder of that name."""
    words = [word for a in arguments for word in (a.split("=") if a == "--profile=slurm" else [a])]
    for i, word in enumerate(words):
        if i and word == "slurm" and words[i - 1] in ("--profile", "--workflow-profile"):
            if find_spec("snakemake_executor_plugin_slurm") is None:
                raise InputError(
                    "the slurm profile needs Snakemake's Slurm plugin; "
                    "install mapfit with its extra `slurm`"
                )
            words[i] = str(PROFILES / "slurm")
    return words


def run(
    config: str | os.PathLike[str],
    directory: str | os.PathLike[str] = ".",
    snakemake_options: Sequence[str] = (),
) -> Path:
    """Do what `mapfit run` does, in a process of its own, and return the results' folder."""
    load_config(config)
    command = [
        sys.executable,
        "-m",
        "mapfit",
        "run",
        os.path.abspath(config),
        "-d",
        os.path.abspath(directory),
    ]
    if subprocess.run([*command, *snakemake_options], stdout=subprocess.DEVNULL).returncode:
        raise MapfitError("the sweep did not finish; its messages on standard error give the cause")
    return Path(directory) / layout.RESULTS
