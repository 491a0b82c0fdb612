"""The fitters and the metric of study.yaml, as a user would write their own."""

import numpy as np

import mapfit


def poisson(trace: mapfit.Trace, order: int | None = None) -> mapfit.MAP:
    """Independent arrivals at the trace's rate."""
    rate = 1 / trace.mean
    return mapfit.MAP([[-rate]], [[rate]])


def two_speeds(
    trace: mapfit.Trace, order: int | None = None, *, seed: int = 0, block: int = 20
) -> mapfit.MAP:
    """Call each block of gaps fast or slow, and count the switches between the two."""
    gaps = trace.gaps[np.random.default_rng(seed).integers(block) :]
    spans = gaps[: len(gaps) // block * block].reshape(-1, block).sum(axis=1)
    is_slow = spans > spans.mean()
    times = np.bincount(is_slow, spans)
    rates = block * np.bincount(is_slow) / times
    leaving = np.count_nonzero(np.diff(is_slow)) / 2 / times
    return mapfit.MAP.from_rates(np.array([[0, leaving[0]], [leaving[1], 0]]), np.diag(rates))


def rate_ratio(model: mapfit.MAP, trace: mapfit.Trace) -> float:
    """The model's rate over that of the stretch on which it is scored."""
    return trace.mean / model.mean
