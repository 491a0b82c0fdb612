"""Identical chains side by side, told apart only by how many are in each phase."""

import itertools
import math
from functools import cache

import numpy as np

from mapfit.base.arrays import Floats


def count_states(members: int, order: int) -> int:
    return math.comb(members + order - 1, order - 1)


@cache
def _states(members: int, order: int) -> dict[tuple[int, ...], int]:
    """Each way to spread the members over the phases, with its number."""
    cuts = (
        itertools.combinations_with_replacement(range(members + 1), order - 1)
        if order > 1
        else [()]
    )
    spreads = (tuple(b - a for a, b in itertools.pairwise((0, *cut, members))) for cut in cuts)
    return {state: number for number, state in enumerate(spreads)}


def _moved(members: int, order: int, rates: dict[tuple[int | None, int | None], float]) -> Floats:
    """A member goes from phase i to phase j at rates[i, j], where None is outside."""
    i, j = next(iter(rates))
    before, after = _states(members, order), _states(members + (i is None) - (j is None), order)
    matrix = np.zeros((len(before), len(after)))
    for (state, number), ((i, j), rate) in itertools.product(before.items(), rates.items()):
        if weight := rate * (1 if i is None else state[i]):
            target = tuple(count - (k == i) + (k == j) for k, count in enumerate(state))
            matrix[number, after[target]] += weight
    return matrix


def within(members: int, rates: Floats) -> Floats:
    return _moved(members, len(rates), {(i, j): rate for (i, j), rate in np.ndenumerate(rates)})


def joining(members: int, pi: Floats) -> Floats:
    return _moved(members, len(pi), {(None, j): share for j, share in enumerate(pi)})


def leaving(members: int, exits: Floats) -> Floats:
    return _moved(members, len(exits), {(i, None): rate for i, rate in enumerate(exits)})
