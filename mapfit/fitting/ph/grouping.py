"""Group gaps on a grid, so that an iteration of a fit does not depend on the trace's length.

The grid is spaced like floating-point numbers: NODES_PER_OCTAVE even steps between powers of
two. Each gap is shared between its two neighbouring nodes so that its mean is kept. That
changes a mean log-likelihood by about 10⁻⁵, nearly alike for all models.
"""

from dataclasses import dataclass

import numpy as np

from mapfit.base.arrays import Floats

NODES_PER_OCTAVE = 64
# A gap below this share of the mean, zero included, counts as the smallest gap above it:
# the likelihood of an exact zero has no maximum.
_SMALLEST = 1e-9
_CHUNK = 1 << 20


@dataclass(frozen=True, eq=False)
class Grouped:
    """Ascending `points` in units of `unit` seconds, with `weights` that sum to 1."""

    points: Floats
    weights: Floats
    unit: float


def group(values: Floats, weights: Floats | None = None) -> Grouped:
    """Non-negative values, optionally weighted, on a grid in units of their mean."""
    unit = float(np.average(values, weights=weights))
    floor = values.min(where=values > _SMALLEST * unit, initial=unit) / unit
    first, last = np.frexp([floor, values.max() / unit])[1]
    totals = np.zeros((last - first + 1) * NODES_PER_OCTAVE + 1)
    for start in range(0, len(values), _CHUNK):
        part = slice(start, start + _CHUNK)
        fraction, exponent = np.frexp(np.maximum(values[part] / unit, floor))
        upper, node = np.modf((2 * fraction - 1) * NODES_PER_OCTAVE)
        index = (exponent - first) * NODES_PER_OCTAVE + node.astype(np.int64)
        mass = 1.0 if weights is None else weights[part]
        totals += np.bincount(index, mass * (1 - upper), len(totals))
        totals += np.bincount(index + 1, mass * upper, len(totals))
    used = np.flatnonzero(totals)
    octave, step = np.divmod(used, NODES_PER_OCTAVE)
    points = np.ldexp(1 + step / NODES_PER_OCTAVE, octave + first - 1)
    return Grouped(points, totals[used] / totals.sum(), unit)
