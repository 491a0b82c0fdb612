"""What the parts of the objective have in common."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mapfit.arrays import Floats


class Residuals(NamedTuple):
    """Values, each scaled so that 1 is a noticeable miss, and their gradients, one in each row."""

    values: Floats
    by_D0: Floats
    by_D1: Floats
    by_vector: Floats  # in π or in α, as the part says


def chained(values: Floats, slopes: Floats, gradients: Sequence[Floats]) -> Residuals:
    """Residuals that are functions, with the derivatives `slopes`, of figures with `gradients`."""
    return Residuals(values, *((gradient.T * slopes).T for gradient in gradients))


def joined(parts: Sequence[Residuals]) -> Residuals:
    return Residuals(*map(np.concatenate, zip(*parts, strict=True)))


def softened(x: Floats, knee: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """A residual whose square grows like x² up to `knee` and linearly beyond, and its slope.

    A target that is out of reach then cannot drag the others along.
    """
    root = np.sqrt(1 + (x / knee) ** 2)
    factor = np.sqrt(2 / (root + 1))
    return x * factor, 1 / (root * factor)
