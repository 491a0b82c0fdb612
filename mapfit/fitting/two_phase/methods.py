"""The names and defaults of the two-phase method, readable without loading its kernels."""

from mapfit.base.errors import warn

GOALS = (
    "entropy-in",
    "entropy-out",
    "entropy-sum",
    "entropy-product",
    "rho-min",
    "rho-max",
    "rho-range",
)
PAPER_METHODS = ("bk", *GOALS)
METHODS = (*PAPER_METHODS, "split", "regimes")
OBJECTIVES = ("joint-moments", "lag-correlations", "queue")

DELTA_RATE = 0.9
A_MIN = 1e-6
MAX_STEPS = 5000
SLACK = 1e-3
REGIMES_ORDER = 12  # that the default number of regimes fills


def usual_objective(method: object) -> str:
    return "queue" if method == "regimes" else "joint-moments"


def check_slack(objective: str, slack: float) -> None:
    if objective != "joint-moments" and slack != SLACK:
        warn(f"the slack applies only to the objective joint-moments, not to {objective}")
