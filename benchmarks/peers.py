"""Other tools' fits that several benchmarks compare with."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
from line_solver.lib.kpctoolbox.kpcfit import kpcfit_auto, kpcfit_init

import mapfit
from benchmarks.measure import cpu_time, real_trace


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@cache
def line_solver_kpc() -> tuple[float, mapfit.MAP]:
    """The CPU seconds and the MAP(16) of bc-paug89, with three runs on the joint moments."""
    gaps = np.loadtxt(real_trace("bc-paug89.txt.gz"))
    np.random.seed(0)
    with quietly():
        seconds, found = cpu_time(
            lambda: kpcfit_auto(kpcfit_init(gaps), NumStates=16, OnlyAC=False, MaxRunsBC=3)
        )
    D0, D1 = map(np.asarray, found[0])
    return seconds, mapfit.MAP.from_rates(np.maximum(D0, 0), np.maximum(D1, 0))
