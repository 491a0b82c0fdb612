"""Where the search for a calibrated D1 starts."""

import numpy as np
from scipy.special import softmax

from mapfit.base.arrays import Floats
from mapfit.fitting.calibration.stages import Stages
from mapfit.fitting.calibration.waits import Waits
from mapfit.fitting.search.balance import Balanced
from mapfit.fitting.two_phase.restarts import Frame
from mapfit.models.markov import stationary

_LOOSE = 0.003  # the share of a move that opens the unused ones, since a zero would stay zero
_TILTS = np.linspace(-3, 3, 121)  # of the entries, by powers of their mean gaps


def draw(frame: Frame, stages: Stages, waits: Waits, number: int) -> Floats:
    """Successive numbers take the kinds of start in turn."""
    rng = stages.rng
    if frame.copies > 2 and waits.by_load and number % 4 == 3:
        return _logs(frame, *_alternating(frame.copies, *max(waits.by_load.items()), rng), rng)
    return _logs(frame, *stages.draw(frame.copies, number % 4)[:2], rng)


def _alternating(
    count: int, load: float, wait: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A quick cycle of short and long gaps, which is smoother than chance, and mild bursts.

    Those are long enough to bring this `wait` at this `load`.
    """
    share, excess = rng.uniform(0.1, 0.3), rng.uniform(0.05, 0.2)
    pace, length = load / (1 + excess), 1 + wait / (share * excess)
    moves = np.zeros((count, count))
    moves[:-1, :-1] = np.roll(np.eye(count - 1), 1, axis=1) * 2
    moves[:-1, -1], moves[-1, :-1] = 3 * share / (1 - share) / length, 1 / length / (count - 1)
    calm = (1 - share * pace) / (1 - share)
    return moves, np.append(calm * np.linspace(1.7, 0.3, count - 1), pace)


def _logs(frame: Frame, moves: Floats, paces: Floats, rng: np.random.Generator) -> Floats:
    """Copies with about these mean gaps and these chances of a move at an arrival.

    Within a copy, a gap is followed by a like one, more so if there is no other copy.
    """
    g = frame.ph.pi @ frame.M
    before, after = (g @ frame.M / g)[frame.exits], frame.M.sum(axis=1)[frame.entries]
    means, leaving = after[: len(frame.pi)], moves.sum(axis=1)
    moves = moves + np.eye(len(moves)) + _LOOSE * np.minimum.outer(leaving, leaving)
    moves /= moves.sum(axis=1, keepdims=True)
    weights = stationary(moves)
    entries = softmax(np.log(frame.pi) + _TILTS[:, None] * np.log(means), axis=1)
    tilts = np.interp(paces / (weights @ paces), entries @ means, _TILTS)
    split = Balanced(np.outer(tilts, np.log(means)), weights, frame.pi).logs
    size = frame.ph.order // frame.copies
    table = np.log(moves / weights)[np.ix_(frame.exits // size, frame.entries // size)]
    alike = rng.uniform(0, 1 if frame.copies > 1 else 5) * np.outer(np.log(before), np.log(after))
    table += 8 * np.tanh(alike / 8) + rng.normal(0, 0.3, table.shape)
    return np.append(split + np.log(weights)[:, None], table)
