"""Logs with a known cycle, made without mapfit."""

from datetime import datetime, timedelta

import numpy as np

import mapfit

MONDAY = datetime(2027, 1, 4)


def office(hours):
    """Arrivals an hour, by the hours since a Monday's midnight."""
    by_day = np.where(hours // 24 % 7 < 5, 1.0, 0.4)
    return by_day * (60 - 45 * np.cos(2 * np.pi * hours / 24))


def arrival_times(rate, days, seed=0):
    rng, minutes = np.random.default_rng(seed), np.arange(days * 1440)
    slots = np.repeat(minutes, rng.poisson(rate((minutes + 0.5) / 60) / 60))
    return np.sort(slots + rng.random(len(slots))) * 60


def log_of(times, start=MONDAY, timezone=None, **marks):
    first = start + timedelta(seconds=float(times[0]))
    return mapfit.Trace(np.diff(times), start=first, timezone=timezone, **marks)


def timetable(step, values, start=MONDAY):
    times = [start + timedelta(seconds=step * i) for i in range(len(values))]
    return mapfit.Timetable(times, values)
