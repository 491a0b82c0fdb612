"""G, the phase change while the work of a queue with constant service falls by one service time.

FIFO hands the arrivals to c servers in turn, so each sees a MAP/D/1 queue fed by every c-th
arrival. Its phase is a position in the turn and a phase of the MAP, and its work comes only with
the step from the last position to the first. So only the first n rows of G matter. They solve

    G = the first rows of exp(Q),    Q = the moves between positions + D1 G in the last rows.

Plain iteration crawls when the arrivals have slow regimes. Newton's step Y solves
Y = residual + ∫ U(s) Y exp(Q(1 − s)) ds, where U(s) is the rate of bringing work at time s. Here
exp(Q(1 − s)) is interpolated between a few powers of E = exp(Qh). That is exact for the slow
modes, which are the ones that need Newton, and leaves a Stein equation Z = A Z E + R, which
doubling solves at a cost of order³. Nothing is diagonalised: a fitted D0 is often defective.
"""

import math

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.compiled import kernel, shared
from mapfit.base.errors import FitError
from mapfit.models.dense import (
    add,
    identity,
    inverse,
    norm,
    product,
    row_sums,
    scaled,
    stationary,
    zeros,
)
from mapfit.models.markov import TAYLOR_NORM

PRECISION, _NEARBY = 1e-14, 1e-3  # the second is for a search, which gives a guess
_MAX_STEPS, _MAX_DOUBLINGS = 300, 60
# Steps are measured against each entry, down to _TINY: the tiny entries are the rare switches
# between regimes, and the mean wait magnifies their relative error.
_TINY = 1e-12
_STALE = 0.05  # after a larger step, the Stein equation is set up anew
# A step that fails to shrink is rounding if it is below the first of these, or below the second
# times the terms of the Stein series. Those are as many as the arrivals of an overloaded regime.
_NOISE, _NOISE_PER_TERM, _MOST_NOISE = 1e-9, 2e-15, 1e-3
_GROWING = 1e12  # a term of a series that diverges
_UNRESOLVED = 1e-3  # of a step; the next ones make up for it
# G rises from zero. Once its rows lack less than this they are held to sum to 1, which takes the
# mode that is singular at full load out of the equation. The later values are for a retry.
_NEARLY_STOCHASTIC = (1e-3, 1e-6, 1e-9)
_SERVERS_PER_PANEL = 4


