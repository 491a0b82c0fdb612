"""mapfit installed away from the checkout, with the dependencies of this environment."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator

from tests.support import ROOT


def call(*arguments, **options):
    # These would lead past the installation, to the checkout's code or to another cache.
    env = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
    done = subprocess.run(
        list(map(str, arguments)), capture_output=True, text=True, env=env, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def lend_kernels(site):
    """Copy what the checkout has compiled, but for the sampler, which is left to the installation.

    Numba names a cache folder after the source's path, so sharing NUMBA_CACHE_DIR finds nothing.
    """
    named = UserProvidedCacheLocator.get_suitable_cache_subpath
    ours = Path(os.environ.get("NUMBA_CACHE_DIR") or ROOT / "mapfit/__pycache__", "kernels")
    for package in (ROOT / "mapfit").rglob("__init__.py"):
        there = named(site / package.relative_to(ROOT))
        for file in ours.glob(f"*/{named(package)}/*.nb[ic]"):
            if not file.name.startswith("sampling."):
                folder = site / "mapfit/__pycache__/kernels" / file.parts[-3] / there
                folder.mkdir(parents=True, exist_ok=True)
                shutil.copy(file, folder)


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_an_installed_mapfit_runs_in_an_empty_folder(tmp_path, source):
    copy, home, work = tmp_path / "source", tmp_path / "env", tmp_path / "work"
    shutil.copytree(
        ROOT,
        copy,
        symlinks=True,
        ignore=shutil.ignore_patterns(".*", "__pycache__", "results", "data"),
    )
    pip = [sys.executable, "-m", "pip", "--quiet"]
    if source == "wheel":
        call(*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, copy)
        package = next(tmp_path.glob("*.whl"))
    else:
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "copy"],
        ):
            call("git", "-C", copy, *step)
        package = f"git+{copy.as_uri()}"
    venv.create(home)
    site = next(home.glob("lib/*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    call(
        home / "bin/python",
        *pip[1:],
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        package,
    )
    shutil.rmtree(copy)
    work.mkdir()
    options = {"cwd": work}
    assert call(
        home / "bin/python", "-c", "import mapfit; print(mapfit.__file__)", **options
    ).startswith(str(site))
    if source == "git":
        call(home / "bin/mapfit", "init", **options)
        assert "# orders: [3, 5]" in (work / "config.yaml").read_text()
    assert "merge" in call(home / "bin/mapfit", "run", "-n", **options)
    if source == "wheel":  # An installation compiles its own kernels, so few are used.
        lend_kernels(site)
        few = ["--cores", "1", "--config", "methods=[]", "fitters=[map2]"]
        printed = call(home / "bin/mapfit", "run", *few, "tracking={enabled: false}", **options)
        assert "Leaderboard" in printed
        assert (work / "results/report.html").is_file()
        assert any(site.glob("mapfit/__pycache__/kernels/*/models_*/sampling.*.nbi"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("micromamba"), reason="it needs micromamba")
def test_the_conda_environment_builds_and_runs_the_demo(tmp_path):
    copy, home = tmp_path / "source", tmp_path / "env"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "results"))
    call("micromamba", "create", "--yes", "--prefix", home, "--file", "environment.yml", cwd=copy)
    assert "Leaderboard" in call(home / "bin/mapfit", "run", "config/config.yaml", cwd=copy)
