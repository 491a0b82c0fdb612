import numpy as np
import pytest
import xarray as xr
import yaml

from tests.papers import THESIS_MAP3
from tests.support import command

SMALL = {
    "traces": {"a": {"path": "a.txt"}},
    "orders": [2],
    "methods": ["bk"],
    "delta_rates": [0.4, 0.9],
    "fitters": [],
    "utilizations": [0.3, 0.7],
    "tracking": {"enabled": False},
}


class Project:
    """A folder with two small traces and a config."""

    def __init__(self, folder):
        self.folder, self.settings, self.env = folder, dict(SMALL), None
        folder.mkdir(exist_ok=True)
        for seed, name in enumerate("ab"):
            np.savetxt(folder / f"{name}.txt", THESIS_MAP3.sample(2000, seed))

    @property
    def results(self):
        return self.folder / "results"

    def configure(self, **changes):
        self.settings.update(changes)
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.settings, sort_keys=False))
        return ["run", self.folder / "config.yaml", "-d", self.folder]

    def files(self):
        found = [*self.results.glob("*/**/*.nc"), *self.results.glob(".receipts/*.json")]
        return {path: path.stat().st_mtime_ns for path in found}

    def run(self, *arguments, status=0, **changes):
        """Run, and count the jobs of each rule by the files that they wrote."""
        before = self.files()
        if "--cores" not in arguments:
            arguments = ("--cores", "1", *arguments)  # a second worker would double the imports
        self.output = command(
            *self.configure(**changes), *arguments, status=status, env=self.env, cwd=self.folder
        )
        jobs = {}
        for path, written in self.files().items():
            if before.get(path) != written:
                parts = path.relative_to(self.results).parts
                names = {
                    "sweeps": "merge",
                    ".receipts": path.name.split("-")[0],
                    "queue": "replay" if parts[1] == "traces" else "queue",
                }
                rule = names.get(parts[0], parts[0])
                jobs[rule] = jobs.get(rule, 0) + 1
        return jobs


def same_grid(project, other):
    xr.testing.assert_identical(
        *(xr.open_datatree(p.results / "grid.nc").load() for p in (project, other))
    )


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")
