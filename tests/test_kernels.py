"""How kernels are compiled, cached and warmed up."""

import os
import subprocess
import sys

import numba
import pytest

from mapfit.base import kernel_cache
from mapfit.cli import warm_up
from mapfit.models import dense
from mapfit.pipeline.runtime.launch import takes_all_cores

KERNELS = """
import numpy as np
from mapfit.base.compiled import kernel, shared
from mapfit.models.dense import add

@kernel
def root(x):
    if x < 0:
        raise ValueError("negative")
    return x**0.5

@shared
def halved(x):
    return root(x) / 2

@kernel
def middle(x):
    return halved(x) + 1

@kernel
def outer(x):
    return middle(x) + middle(16)
"""


@pytest.fixture
def printed(tmp_path):
    """What a fresh interpreter prints for an expression in those kernels."""
    (tmp_path / "nested.py").write_text(KERNELS)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(expression):
        command = [sys.executable, "-c", f"from nested import *; print({expression})"]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        return (done.stdout or done.stderr).splitlines()[-1]

    return run


def test_a_kernel_is_compiled_once_and_not_copied_into_its_callers(printed):
    defined = "outer.overloads[outer.signatures[0]].library.get_defined_functions()"
    copies = f"sum('middle' in function.name for function in {defined})"
    assert printed(f"outer(4), len(middle.signatures), {copies}") == "5.0 1 0"


def test_a_cached_kernel_needs_no_file_of_those_that_it_calls(printed, tmp_path):
    assert printed("middle(4)") == "2.0"
    assert printed("outer(4), len(middle.stats.cache_hits)") == "5.0 1"
    others = [file for file in tmp_path.rglob("*.nb[ci]") if "outer" not in file.name]
    assert len(others) == 4
    for file in others:
        file.unlink()
    assert printed("outer(4), len(outer.stats.cache_hits), root(9)") == "5.0 1 3.0"
    assert printed("outer(-1)") == "ValueError: negative"


def test_a_kernels_loop_is_vectorised(printed):
    code = "add.overloads[add.signatures[0]].library.get_llvm_str()"
    assert printed(f"add(np.ones((1, 9)), 2.0, np.ones((1, 9))).sum(), 'x double>' in {code}") == (
        "27.0 True"
    )


def test_a_users_own_function_is_compiled_as_numba_does_it():
    dense.identity(2)
    own = numba.njit(lambda: 1)
    assert own() == 1
    assert type(own.overloads[()].library).__module__.startswith("numba.")


@pytest.fixture
def cold_start(monkeypatch):
    """On three cores."""
    monkeypatch.setattr(kernel_cache, "is_compiled", lambda *_: False)
    monkeypatch.setattr(warm_up, "collect_rarely", lambda: None)
    monkeypatch.setattr(warm_up, "_usable_cores", lambda: 3)
    warm_up.stop_helpers()
    yield
    warm_up.stop_helpers()


@pytest.mark.parametrize(("cores", "count"), [(None, 2), (2, 1), (1, 0)])
def test_the_warm_up_keeps_to_the_cores_and_can_be_stopped(cold_start, cores, count):
    for _ in range(2):
        warm_up.start_helpers(warm_up.FOR_A_FIT, cores)
    helpers = list(warm_up._helpers)
    warm_up.stop_helpers()
    assert [helper.poll() is not None for helper in helpers] == [True] * count


def test_the_warm_up_waits_for_any_option_or_profile_that_may_limit_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    assert takes_all_cores([])
    assert not takes_all_cores(["--cores", "1"])
    with monkeypatch.context() as environment:
        environment.setenv("SNAKEMAKE_PROFILE", "cluster")
        assert not takes_all_cores([])
    (tmp_path / "profiles/default").mkdir(parents=True)
    assert not takes_all_cores([])


def test_every_part_of_the_warm_up_runs_and_leaves_it_done():
    with warm_up._start(warm_up.FOR_A_SWEEP) as helper:
        assert helper.wait() == 0
    assert kernel_cache.is_compiled(*warm_up._TELLTALE)
