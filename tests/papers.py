"""The models that the source papers print."""

from mapfit import MAP, PH, load_model
from tests.support import ROOT

A = PH.from_series([0.2, 0.3, 0.24, 0.16, 0.1], [8, 9, 11, 13, 17])
B = PH.from_series([0.4, 0.2, 0.21, 0.09, 0.1], [8, 29, 61, 153, 170])
EXAMPLE_1, EXAMPLE_2, EXAMPLE_3 = (
    load_model(ROOT / f"config/models/paper-example{i}.json") for i in (1, 2, 3)
)
TWO_PHASE_MAP5 = load_model(ROOT / "config/models/paper-map5.json")
BURSTY = load_model(ROOT / "config/models/bursty.json")
THESIS_MAP3 = MAP(
    [[-3.1, 0.78, 0.02], [0.1, -1.206, 0.005], [0.001, 0.002, -0.211]],
    [[0.2, 2.0, 0.1], [1, 0.1, 0.001], [0.005, 0.003, 0.2]],
)
EQ19_MAP5 = load_model(ROOT / "config/models/map2-paper-map5.json")
POISSON = MAP([[-1.0]], [[1.0]])
