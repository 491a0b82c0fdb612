"""The likelihood of a whole sequence of gaps under a MAP: π Π exp(D0 x_t) D1 1.

Gaps are rounded to a fine grid, so the matrices are computed once for each node, and the pass
over the trace only multiplies a vector by them.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mapfit.base.arrays import Floats, Ints
from mapfit.base.compiled import unrolled_kernel
from mapfit.models.map import MAP
from mapfit.models.markov import doubled_exponentials
from mapfit.models.walk import Walk

EXACT_BITS = 9  # 512 nodes to an octave, which moves a mean log-likelihood by about 10⁻⁵
_CHUNK = 1 << 20
_SMALL_ORDER = 6


class Gaps(Protocol):
    """What rounding needs of a `Trace`. An import would tie these kernels to its code."""

    @property
    def gaps(self) -> Floats: ...
    @property
    def mean(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Rounded:
    """Gap t is about `nodes[index[t]]` × `unit` seconds."""

    nodes: Floats
    index: NDArray[np.int32]
    unit: float

    @classmethod
    def of(cls, trace: Gaps, bits: int = EXACT_BITS, floor: float = 0.0) -> "Rounded":
        """To `bits` binary digits after the first. Gaps below `floor` seconds are raised to it."""
        shift = 52 - bits
        codes = np.empty(len(trace.gaps), dtype=np.int32)
        for start in range(0, len(trace.gaps), _CHUNK):
            part = np.maximum(trace.gaps[start : start + _CHUNK], floor) / trace.mean
            digits = part.view(np.int64)
            codes[start : start + _CHUNK] = (digits + (1 << (shift - 1))) >> shift
        used = np.bincount(codes) > 0
        nodes = (np.flatnonzero(used) << shift).view(np.float64)
        return cls(nodes, (np.cumsum(used, dtype=np.int32) - 1)[codes], trace.mean)

    @cached_property
    def _walk(self) -> Walk:
        return Walk.through(self.nodes, 1.0)

    def log_likelihood(self, model: MAP) -> float:
        """The mean over the gaps, in seconds; −inf if the model rules out one of them."""
        D0, D1 = model.D0 * self.unit, model.D1 * self.unit
        along = Exponentials(D0, self._walk.for_rates(-D0.min()), D1)
        scratch = np.empty((0, model.order))
        total = forward(along.at_nodes, along.log_sizes, self.index, model.pi, scratch)
        return total / len(self.index) - math.log(self.unit)


class Exponentials:
    """exp(D0 x) along a walk, times `last`. At node k it is `at_nodes[k]` × exp(`log_sizes[k]`)."""

    def __init__(self, D0: Floats, walk: Walk, last: Floats | None = None) -> None:
        needed = walk.levels.max(initial=0) + 1
        doublings = itertools.islice(doubled_exponentials(D0 * walk.base), needed)
        powers, logs = zip(*doublings, strict=True)
        self.powers, self.power_logs = np.array(powers), np.array(logs)
        self.path = np.empty((len(walk.levels) + 1, *D0.shape))
        self.path[0] = np.eye(len(D0)) if last is None else last
        self.sizes = _products(self.powers, walk.levels, self.path, _unrolled(len(D0)))
        totals = np.cumsum(np.append(0.0, np.log(self.sizes) + self.power_logs[walk.levels]))
        self.at_nodes, self.log_sizes = self.path.take(walk.stops, axis=0), totals[walk.stops]


def _unrolled(order: int) -> tuple[int, ...]:
    """A tuple's length is part of its type, so a kernel is compiled for each small order.

    Its loops are then unrolled, which makes them several times as fast.
    """
    return (0,) * order if order <= _SMALL_ORDER else ()


@unrolled_kernel
def _products(powers: Floats, levels: Ints, path: Floats, unrolled: tuple[int, ...]) -> Floats:
    """Fill `path` with running products, each scaled to a largest entry of 1. Give the scales."""
    n = len(unrolled) or powers.shape[1]
    sizes = np.empty(len(levels))
    for s in range(len(levels)):
        level, size = levels[s], 1e-300
        if len(unrolled) == 0:
            np.dot(powers[level], path[s], path[s + 1])
        for i in range(len(unrolled)):
            for j in range(n):
                value = 0.0
                for k in range(n):
                    value += powers[level, i, k] * path[s, k, j]
                path[s + 1, i, j] = value
        for i in range(n):
            for j in range(n):
                size = max(size, path[s + 1, i, j])
        sizes[s], factor = size, 1 / size
        for i in range(n):
            for j in range(n):
                value = path[s + 1, i, j] * factor
                path[s + 1, i, j] = value if value > 1e-150 else 0.0  # subnormals are slow
    return sizes


def forward(
    tables: Floats, log_sizes: Floats, index: NDArray[np.int32], start: Floats, kept: Floats
) -> float:
    """ln(start Π tables[index[t]] 1). Row t of `kept`, if it has one, gets the vector before t."""
    return _forward(tables, log_sizes, index, start.copy(), kept, _unrolled(len(start)))


@unrolled_kernel
def _forward(
    tables: Floats,
    log_sizes: Floats,
    index: NDArray[np.int32],
    start: Floats,
    kept: Floats,
    unrolled: tuple[int, ...],
) -> float:
    """The vector is rescaled only when it nears the ends of a float's range."""
    n = len(unrolled) or len(start)
    vectors = np.empty(2 * n)  # this one and the next, in one array so that they stay in registers
    for i in range(n):
        vectors[i] = start[i]
    total, size = 0.0, 1.0
    for t in range(len(index)):
        node, size = np.uint32(index[t]), 0.0
        if t < len(kept):
            for i in range(n):
                kept[t, i] = vectors[i]
        for j in range(n):
            vectors[n + j] = vectors[0] * tables[node, 0, j]
        for i in range(1, n):
            weight = vectors[i]
            for j in range(n):
                vectors[n + j] += weight * tables[node, i, j]
        for j in range(n):
            size += vectors[n + j]
        total += log_sizes[node]
        if not 1e-30 < size < 1e30:
            if not size > 0:
                return -math.inf
            for j in range(n):
                vectors[n + j] /= size
            total, size = total + math.log(size), 1.0
        for j in range(n):
            vectors[j] = vectors[n + j]
    return total + math.log(size)
