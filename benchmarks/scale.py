"""A sweep of 10 traces × 4 orders × 8 methods × 99 δ_rates, and one a tenth of its size."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mapfit
from benchmarks.measure import RELEASE, ROOT, python, released, report
from mapfit.fitting.two_phase.methods import PAPER_METHODS
from tests.papers import BURSTY, THESIS_MAP3, TWO_PHASE_MAP5

GAPS = 100_000
CORES = os.cpu_count() or 1


def sweep(folder: Path, traces: int, home: Path = ROOT) -> dict[str, float]:
    folder.mkdir()
    for seed in range(traces):
        np.save(
            folder / f"{seed}.npy",
            (THESIS_MAP3, BURSTY, TWO_PHASE_MAP5)[seed % 3].sample(GAPS, seed),
        )
    config = {
        "traces": {f"trace{seed}": f"{seed}.npy" for seed in range(traces)},
        "orders": [2, 3, 4, 5],
        "methods": PAPER_METHODS,
        "delta_rates": {"start": 0.01, "stop": 0.99, "step": 0.01},
        "fitters": [],
    }
    (folder / "config.yaml").write_text(json.dumps(config))
    run = ("-m", "mapfit", "run", folder / "config.yaml", "-d", folder)
    dry, whole = python(*run, "-n", home=home), python(*run, home=home)
    seconds = pd.read_csv(folder / "results/jobs.tsv", sep="\t").groupby("rule").seconds.sum()
    cells = mapfit.open_results(folder).cells
    return {
        "cells": len(cells),
        "failed cells": (cells.status != "ok").sum(),
        "dry run, s": dry.wall,
        "idle rerun, s": python(*run, home=home).wall,
        "merging and publishing, s": seconds["merge"] + seconds["publish"],
        "tracking, s": seconds["track"],
        "figures and report, s": seconds.get("figures", 0) + seconds["report"],
        "largest process, MB": whole.megabytes,
        "whole run, s": whole.wall,
        "  of which in jobs, s per core": seconds.sum() / CORES,
        "  share that is orchestration or idle": 1 - seconds.sum() / CORES / whole.wall,
    }


def main() -> None:
    limits = {
        "failed cells": 0,
        "dry run, s": 10,
        "idle rerun, s": 10,
        "merging and publishing, s": 60,
        "tracking, s": 60,
        "largest process, MB": 2000,
        "  share that is orchestration or idle": 0.1,
    }
    with tempfile.TemporaryDirectory() as folder:
        sweep(Path(folder, "compile"), 1)
        tenth, full = sweep(Path(folder, "tenth"), 1), sweep(Path(folder, "full"), 10)
        sweep(Path(folder, "compile the release"), 1, released())
        before = sweep(Path(folder, "release"), 10, released())
    for name, value in full.items():
        report(
            f"{name} (a tenth: {tenth[name]:.4g}; {RELEASE}: {before[name]:.4g})",
            value,
            at_most=limits.get(name),
        )
    report(
        f"whole run, times as long as {RELEASE}",
        full["whole run, s"] / before["whole run, s"],
        at_most=1,
    )
    report(
        "whole run, times as long as a tenth",
        full["whole run, s"] / tenth["whole run, s"],
        at_most=10,
    )
