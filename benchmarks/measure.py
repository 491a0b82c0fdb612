"""Timing, memory, and the real traces."""

import io
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

import mapfit

T = TypeVar("T")
ROOT = Path(__file__).parent.parent
TRACES = Path(os.environ.get("MAPFIT_TRACES", ROOT.parent / "shared" / "traces"))
against: str | None = None  # the commit that `--against` names

# A child inherits its parent's peak memory, so a small process in between does the measuring.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Usage(NamedTuple):
    wall: float
    cpu: float
    megabytes: float  # of the largest single process


def real_trace(name: str) -> Path:
    if not (TRACES / name).is_file():
        sys.exit(f"this benchmark needs the trace {name}; set MAPFIT_TRACES to its folder")
    return TRACES / name


def seven_traces() -> dict[str, mapfit.Trace]:
    files = {
        "bc-paug89": ("bc-paug89.txt.gz", {}),
        "bc100k": ("bc-paug89.txt.gz", {"head": 100_000}),
        "dec-pkt-1-udp": ("dec-pkt-1-udp.mat", {}),
        "azure-llm-code": ("azure-llm-code.csv", {}),
        "azure-llm-conversation": ("azure-llm-conversation.csv", {}),
        "philly": ("philly-gpu-jobs.csv.gz", {"column": "timestamp"}),
        "websearch": ("websearch-io.txt.gz", {"column": 1, "unit": "ns"}),
    }
    return {name: mapfit.read_trace(real_trace(file), **how) for name, (file, how) in files.items()}


def geometric_mean(values: np.ndarray) -> float:
    return float(np.exp(np.log(values).mean()))


def factor(ours: ArrayLike, theirs: ArrayLike) -> float:
    """By which they typically differ, either way."""
    return float(np.exp(np.abs(np.log(np.divide(ours, theirs))).mean()))


def cpu_time(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least CPU seconds over the repeats, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def earlier() -> Path | None:
    """The code of the commit that `--against` names, unpacked from git."""
    if against is None:
        return None
    home = ROOT / "build" / against
    if not home.exists():
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", against])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(home)
    return home


def python(*arguments: object, home: Path = ROOT) -> Usage:
    """What a fresh interpreter and its children use, with the mapfit in `home`."""
    return program(sys.executable, *arguments, home=home)


def program(*arguments: object, home: Path, env: dict[str, str] | None = None) -> Usage:
    """What a program and its children use, when it is started in `home`."""
    command = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=home, env=env)
    if done.returncode:
        sys.exit(done.stderr)
    return Usage(*map(float, done.stdout.split()))


def report(what: str, value: float) -> None:
    print(f"  {what:<66} {value:>10.5g}", flush=True)
