"""Small models as JSON, inside a key or a cell."""

from typing import Any

from mapfit.models.map import MAP
from mapfit.models.ph import PH


def embed(value: Any) -> Any:
    if isinstance(value, MAP):
        return {"D0": value.D0.tolist(), "D1": value.D1.tolist()}
    if isinstance(value, PH):
        return {"pi": value.pi.tolist(), "D0": value.D0.tolist()}
    return value


def restore(value: Any) -> Any:
    """The embedded model; any other value is returned as it is."""
    if isinstance(value, dict) and "D0" in value:
        return MAP(value["D0"], value["D1"]) if "D1" in value else PH(value["pi"], value["D0"])
    return value
