"""The pages that the commands write."""

import numpy as np

from tests.papers import THESIS_MAP3
from tests.report.pages import Page
from tests.support import command_in_process


def test_one_fit_gets_the_same_page_as_a_sweep(tmp_path):
    np.savetxt(tmp_path / "a.txt", THESIS_MAP3.sample(2000, 0))
    command_in_process("fit", "a.txt", "--order", 2, "-o", "m.json", "--report", cwd=tmp_path)
    assert "in-sample" in Page(tmp_path / "m.html").text
    options = ["--method", "map2", "--holdout", 0.4, "--service", "m.json", "-o", "n.json"]
    command_in_process("fit", "--report", "held.html", "a.txt", *options, cwd=tmp_path)
    assert "last 40% of the trace" in Page(tmp_path / "held.html").text
