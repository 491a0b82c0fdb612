import re
import tomllib

import yaml

import mapfit
from tests.support import ROOT


def test_the_conda_environment_lists_the_projects_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = [
        d.removeprefix("python-")  # conda's name for tzdata
        for d in yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
        if isinstance(d, str)
    ]
    from_conda = {d for d in project["dependencies"] if not d.startswith(("snakemake", "mlflow"))}
    assert set(listed) == {*from_conda, f"python{project['requires-python']}", "pip"}


def test_modules_import_each_other_in_the_way_that_fingerprints_can_follow():
    for path in (ROOT / "mapfit").rglob("*.py"):
        assert not re.search(
            r"^\s*(from \.|import mapfit|from mapfit import)", path.read_text(), re.M
        ), path


def test_every_public_name_loads_and_is_documented():
    for name in mapfit.__all__:
        assert getattr(mapfit, name).__doc__, name


def test_the_citation_has_the_version_and_a_year_for_each_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == mapfit.__version__
    assert all(1990 < paper["year"] < 2020 for paper in citation["references"])


def test_the_project_has_the_packages_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["version"] == mapfit.__version__
