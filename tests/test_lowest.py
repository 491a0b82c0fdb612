"""mapfit with every direct dependency at its lower bound. It needs a package index."""

import re
import sqlite3
import tomllib
import venv
from contextlib import closing

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
import xarray as xr
from openpyxl.worksheet.filters import CustomFilter, CustomFilters, FilterColumn

from tests.reading.arrivals import EPOCH_MS, GAPS, lines, pcap
from tests.support import ROOT
from tests.test_install import call

READ = """
import sys, mapfit, numpy
numpy.save("gaps.npy", mapfit.read_trace(sys.argv[1], where=sys.argv[2:] or None).gaps)
"""


def write_traces(folder):
    """The filter of each file, which makes the reader use all of the format's library."""
    book = openpyxl.Workbook()
    for row in [["gap"], *([gap] for gap in GAPS.tolist())]:
        book.active.append(row)
    # Excel's filter for cells that are not blank, which openpyxl refused before 3.1.3.
    book.active.auto_filter.ref = "A1:A9"
    filled = CustomFilters(customFilter=[CustomFilter("notEqual", " ")])
    book.active.auto_filter.filterColumn.append(FilterColumn(0, customFilters=filled))
    book.save(folder / "trace.xlsx")
    pa.parquet.write_table(pa.table({"gap": GAPS}), folder / "trace.parquet")
    (folder / "trace.pcap").write_bytes(pcap([ms * 10**6 for ms in EPOCH_MS]))
    xr.Dataset({"gap": ("row", GAPS)}).to_netcdf(folder / "trace.nc")
    rows = lines((f"{gap},запрос обработан успешно" for gap in GAPS), "gap,состояние")
    (folder / "trace.csv").write_text(rows, "cp1251")
    return {
        "trace.xlsx": [],
        "trace.parquet": [],
        "trace.pcap": ["port=53"],
        "trace.nc": [],
        "trace.csv": ["состояние~запрос"],
    }


@pytest.mark.slow
def test_the_lowest_versions_run_the_demo_and_read_every_format(tmp_path, monkeypatch):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = [re.sub(r">=([^,]+).*", r"==\1", wanted) for wanted in project["dependencies"]]
    assert all("==" in pin for pin in pins)
    home, work = tmp_path / "env", tmp_path / "work"
    work.mkdir()
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    options = {"cwd": work}
    venv.create(home, with_pip=True)
    python = home / "bin/python"
    call(python, "-m", "pip", "install", "--no-compile", ROOT, *pins, **options)

    assert "Leaderboard" in call(home / "bin/mapfit", "run", "--cores", "1", **options)
    assert (work / "results/report.html").is_file()
    with closing(sqlite3.connect(work / "results/mlflow.db")) as database:
        assert database.execute("select count(*) from runs").fetchone()[0]

    for name, filters in write_traces(work).items():
        call(python, "-c", READ, name, *filters, **options)
        np.testing.assert_allclose(np.load(work / "gaps.npy"), GAPS, err_msg=name)
