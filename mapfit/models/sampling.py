"""Simulate the Markov chain behind a MAP."""

import numpy as np

from mapfit.arrays import Floats, Ints, Seed, generator
from mapfit.compiled import inlined, kernel
from mapfit.errors import check_count

MAX_SAMPLE = 1_000_000_000  # 8 GB
_GUIDES = 256


def sample_gaps(pi: Floats, D0: Floats, D1: Floats, count: int, seed: Seed) -> Floats:
    count = check_count("the number of gaps", count, high=MAX_SAMPLE)
    return Stream(pi, D0, D1, generator(seed)).take(count)


class Stream:
    """The gaps of independent copies of a MAP together, which start from the phases in `pi`."""

    def __init__(
        self, pi: Floats, D0: Floats, D1: Floats, rng: np.random.Generator, copies: int = 1
    ) -> None:
        self._rng, self._copies = rng, copies
        # Each phase's cumulative rates: hidden moves first, then arrivals.
        self._moves = np.cumsum(np.hstack([D0 - np.diag(np.diag(D0)), D1]), axis=1)
        # Where the search for a move starts, by the first digits of the draw.
        marks = np.arange(_GUIDES) / _GUIDES
        self._guide = np.array([np.searchsorted(row, marks * row[-1]) for row in self._moves])
        self._state = (
            np.array([rng.choice(len(pi), p=pi)]) if copies == 1 else rng.multinomial(copies, pi)
        )

    def take(self, count: int) -> Floats:
        gaps, walk = np.zeros(count), _walk if self._copies == 1 else _walk_together
        walk(self._moves, self._guide, self._state, gaps, self._rng)
        return gaps


@inlined
def _move(moves: Floats, guide: Ints, phase: int, draw: float) -> int:
    move, rate = guide[phase, int(draw * _GUIDES)], draw * moves[phase, -1]
    while moves[phase, move] <= rate and move < moves.shape[1] - 1:
        move += 1
    return move


@kernel
def _walk(moves: Floats, guide: Ints, state: Ints, gaps: Floats, rng: np.random.Generator) -> None:
    """`state` holds the phase."""
    n, phase, done = len(moves), state[0], 0
    while done < len(gaps):
        gaps[done] += rng.standard_exponential() / moves[phase, -1]
        move = _move(moves, guide, phase, rng.random())
        phase, done = move - n * (move >= n), done + (move >= n)
    state[0] = phase


@kernel
def _walk_together(
    moves: Floats, guide: Ints, state: Ints, gaps: Floats, rng: np.random.Generator
) -> None:
    """`state` holds the number of copies in each phase."""
    n, done, rates = len(moves), 0, np.zeros(len(moves))
    while done < len(gaps):
        total = 0.0
        for i in range(n):
            total += state[i] * moves[i, -1]
            rates[i] = total
        gaps[done] += rng.standard_exponential() / total
        phase, draw = 0, rng.random() * total
        for i in range(n - 1):
            phase += rates[i] <= draw
        move = _move(moves, guide, phase, rng.random())
        state[phase] -= 1
        state[move % n] += 1
        done += move >= n
