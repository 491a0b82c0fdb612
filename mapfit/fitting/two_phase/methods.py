"""The names of the two-phase method's variants, readable without loading its kernels."""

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


def usual_objective(method: object) -> str:
    return "queue" if method == "regimes" else "joint-moments"
