"""Models to start from, as the logarithms of their rates."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag

from mapfit.arrays import Floats
from mapfit.fitting.multiscale.scales import Scales
from mapfit.fitting.search.rates import Rates
from mapfit.models.ph import PH

_LOOSE = 0.01  # the share of a phase's rate that opens its unused moves; a zero log rate is stuck
_FAINT = 1e-3
_STAGED = 0.35  # the share of starts whose regimes may have several stages


# A marginal of the given order: of all gaps, or with True of all but the long pauses.
Shapes = Callable[[int, bool], PH]


def regimes(order: int, shapes: Shapes, scales: Scales, rng: np.random.Generator) -> Floats:
    """A base regime that visits faster regimes, which last for different lengths of time.

    Within a regime the gaps are independent, with a marginal from `shapes` on its own time
    scale. Each faster regime takes its length and pace from a row of the trace's targets.
    A regime may be several equal stages in a row, which makes its length less variable.
    """
    layout, plain_bursts = _layout(order, rng), rng.random() < 0.8
    count = len(layout) - 1
    bursts = [_burst(scales, (i + rng.random()) / count, rng) for i in rng.permutation(count)]
    lengths, paces = np.array(bursts).reshape(-1, 2).T
    shares = rng.uniform(0.3, 0.8) * rng.dirichlet(np.full(count, 3.0)) if count else np.empty(0)
    paces = np.append((1 - shares @ paces) / (1 - shares.sum()), paces)
    switches = np.zeros((count + 1, count + 1))  # the chance of each switch at an arrival
    switches[0, 1:], switches[1:, 0] = shares / lengths / (1 - shares.sum()), 1 / lengths
    switches[1:, 1:] = 0.1 * np.minimum.outer(1 / lengths, switches[0, 1:])
    np.fill_diagonal(switches, 0.0)
    stages = np.array([repeats for _, repeats in layout])
    first, last = np.cumsum(stages) - stages, np.cumsum(stages) - 1
    regime = np.repeat(np.arange(count + 1), stages)
    leaving = (switches.sum(axis=1) * stages)[regime]
    moves = _FAINT * np.minimum.outer(leaving, leaving)
    moves[np.ix_(last, first)] += switches * stages[:, None]
    inner = np.setdiff1d(np.arange(len(regime)), last)
    moves[inner, inner + 1] += leaving[inner]
    np.fill_diagonal(moves, 1.0)
    return np.log(
        _joined(
            [shapes(layout[r][0], bool(r and plain_bursts)).with_mean(paces[r]) for r in regime],
            moves,
            rng,
        )
    )


def cycle(order: int, shapes: Shapes, scales: Scales, rng: np.random.Generator) -> Floats:
    """Bursts and pauses that take turns, both in many stages, so that both are regular."""
    size = 2 if order >= 6 and rng.random() < 0.3 else 1
    count = order // size
    busy = int(np.clip(round(count * rng.uniform(0.35, 0.65)), 1, count - 1))
    length, pace = _burst(scales, rng.random() ** 0.4, rng)
    share = rng.uniform(0.3, 0.95)
    pause, pause_pace = length * (1 - share) / share, (1 - share * pace) / (1 - share)
    in_burst = np.arange(count) >= count - busy
    leaving = np.where(in_burst, busy / length, (count - busy) / pause)
    moves = np.eye(count) + leaving[:, None] * (np.roll(np.eye(count), 1, axis=1) + _FAINT / count)
    sizes = [size + order % size] + [size] * (count - 1)
    stages = [
        shapes(n, bool(fast)).with_mean(pace if fast else pause_pace)
        for n, fast in zip(sizes, in_burst, strict=True)
    ]
    return np.log(_joined(stages, moves, rng))


def with_burst(rates: Rates, shape: PH, scales: Scales, rng: np.random.Generator) -> Floats:
    """The same process, but for rare bursts that leave from one busy phase and return to it."""
    n = rates.order
    length, pace = _burst(scales, rng.random(), rng)
    burst = shape.with_mean(pace)
    values = np.zeros((2, n + burst.order, n + burst.order))
    values[:, :n, :n], values[:, n:, n:] = rates.values, _joined([burst], np.ones((1, 1)), rng)
    weights = rates.pi * np.sqrt(rates.D1.sum(axis=1))
    home = rng.choice(n, p=weights / weights.sum())
    near = np.array([_LOOSE, 1.0])[:, None, None] * ((np.arange(n) == home) + _FAINT * rates.pi)
    exits = values[1].sum(axis=1)
    values[:, n:, :n] = exits[n:, None] * near / length
    values[:, :n, n:] = (
        exits[:n, None]
        * near.transpose(0, 2, 1)
        * (burst.pi + _LOOSE)
        * rng.uniform(0.05, 0.5)
        / length
    )
    return np.log(values)


def renewal(shape: PH, rng: np.random.Generator) -> Floats:
    """Independent gaps: all phases serve the marginal, as regular traffic needs."""
    return np.log(_joined([shape], np.ones((1, 1)), rng, _FAINT**2))


def delayed_exponential(order: int, scv: float) -> PH:
    """An Erlang delay and one slower phase: for its SCV, about the fewest short gaps."""
    k = order - 1
    slow = (1 + math.sqrt(k * max(order * min(scv, 0.9) - 1, 0))) / order
    return PH.from_series(np.eye(order)[0], [k / (1 - slow)] * k + [1 / slow])


def _layout(order: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """The phases of one stage and the number of stages, for each regime; the base comes first."""
    typical = rng.choice([1, 2, 2, 3, 4]) if order >= 8 else rng.choice([1, 2])
    staged = rng.random() < _STAGED
    layout: list[tuple[int, int]] = []
    left = order
    while left:
        room = left if layout else max(left - 1, 1)
        size = int(np.clip(typical + rng.choice([0, 0, -1] if layout else [0, 1, 1, 2]), 1, room))
        repeats = (
            int(rng.integers(1, room // size + 1)) if staged and (layout or 3 * size < left) else 1
        )
        layout.append((size, repeats if layout else min(repeats, 2)))
        left -= size * layout[-1][1]
    return layout


def _joined(
    stages: list[PH], moves: Floats, rng: np.random.Generator, looseness: float = _LOOSE
) -> Floats:
    """The rates of renewal processes between which an arrival switches by `moves`."""
    stage = np.repeat(np.arange(len(stages)), [ph.order for ph in stages])
    D0 = block_diag(*(ph.D0 for ph in stages))
    total = -np.diag(D0)
    exits = np.concatenate([ph.exit_rates for ph in stages])
    entries = np.concatenate([ph.pi for ph in stages])
    # Each phase is entered in proportion to its use, so that a rare slow phase stays rare.
    visits = np.concatenate([ph.pi @ ph.M for ph in stages]) * total
    loose = looseness * np.outer(total, visits + _FAINT) * rng.uniform(0.5, 1.5, (2, *D0.shape))
    return (np.array([np.maximum(D0, 0), np.outer(exits, entries)]) + loose) * moves[
        np.ix_(stage, stage)
    ]


def _burst(scales: Scales, position: float, rng: np.random.Generator) -> tuple[float, float]:
    """The length in arrivals and the mean gap of bursts, at `position` from short to long."""
    observed = np.flatnonzero(scales.observed)
    doubling = scales.doublings[observed[int(position * len(observed))]]
    pace = rng.choice(scales.pace[scales.doublings == doubling][-3:])
    return 2.0 ** (doubling + 1), float(np.clip(pace * rng.uniform(0.7, 1.0), 1e-6, 1.0))


def grown(rates: Rates, order: int, scales: Scales, rng: np.random.Generator) -> Floats:
    """Nearly the same process with more phases, each a changed copy of a busy one."""
    values, weights = rates.values.copy(), (rates.pi + rates.alpha) / 2 + 0.05
    while values.shape[1] < order:
        n = values.shape[1]
        i = rng.choice(len(weights), p=weights / weights.sum())
        source = np.append(np.arange(n), i)
        values[0, i, i] = _FAINT * values[1, i].sum()
        values = values[:, source][:, :, source]
        share = rng.uniform(0.2, 0.5)
        values[:, :, i] *= 1 - share
        values[:, :, n] *= share
        # The twins are lumpable however the returns to them are shared out.
        staying = values[1, i, i] + values[1, i, n]
        leak = 1 / _burst(scales, rng.random(), rng)[0]
        values[1][np.ix_([i, n], [i, n])] = staying * np.array(
            [[1 - leak * share, leak * share], [leak, 1 - leak]]
        )
        values[0, i, n] = values[0, n, i] = _FAINT * leak * staying
        values[:, n] *= rng.lognormal(0, 0.3)
    return np.log(values) + rng.normal(0, 0.05, values.shape)
