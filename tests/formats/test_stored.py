"""Files as each format version wrote them. They are never rewritten, and must always open."""

import shutil
from pathlib import Path

import pytest

import mapfit
from mapfit.pipeline.stages.report import sweep_page
from mapfit.pipeline.storage.figures import draw_figures
from mapfit.pipeline.tracking.entries import model_entries

VERSIONS = sorted(Path(__file__).parent.glob("v*"))


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda path: path.name)
@pytest.mark.parametrize("name", ["map.json", "map.mat", "map.npz"])
def test_stored_models_open(folder, name):
    assert mapfit.load_model(folder / name).rho1 == pytest.approx(0.286, abs=1e-3)


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda path: path.name)
def test_a_stored_grid_opens_whole(folder):
    results = mapfit.open_results(folder / "grid.nc")
    assert len(results.leaderboard) == 3
    for row in results.leaderboard.to_dict("records"):
        assert results.model(row).rho1 == pytest.approx(row["rho1"])
    assert "best/sample.json" in sweep_page(results, draw_figures(results))
    assert len(list(model_entries(results))) == 2


def test_a_grid_from_a_later_release_is_refused(tmp_path):
    import netCDF4

    with netCDF4.Dataset(shutil.copy(VERSIONS[0] / "grid.nc", tmp_path), "a") as file:
        file.format_version = 99
    with pytest.raises(mapfit.InputError, match="format version 99"):
        mapfit.open_results(tmp_path)
