"""Take charge of a run's folder: keep other runs out, and clear away what is damaged."""

import json
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from mapfit.atomic import PARTIAL_SUFFIX, exclusive, write_text
from mapfit.errors import InputError
from mapfit.pipeline.runtime.job import Job
from mapfit.pipeline.runtime.plan import Plan
from mapfit.pipeline.runtime.pool import Outcome
from mapfit.pipeline.storage import layout
from mapfit.pipeline.storage.receipts import receipt_holds
from mapfit.pipeline.storage.variables import FORMAT_VERSION

_held = ExitStack()  # the lock lasts as long as the process


def claim() -> None:
    """Lock the results in the current folder."""
    try:
        Path(layout.RESULTS).mkdir(exist_ok=True)
        _held.enter_context(exclusive(Path(layout.LOCK), wait=False))
    except BlockingIOError:
        raise InputError(
            f"another mapfit run is using {Path(layout.RESULTS).absolute()}; "
            "wait for it to end, or choose another folder with -d"
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write to {Path(layout.RESULTS).absolute()}: {error.strerror}"
        ) from None


def mend(plan: Plan) -> None:
    """Remove half-written and truncated files, so that their jobs run again."""
    for leftover in Path(layout.RESULTS).rglob(f".*{PARTIAL_SUFFIX}*"):
        leftover.unlink(missing_ok=True)
    for output in filter(Path.exists, map(Path, plan.jobs)):
        if output.suffix == ".nc" and not is_whole(output):
            print(
                f"warning: {output} is truncated or damaged, and will be made again",
                file=sys.stderr,
            )
            output.unlink()
        elif output.suffix == ".json" and not receipt_holds(output):
            output.unlink()


def start_record() -> None:
    """Begin this run's table of jobs. Failing here names a full disk before any work is done."""
    write_text(layout.JOB_LOG, "format_version\trule\toutput\tseconds\terror\n")


def record(job: Job, outcome: Outcome) -> None:
    fields = [
        FORMAT_VERSION,
        job.rule,
        job.output,
        f"{outcome.seconds:.3f}",
        json.dumps(outcome.error) if outcome.error else "",
    ]
    with suppress(OSError), Path(layout.JOB_LOG).open("a") as table:  # the job names a full disk
        table.write("\t".join(map(str, fields)) + "\n")


def recorded_errors(directory: Path) -> list[str]:
    """Why jobs failed in the last run, also on other machines. A later success clears an error."""
    try:
        rows = [
            line.split("\t") for line in (directory / layout.JOB_LOG).read_text().splitlines()[1:]
        ]
        return [json.loads(error) for error in {row[2]: row[4] for row in rows}.values() if error]
    except (OSError, ValueError, IndexError):
        return []


def is_whole(path: Path) -> bool:
    """Whether an HDF5 file is as long as its superblock says. Opening it would take far longer."""
    with path.open("rb") as handle:
        head = handle.read(48)
    if len(head) < 48 or not head.startswith(b"\x89HDF\r\n\x1a\n"):
        return False
    at = {0: 40, 2: 28, 3: 28}.get(head[8])  # of the end-of-file address, by version
    return at is None or int.from_bytes(head[at : at + 8], "little") <= path.stat().st_size
