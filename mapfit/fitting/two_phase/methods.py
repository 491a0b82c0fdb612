"""The names and defaults of the two-phase method, readable without loading its kernels."""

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
METHODS = (*PAPER_METHODS, "split")
OBJECTIVES = ("joint-moments", "lag-correlations")

DELTA_RATE = 0.9
A_MIN = 1e-6
MAX_STEPS = 5000
JOINT_MOMENTS = 4
WEIGHT_BASE = 0.5  # the paper prints 0.25, but its results come from 0.5
