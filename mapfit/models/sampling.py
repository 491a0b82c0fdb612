"""Simulate the Markov chain behind a MAP."""

import numpy as np

from mapfit.arrays import Floats, Seed, generator
from mapfit.compiled import kernel
from mapfit.errors import check_count

MAX_SAMPLE = 1_000_000_000  # 8 GB


def sample_gaps(pi: Floats, D0: Floats, D1: Floats, count: int, seed: Seed) -> Floats:
    count = check_count("the number of gaps", count, high=MAX_SAMPLE)
    rng = generator(seed)
    moves = np.cumsum(np.hstack([D0 - np.diag(np.diag(D0)), D1]), axis=1)
    return _walk(moves, int(rng.choice(len(pi), p=pi)), count, rng)


@kernel
def _walk(moves: Floats, phase: int, count: int, rng: np.random.Generator) -> Floats:
    """`moves` holds each phase's cumulative rates: hidden moves first, then arrivals."""
    n = len(moves)
    gaps = np.zeros(count)
    done = 0
    while done < count:
        total = moves[phase, -1]
        gaps[done] += rng.standard_exponential() / total
        draw = rng.random() * total
        move = 0
        while move < 2 * n - 1 and moves[phase, move] <= draw:
            move += 1
        phase = move % n
        if move >= n:
            done += 1
    return gaps