def first_passage(D0: Floats, D1: Floats, servers: int = 1, guess: Floats | None = None) -> Floats:
    """The first rows of G, with a column for each position and phase."""
    moves, panels = turn(D0, D1, servers), max(servers // _SERVERS_PER_PANEL, min(servers, 4))
    if guess is not None and settle(moves, D1, G := guess.copy(), panels, 1e-3, _NEARBY):
        return G
    for retry, lack in enumerate(_NEARLY_STOCHASTIC):
        G = np.zeros((len(D0), len(moves)))
        if settle(moves, D1, G, panels + retry, lack, PRECISION if guess is None else _NEARBY):
            return G
    raise FitError(
        "the MAP/D/c solver did not converge: the utilization is too close to 1, or a regime "
        "lasts for more than ten billion arrivals"
    )


def turn(D0: Floats, D1: Floats, servers: int) -> Floats:
    """The rates of all moves that bring no work to the server."""
    if servers == 1:
        return D0
    n = len(D0)
    moves = np.zeros((servers, n, servers, n))
    positions = np.arange(servers)
    moves[positions, :, positions] = D0
    moves[positions[:-1], :, positions[1:]] = D1
    return moves.reshape(servers * n, -1)


@kernel
def settle(
    moves: Floats, D1: Floats, G: Floats, panels: int, lack: float, precision: float
) -> bool:
    """Improve G in place, from zero or from a nearby queue's, and tell whether it converged."""
    n, size = G.shape
    work = zeros(size, n)  # D1 in the last rows
    add(work[size - n :], 1.0, D1)
    stein, previous = [G], math.inf
    whole, stale = False, True
    for _ in range(_MAX_STEPS):
        whole = _tidy(G, lack, whole)
        Q = add(product(work, G), 1.0, moves)
        change, early, late = exponential(Q, work, 1 / panels, stale)
        if stale:
            stein = stein_equation(change, early, late, panels, whole)
            if len(stein) == 0:
                return False
        reached = zeros(n, size)
        for i in range(n):
            reached[i, i] = 1.0
        scale = scaled(1.0, G)  # of the rounding in each entry
        for _ in range(panels):
            add(scale, 1.0, reached)
            add(reached, 1.0, product(reached, change))
        residual = add(reached, -1.0, G)
        if whole:  # rounding goes to the large entries
            excess = row_sums(residual)
            for i in range(n):
                add(residual[i : i + 1], -excess[i, 0], G[i : i + 1])
        step = _step(stein, residual, change)
        add(G, 1.0, step)
        relative = 0.0
        for i in range(n):
            for j in range(size):
                relative = max(relative, abs(step[i, j]) / (abs(scale[i, j]) + _TINY))
        if not norm(G) < 2:
            return False
        terms, stalled = 2.0 ** (len(stein) // 2 - 1), relative > 0.8 * previous
        noise = min(max(_NOISE, _NOISE_PER_TERM * terms), _MOST_NOISE)
        if whole and (relative < precision or (stale and stalled and relative < noise)):
            return _tidy(G, lack, whole)
        stale = stalled or relative > min(_STALE, 1 / terms) or _tidy(G, lack, whole) != whole
        previous = relative
    return False


@kernel
def _tidy(G: Floats, lack: float, whole: bool) -> bool:
    """Keep G a part of a stochastic matrix, or all of it once no row lacks more than `lack`."""
    for i in range(len(G)):
        for j in range(G.shape[1]):
            G[i, j] = max(G[i, j], 0.0)
    sums, least = row_sums(G), 1.0
    for i in range(len(G)):
        least = min(least, sums[i, 0])
    whole = whole or least > 1 - lack
    for i in range(len(G)):
        total = sums[i, 0] if whole else max(sums[i, 0], 1.0)
        for j in range(G.shape[1]):
            G[i, j] /= total
    return whole


@kernel
def exponential(Q: Floats, work: Floats, span: float, weigh: bool) -> tuple[Floats, Floats, Floats]:
    """exp(Qh) − I for h = `span`. With `weigh`, also ∫ exp(Qt) work dt over (0, h), in the two
    parts that are weighted by 1 − t/h and by t/h.
    """
    squarings = squarings_for(Q, span)
    h = span * 0.5**squarings
    A, one = scaled(h, Q), identity(len(Q))
    square = product(A, A)
    cube = product(square, A)
    series = zeros(len(Q), len(Q))  # (exp(A) − I) / A, three terms at a time
    for k in (9, 6, 3, 0):
        series = product(series, cube) if k < 9 else series
        weight = 1 / math.gamma(k + 2)
        add(add(series, weight, one), weight / (k + 2), A)
        add(series, weight / ((k + 2) * (k + 3)), square)
    change, early, late = product(A, series), work, work
    if weigh:
        total = scaled(h, product(series, work))
        late = add(scaled(2 / 3, total), -h / 6, work)
        early = add(total, -1.0, late)
    for _ in range(squarings):
        if weigh:  # the second half adds E times the first
            ahead, behind = (
                add(product(change, early), 1.0, early),
                add(product(change, late), 1.0, late),
            )
            early = add(add(scaled(0.5, ahead), 0.5, late), 1.0, early)
            late = add(add(behind, 0.5, ahead), 0.5, late)
        change = add(product(change, change), 2.0, change)
    return change, early, late


@kernel
def squarings_for(Q: Floats, span: float) -> int:
    """So many halvings of the `span` make exp(Q span) fit for a Taylor series."""
    return math.ceil(math.log2(min(max(norm(Q) * span / TAYLOR_NORM, 1.0), 1e30)))


@kernel
def stein_equation(
    change: Floats, early: Floats, late: Floats, panels: int, whole: bool
) -> list[Floats]:
    """W_0, (I − W_0)⁻¹, and then A and E squared again and again; nothing if they do not vanish.

    The step solves Y = R + Σ W_j Y Eʲ, and A is the companion matrix of that sum. In a long
    overloaded regime the series barely converges, and not at all after the slightest overshoot of
    G. It is then damped by twice its rate of growth, which shortens the step.
    """
    size, n = early.shape
    weights, reached = zeros((panels + 1) * n, n), zeros(n, size)
    for i in range(n):
        reached[i, i] = 1.0
    for j in range(panels, 0, -1):
        add(weights[j * n : (j + 1) * n], 1.0, product(reached, early))
        add(weights[(j - 1) * n : j * n], 1.0, product(reached, late))
        if j > 1:
            add(reached, 1.0, product(reached, change))
    repeats = inverse(add(identity(n), -1.0, weights[:n]))
    A, E = zeros(panels * n, panels * n), add(identity(size), 1.0, change)
    for j in range(panels):
        block = product(repeats, weights[(j + 1) * n : (j + 2) * n])
        for i in range(n):
            for k in range(n):
                A[i, j * n + k] = block[i, k]
    for i in range(n, panels * n):
        A[i, i - n] = 1.0
    for i in range(size if whole else 0):  # the rows of a step sum to zero, and do not feel this
        for j in range(size):
            E[i, j] -= 1 / size
    found = [weights[:n], repeats]
    for _ in range(2):
        found = found[:2]
        left, right, scale = A, E, 0.0
        for _ in range(_MAX_DOUBLINGS):
            scale = norm(left) * norm(right)
            if scale < _UNRESOLVED or scale > _GROWING:
                break
            found.append(left)
            found.append(right)
            left, right = product(left, left), product(right, right)
        if scale < _UNRESOLVED:
            return found
        A = scaled(max(scale, _GROWING) ** -(2.0 ** (2 - len(found) // 2)), A)
    return found[:0]


@shared
def _step(stein: list[Floats], residual: Floats, change: Floats) -> Floats:
    """Interpolation overrates the fast modes, so W_0 R E stands for W_0 R, lest G overshoot."""
    first = product(stein[1], add(product(stein[0], product(residual, change)), 1.0, residual))
    Z = zeros(len(stein[2]) if len(stein) > 2 else len(first), first.shape[1])
    add(Z[: len(first)], 1.0, first)
    for k in range(2, len(stein), 2):
        add(Z, 1.0, product(stein[k], product(Z, stein[k + 1])))
    return Z[: len(first)]


@kernel
def workload(
    rates: Floats, work: Floats, squares: Floats, Q: Floats
) -> tuple[Floats, Floats, int, Floats, Floats]:
    """w, the mean workload by phase.

    `rates` is the phases' generator D. `work` holds the rates that bring work, each times the mean
    of that work, and `squares` the same with its second moment. With α stationary for D, and g for
    Q, it solves w D = α − α work − (1 − ρ) g and w (1 − work 1) = α squares 1 / 2. One equation of
    the first set is redundant, so the second takes its column.

    Returns:
        w, the inverse of that system, the column, α and g. The vectors are rows.
    """
    system, inflow = scaled(1.0, rates), row_sums(work)
    alpha, g = stationary(system), stationary(Q)
    load, spare = product(alpha, inflow)[0, 0], 0
    right = add(add(scaled(load - 1, g), 1.0, alpha), -1.0, product(alpha, work))
    for i in range(len(Q)):
        spare = i if alpha[0, i] > alpha[0, spare] else spare
    for i in range(len(Q)):
        system[i, spare] = 1 - inflow[i, 0]
    right[0, spare] = product(alpha, row_sums(squares))[0, 0] / 2
    solver = inverse(system)
    return product(right, solver), solver, spare, alpha, g
