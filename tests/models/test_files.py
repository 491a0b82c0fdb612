import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mapfit import InputError, MapfitWarning, load_model, save_model
from tests import papers
from tests.support import models, random_map, random_ph


@given(st.one_of(models(random_map), models(random_ph)))
def test_a_model_reads_back_bit_for_bit(tmp_path, model):
    save_model(model, tmp_path / "m.json", {"note": "naïve"})
    again = load_model(tmp_path / "m.json")
    assert np.array_equal(again.D0, model.D0)
    assert np.array_equal(again.pi, model.pi)
    assert json.loads((tmp_path / "m.json").read_bytes())["format_version"] == 1


@pytest.mark.parametrize(
    "text",
    [
        '{"D0": [[-2.069, 0.944], [0, -2.069]], "D1": [[0, 1.125], [0.903, 1.167]]}',
        '{"pi": [0.333, 0.666], "D0": [[-1, 1], [0, -2]]}',
    ],
)
def test_printed_rounding_is_repaired_with_a_note(tmp_path, text):
    (tmp_path / "m.json").write_text(text)
    with pytest.warns(MapfitWarning, match="sum"):
        assert load_model(tmp_path / "m.json").order == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"D0": [[-1]], "D1": [[1.5]]}', "row 1"),
        ('{"D0": [[-1]]}', "needs D0 and D1"),
        ('{"format_version": 99, "D0": [[-1]], "D1": [[1]]}', "upgrade"),
        ('{"D0": [[-1]', "m.json"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, text, cause):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_model(tmp_path / "m.json")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    save_model(papers.A, tmp_path / "m.json")
    with pytest.raises(ValueError, match="JSON"):
        save_model(papers.B, tmp_path / "m.json", {"bad": float("nan")})
    assert load_model(tmp_path / "m.json").mean == papers.A.mean
    assert len(list(tmp_path.iterdir())) == 1
