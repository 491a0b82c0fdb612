"""θ, the two-phase method's distance between lag-1 joint moments."""

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.models.map import MAP

JOINT_MOMENTS = 4
WEIGHT_BASE = 0.5  # the paper prints 0.25, but its results come from 0.5


def theta_weights(size: int = JOINT_MOMENTS, base: float = WEIGHT_BASE) -> Floats:
    return float(base) ** np.add.outer(np.arange(size), np.arange(size))


def theta(model: MAP, moments: Floats, weights: Floats) -> float:
    """Σ β_ij (1 − μ_ij/ν_ij)², of the model's joint moments μ and the given ones ν."""
    return float((weights * (1 - model.joint_moments(len(moments)) / moments) ** 2).sum())
