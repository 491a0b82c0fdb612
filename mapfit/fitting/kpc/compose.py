"""Build one MAP from several: by Kronecker product (theorems 3 and 4), or by superposition."""

import math
from collections.abc import Sequence

import numpy as np

from mapfit.base.errors import InputError
from mapfit.models.checks import MAX_MODEL_ORDER
from mapfit.models.map import MAP
from mapfit.models.marked import arrivals_alone


def kronecker(*models: MAP) -> MAP:
    """{(−1)^(J−1) D0¹ ⊗ … ⊗ D0ᴶ, D1¹ ⊗ … ⊗ D1ᴶ}, whose E[Xᵏ]/k! is the product of theirs.

    Raises:
        InputError: if more than one D0 has rates off its diagonal, whose product would be a
            negative rate, or if the result is reducible, as for two periodic MAPs.
    """
    _check(models)
    hidden = [str(i + 1) for i, model in enumerate(models) if (model.D0 > 0).any()]
    if len(hidden) > 1:
        raise InputError(
            "all but one of the MAPs need a diagonal D0, "
            f"but the MAPs {', '.join(hidden)} have none"
        )
    D0, D1 = np.array([[-1.0]]), np.array([[1.0]])
    for model in models:
        D0, D1 = -np.kron(D0, model.D0), np.kron(D1, model.D1)
    return MAP(D0, D1)


def superpose(*models: MAP) -> MAP:
    """The arrivals of independent MAPs together: the Kronecker sums of their matrices."""
    _check(models)
    matrices = np.zeros((2, 1, 1))
    for model in models:
        own = np.array([model.D0, model.D1])
        matrices = np.kron(matrices, np.eye(model.order)) + np.kron(np.eye(matrices.shape[1]), own)
    return MAP(*matrices)


def _check(models: Sequence[MAP]) -> None:
    if not models or not all(isinstance(model, MAP) for model in models):
        raise InputError("give one or more MAPs")
    models = [arrivals_alone(model) for model in models]
    order = math.prod(model.order for model in models)
    if order > MAX_MODEL_ORDER:
        raise InputError(f"the result would have {order:,} phases; the limit is {MAX_MODEL_ORDER}")
