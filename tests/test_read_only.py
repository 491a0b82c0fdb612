"""Compiled code where the package, or the home as well, cannot be written."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

OUTER = """
from mapfit.base.compiled import kernel
from mapfit.inner import inner

@kernel
def outer():
    return inner() + 1

print(outer(), sum(outer.stats.cache_hits.values()))
"""
INNER = "from mapfit.base.compiled import kernel\n\n@kernel\ndef inner():\n    return {}\n"
# Without this capability, root is bound by permissions as any user is.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


class Installation:
    """A package with two kernels, one of which calls the other from another file."""

    def __init__(self, folder):
        self.site, self.home = folder / "site", folder / "home"
        package = self.site / "mapfit"
        shutil.copytree(
            ROOT / "mapfit/base", package / "base", ignore=shutil.ignore_patterns("__pyc*")
        )
        (package / "__init__.py").touch()
        (package / "outer.py").write_text(OUTER)
        self.home.mkdir()
        self.upgrade(1)

    def upgrade(self, value):
        (self.site / "mapfit/inner.py").write_text(INNER.format(value))

    def run(self, *read_only):
        """What the kernel returns, and whether it came from a cache."""
        env = {"PATH": os.environ["PATH"], "HOME": str(self.home), "PYTHONPATH": str(self.site)}
        command = [*AS_A_USER, sys.executable, "-P", "-c", "import mapfit.outer"]
        for folder in read_only:
            subprocess.run(["chmod", "-R", "a-w", folder], check=True)
        try:
            done = subprocess.run(command, env=env, capture_output=True, text=True)
        finally:
            subprocess.run(["chmod", "-R", "u+w", self.site, self.home], check=True)
        assert done.returncode == 0, done.stderr
        self.messages = done.stderr
        return tuple(map(int, done.stdout.split()))


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)


def test_the_users_own_cache_never_serves_a_kernel_from_before_an_upgrade(installed):
    assert [installed.run(installed.site) for _ in range(2)] == [(2, 0), (2, 1)]
    installed.upgrade(100)
    assert installed.run(installed.site) == (101, 0)


def test_a_home_that_cannot_be_written_draws_only_a_warning(installed):
    assert installed.run(installed.site, installed.home) == (2, 0)
    assert installed.messages.count("NUMBA_CACHE_DIR") == 1


def test_what_was_compiled_at_install_time_is_used(installed):
    assert installed.run() == (2, 0)
    assert installed.run(installed.site, installed.home) == (2, 1)
    assert installed.run(installed.site) == (2, 1)
