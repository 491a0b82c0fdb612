"""How likely a trace is under a MAP."""

from mapfit.models.checks import check_model
from mapfit.models.map import MAP
from mapfit.scoring.rounded import Rounded
from mapfit.traces.given import TraceLike, as_trace


def log_likelihood(model: MAP, trace: TraceLike) -> float:
    """The log density of the whole sequence, in seconds, divided by its number of gaps."""
    check_model(model, MAP)
    return Rounded.of(as_trace(trace)).log_likelihood(model)
