"""Queues as one dense chain over explicit states, which shares nothing with the solvers."""

import itertools

import numpy as np
from scipy import linalg, optimize


def _states(order, phases, servers, capacity):
    for count in range(capacity + 1):
        for busy in itertools.combinations_with_replacement(range(phases), min(count, servers)):
            yield from ((count, busy, phase) for phase in range(order))


def _joined(busy, phase):
    return tuple(sorted((*busy, phase)))


def _services(count, busy, service, servers, quitting):
    """The rate and the result of each move of the servers and of the line."""
    for i, phase in enumerate(busy):
        others = busy[:i] + busy[i + 1 :]
        for j in range(service.order):
            yield service.D0[phase, j] * (j != phase), count, _joined(others, j)
            after = _joined(others, j) if count > servers else others
            yield service.exit_rates[phase] * service.pi[j], count - 1, after
    if count > servers:
        yield quitting * (count - servers), count - 1, busy


def _generator(moves, size):
    Q = np.zeros((size, size))
    for i, j, rate in moves:
        Q[i, j] += rate
        Q[i, i] -= rate
    return Q


def _stationary(Q):
    return np.linalg.solve(np.vstack([Q.T[:-1], np.ones(len(Q))]), np.eye(len(Q))[-1])


def markovian_queue(model, service, servers, capacity, quitting=0.0):
    """The figures of MAP/PH/c/K with patience. `service` has its true mean."""
    index = {s: i for i, s in enumerate(_states(model.order, service.order, servers, capacity))}
    moves = []
    for (count, busy, a), i in index.items():
        for b in range(model.order):
            moves.append((i, index[count, busy, b], model.D0[a, b] * (a != b)))
            for j, share in enumerate(service.pi):
                after = _joined(busy, j) if count < servers else busy
                moves.append((i, index[min(count + 1, capacity), after, b], model.D1[a, b] * share))
        moves += [
            (i, index[n, after, a], rate)
            for rate, n, after in _services(count, busy, service, servers, quitting)
        ]
    p, counts = _stationary(_generator(moves, len(index))), np.array([s[0] for s in index])
    found = p * np.array([model.D1[a].sum() for _, _, a in index]) * model.mean

    # One customer's own chain: those ahead, then the own service, then the end or giving up.
    ahead = {s[:2]: None for s in index if servers <= s[0] < capacity}
    ahead = {state: i for i, state in enumerate(ahead)}
    own = slice(len(ahead), len(ahead) + service.order)
    T, start = np.zeros((own.stop, own.stop)), np.zeros(own.stop)
    T[own, own] = service.D0
    for (count, busy), i in ahead.items():
        T[i, i] -= quitting
        for rate, n, after in _services(count, busy, service, servers, quitting):
            T[i, i] -= rate
            if n < servers:
                T[i, own] += rate * service.pi
            else:
                T[i, ahead[n, after]] += rate
    for (count, busy, _), share in zip(index, found, strict=True):
        if count < servers:
            start[own] += share * service.pi
        elif count < capacity:
            start[ahead[count, busy]] += share
    served = np.linalg.solve(-T, np.append(np.zeros(own.start), service.exit_rates))
    waiting = served * (np.arange(own.stop) < own.start)

    def percentile(ending, share):
        def excess(t):
            return start @ linalg.expm(T * t) @ ending / (start @ served) - share

        return optimize.brentq(excess, 0, 1e3 * service.mean) if excess(0) > 0 else 0.0

    loss = found[counts == capacity].sum()
    return {
        "mean_in_system": p @ counts,
        "p99_in_system": np.searchsorted(np.cumsum(np.bincount(counts, p)), 0.99),
        "loss": loss,
        "abandoned": 1 - loss - start @ served,
        "wait_probability": start[: own.start].sum() / (1 - loss),
        "mean_wait": start @ np.linalg.solve(-T, waiting) / (start @ served),
        "p95_wait": percentile(waiting, 0.05),
        "p99_response": percentile(served, 0.01),
    }


def _arrival_counts(model, time, most):
    """The blocks of exp(time × generator) for 0 … most arrivals; the last is `most` or more."""
    n = model.order
    Q = np.kron(np.eye(most + 1), model.D0) + np.kron(np.eye(most + 1, k=1), model.D1)
    Q[-n:, -n:] += model.D1
    return Q, linalg.expm(Q * time)


def constant_queue(model, time, servers, levels):
    """The distribution of the number in MAP/D/c, seen once in each service time."""
    n, (_, step) = model.order, _arrival_counts(model, time, levels)
    rows = np.concatenate([max(k - servers, 0) * n + np.arange(n) for k in range(levels + 1)])
    return _stationary(step[rows] - np.eye(len(step))).reshape(-1, n).sum(axis=1)


def constant_limited_loss(model, time, capacity):
    """Of MAP/D/1/K, from the chain of what each departure leaves behind."""
    n, (_, step) = model.order, _arrival_counts(model, time, capacity)
    P = np.vstack([model.P @ step[n : 2 * n, n:], step[n:-n, n:]])
    left = _stationary(P - np.eye(len(P)))
    return 1 - model.mean / (time + left[:n] @ model.M.sum(axis=1))


def plain_replay(times, service, servers, capacity):
    """The waits of those who are let in."""
    ends, waits = [], []
    for time in times:
        present = sorted(end for end in ends if end > time)
        if len(present) < capacity:
            start = present[-servers] if len(present) >= servers else time
            waits.append(start - time)
            ends = [*present, start + service]
    return waits
