"""Random models, the real traces, and ways to call the command."""

import io
import os
import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import strategies as st

from mapfit import MAP, ME, PH, Histogram, Mark, MarkedMAP

ROOT = Path(__file__).parent.parent
TRACES = Path(os.environ.get("MAPFIT_TRACES", ROOT.parent / "shared" / "traces"))


def real_trace(name):
    if not (TRACES / name).is_file():
        pytest.skip(f"needs the real trace {name}; set MAPFIT_TRACES to its folder")
    return TRACES / name


LLM_WORK = {"service_column": "0.0002*ContextTokens+0.03*GeneratedTokens"}
WITH_WORK = {
    "azure-llm-code.csv": LLM_WORK,
    "azure-llm-conversation.csv": LLM_WORK,
    "philly-gpu-jobs.csv.gz": {"column": "timestamp", "service_column": "duration"},
    "websearch-io.txt.gz": {"column": 1, "unit": "ns", "service_column": 4, "service_unit": "ms"},
}


def command(*arguments, status=0, **options):
    done = subprocess.run(
        [sys.executable, "-m", "mapfit", *map(str, arguments)],
        capture_output=True,
        text=True,
        **options,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def command_in_process(*arguments, status=0, cwd=".", input=""):
    """As `command`, without the seconds that a new interpreter spends on imports.

    Sweeps and tracking need `command`: they keep locks, signal handlers and open stores for as
    long as their process lives. A `status` of None allows a refusal as well as success.
    """
    from mapfit.cli.app import main

    words, code = ["mapfit", *map(str, arguments)], 0
    stdin = io.TextIOWrapper(io.BufferedReader(io.BytesIO(input.encode())), encoding="utf-8")
    with (
        chdir(cwd),
        mock.patch.multiple(sys, argv=words, stdin=stdin),
        redirect_stdout(io.StringIO()) as stdout,
        redirect_stderr(io.StringIO()) as stderr,
        warnings.catch_warnings(),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    done = subprocess.CompletedProcess(words, code, stdout.getvalue(), stderr.getvalue())
    assert done.returncode in ((0, 2) if status is None else (status,)), done.stderr
    assert "Traceback" not in done.stderr
    return done


def random_series(rng, order):
    """CF1, at times with equal rates and zero entries, on any time scale."""
    rates = np.sort(10 ** rng.uniform(0, rng.choice([0.5, 2, 4]), order))
    pi = rng.dirichlet(np.ones(order))
    if order > 2 and rng.random() < 0.3:
        rates[1] = rates[2]
    if order > 2 and rng.random() < 0.3:
        pi[rng.integers(order)] = 0
    return PH.from_series(pi / pi.sum(), rates * 10.0 ** rng.integers(-6, 7))


def random_map(rng, order, spread=1.5):
    speeds = 10 ** rng.uniform(0, spread, (order, 1))
    hidden, D1 = rng.random((2, order, order)) ** 4 * speeds
    return MAP.from_rates(hidden, D1 + np.diagflat(speeds * rng.random()))


def random_marked(rng, order, marks=3):
    """Its marks depend on both ends of a move, and the first two are of one class."""
    shares = rng.dirichlet(np.full(marks, 0.4), (order, order)).transpose(2, 0, 1)
    services = [Histogram.of(rng.lognormal(rng.normal(), 0.6, 50), 4) for _ in range(marks)]
    labels = ["a", *"abcdefgh"]
    return MarkedMAP(random_map(rng, order), map(Mark, shares, services, labels))


def random_ph(rng, order, acyclic=False):
    hidden = rng.random((order, order)) ** 2 * 10 ** rng.uniform(0, 1.5, (order, 1))
    hidden = np.triu(hidden, 1) if acyclic else hidden * (1 - np.eye(order))
    D0 = hidden - np.diag(hidden.sum(axis=1) + 10 ** rng.uniform(-1, 1, order))
    shuffle = rng.permutation(order)
    return PH(rng.dirichlet(np.ones(order)), D0[np.ix_(shuffle, shuffle)])


generators = st.integers(0, 2**32).map(np.random.default_rng)


def models(make, low=1, high=6, **options):
    return st.builds(lambda rng, n: make(rng, n, **options), generators, st.integers(low, high))


def sparse_ph(rng, order):
    """A cyclic PH with about half of its rates and entries zero."""
    hidden = rng.random((order, order)) * (rng.random((order, order)) < 0.5) + np.eye(
        order, k=1
    ) * rng.uniform(0.1, 1)
    np.fill_diagonal(hidden, 0)
    exits, pi = rng.random((2, order)) * (rng.random((2, order)) < 0.5)
    exits[-1], pi[0] = rng.uniform(0.1, 1, 2)
    return PH(pi / pi.sum(), hidden - np.diag(hidden.sum(axis=1) + exits))


def disguised(ph, rng):
    """The same distribution behind a random similarity transform."""
    while (
        np.linalg.cond(
            T := np.eye(ph.order)
            + (step := rng.normal(size=ph.D0.shape))
            - step.mean(axis=1, keepdims=True)
        )
        > 100
    ):
        pass
    return ME(ph.pi @ T, np.linalg.solve(T, ph.D0 @ T))
