"""The docs' examples run, and what is generated is up to date."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mapfit
from mapfit.pipeline.config.files import load_config
from mapfit.pipeline.runtime.plan import Plan
from tests import generated
from tests.papers import THESIS_MAP3
from tests.support import ROOT, command

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(sh|python|yaml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: str(page.relative_to(ROOT))
)
def test_the_examples_run(page, tmp_path):
    gaps = THESIS_MAP3.sample(200_000)  # a short trace is noisy, and takes longer to fit
    np.savetxt(tmp_path / "gaps.txt", gaps)
    times = np.datetime64("2024-05-01T00:00:00", "us") + np.cumsum(np.ceil(gaps * 1e6)).astype(
        "m8[us]"
    )
    (tmp_path / "requests.csv").write_text(
        "time,service\n" + "".join(f"{t},{'web' if i % 9 else 'db'}\n" for i, t in enumerate(times))
    )
    (tmp_path / "config.yaml").write_text("traces: {lab: gaps.txt}\norders: [2]\nfitters: []\n")
    shutil.copytree(ROOT / "config/models", tmp_path / "config/models")
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, text in blocks(page):
        if language == "yaml":
            (tmp_path / "config.yaml").write_text(text)
            assert Plan(load_config(tmp_path / "config.yaml")).scores
            continue
        # The install commands are what runs this test, and the environment is active already.
        script = re.sub(r"^(make |source ).*", "", text, flags=re.M)
        program = ["bash", "-eo", "pipefail", "-c"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run(
            [*program, script], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_generated_files_are_up_to_date():
    for path, text in generated.contents().items():
        assert path.read_text(encoding="utf-8") == text, "run `make docs`"


def test_the_api_page_lists_exactly_the_public_names():
    rows = [
        line
        for line in (ROOT / "docs/api.md").read_text(encoding="utf-8").splitlines()
        if line.startswith("|")
    ]
    assert set(re.findall(r"`(\w+)`", " ".join(rows))) == set(mapfit.__all__) - {"__version__"}


def test_the_config_from_init_means_the_same_with_its_defaults_switched_on(tmp_path):
    (tmp_path / "a b.csv").touch()
    command("init", "a b.csv", cwd=tmp_path)
    path = tmp_path / "config.yaml"
    plain = load_config(path)
    assert "exists already" in command("init", cwd=tmp_path, status=2).stderr
    path.write_text(
        re.sub(r"^# ( *[a-z_\d]+:( .*)?)$", r"\1", path.read_text(encoding="utf-8"), flags=re.M),
        encoding="utf-8",
    )
    assert load_config(path).model_dump() == plain.model_dump()
