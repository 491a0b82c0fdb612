"""Traces of kinds that no MAP produces."""

import numpy as np


def block_io(rng, count=100_000, bursts=5):
    """A few long bursts of about equal length, in a trickle of requests."""
    quiet = np.cumsum(rng.lognormal(0, 1.2, count // 5))
    starts = (np.arange(bursts) + rng.uniform(0.1, 0.7, bursts)) * quiet[-1] / bursts
    size = 4 * count // 5 // bursts
    busy = [start + np.cumsum(rng.gamma(2, 0.004, size)) for start in starts]
    return np.diff(np.sort(np.concatenate([quiet, *busy])))


def batch_jobs(rng, count=20_000):
    """Users submit runs of jobs, mostly by day, on a clock of whole seconds."""
    sessions = np.sort(rng.uniform(0, count * 400, count // 2))
    sessions = sessions[
        rng.random(len(sessions)) < 0.55 + 0.45 * np.sin(sessions * 2 * np.pi / 86_400)
    ]
    runs = [t + np.cumsum(rng.lognormal(2.2, 1.3, min(rng.zipf(1.9), 400))) for t in sessions]
    return np.diff(np.sort(np.concatenate(runs)).round())[:count]


def earthquakes(rng, count=20_000):
    """An ETAS process: each event sets off aftershocks by its magnitude, with Omori's decay."""
    horizon = count / 3
    generation = rng.uniform(0, horizon, int(horizon))
    events = [generation]
    while len(generation):
        children = rng.poisson(0.2 * np.minimum(rng.pareto(1.25, len(generation)) + 1, 300))
        delays = 0.002 * rng.pareto(0.25, children.sum())
        generation = np.repeat(generation, children) + delays
        events.append(generation := generation[generation < horizon])
    return np.diff(np.sort(np.concatenate(events)))


def regular(rng, count=50_000):
    """Gamma gaps with SCV below 1, whose rate wanders slowly."""
    knots = rng.normal(0, 0.12, count // 200 + 1)
    return rng.gamma(3, 1, count) * np.exp(
        np.interp(np.arange(count) / 200, np.arange(len(knots)), knots)
    )


def heartbeat(rng, count=5000):
    """Lognormal gaps with an SCV near 0.25 and almost no short ones."""
    return rng.lognormal(0, 0.47, count)


def frames(rng, scv, count=30_000):
    """A steady pace with jitter, and with a slow drift that makes up a fifth of the SCV."""
    knots = rng.normal(0, 1, count // 500 + 1)
    drift = np.interp(np.arange(count) / 500, np.arange(len(knots)), knots)
    return rng.lognormal(0, np.sqrt(0.8 * scv), count) * np.exp(
        drift / drift.std() * np.sqrt(0.2 * scv)
    )


def heavy_tailed_sources(rng, count=200_000):
    """On/off sources with Pareto burst lengths, which are long-range dependent."""
    sources = []
    for _ in range(8):
        gaps = rng.gamma(2, 0.5, count // 6)
        ends = np.cumsum(np.ceil(5 * rng.pareto(1.3, len(gaps)))).astype(int)
        ends = ends[ends < len(gaps)]
        gaps[ends] += rng.exponential(80, len(ends))
        sources.append(np.cumsum(gaps))
    times = np.sort(np.concatenate(sources))
    return np.diff(times[times < min(source[-1] for source in sources)])


KINDS = [block_io, batch_jobs, earthquakes, regular, heartbeat, heavy_tailed_sources]
