"""A user's fitter may declare its options' types in any way, or not at all."""

import sys
import types

import pytest

from mapfit import InputError
from mapfit.fitting.fitter import Fitter

SOURCES = {
    "none": "def fit(trace, order, *, rate=0.5, name=None): ...",
    "as text": "def fit(trace: 'Lost', order, *, rate: 'float' = 0.5, name: 'Lost' = None): ...",
}


@pytest.mark.parametrize("annotations", SOURCES)
def test_options_are_converted_and_checked(monkeypatch, annotations):
    module = types.ModuleType("mapfit.fitting.mine")
    exec(SOURCES[annotations], vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    fitter = Fitter("mine", "fit", None)
    assert fitter.typed("mine", {"rate": "1e-3", "name": "x"}) == {"rate": 0.001, "name": "x"}
    with pytest.raises(InputError, match="rate of mine should be a valid number"):
        fitter.typed("mine", {"rate": "fast"})
    assert fitter("mine", [1.0], 2, {"seed": 0}) is None, "it need not take a seed"
