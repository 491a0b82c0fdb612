"""The clock that is fitted to a log is the one that made it."""

import pickle
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import mapfit
from mapfit.fitting.cycle.fit import take_clock_out
from tests.weeks import MONDAY, arrival_times, log_of, office

HOURS = np.arange(168) + 0.5


def clock(log, cycle="week"):
    return take_clock_out(log, cycle).clock


def miss(model, rate=office):
    return np.abs(model.hourly.ravel() - rate(HOURS)).sum() / rate(HOURS).sum()


@pytest.mark.parametrize("seed", range(5))
def test_poisson_arrivals_give_their_profile_and_leave_no_doubt(seed):
    parts = take_clock_out(log_of(arrival_times(office, 28, seed)), "week")
    assert miss(parts.clock) < 0.06
    assert not parts.clock.set_aside
    assert parts.clock.doubt.day_spread < 0.04
    assert np.average(parts.clock.hour_spread, weights=parts.clock.hourly) < 0.06
    assert parts.rest.scv == pytest.approx(1, abs=0.05)
    assert parts.clock.first_day == date(2027, 2, 1)


def test_the_spread_of_days_and_of_hours_is_found():
    rng = np.random.default_rng(1)
    days, hours = rng.gamma(25, 1 / 25, 84), rng.gamma(16, 1 / 16, 84 * 24)
    model = clock(
        log_of(
            arrival_times(
                lambda h: 4 * office(h) * days[h.astype(int) // 24] * hours[h.astype(int)], 84
            )
        )
    )
    assert model.doubt.day_spread == pytest.approx(0.21, abs=0.05)
    assert np.average(model.hour_spread, weights=model.hourly) == pytest.approx(0.25, abs=0.04)


def test_missing_days_holidays_outages_and_partial_days_do_not_bend_the_profile():
    def rate(hours):
        day = hours // 24
        is_gone = (day == 8) | ((hours > 16 * 24 + 10) & (hours < 16 * 24 + 14))
        is_outside = (hours < 15) | (hours > 27 * 24 + 9)
        return office(hours) * ~(is_gone | is_outside) * np.where(day == 21, 0.3, 1)

    model = clock(log_of(arrival_times(rate, 28)))
    assert miss(model) < 0.06
    assert model.doubt.day_spread < 0.04
    reasons = {day.day: reason.split()[-1] for day, reason in model.set_aside.items()}
    assert reasons == {12: "missing", 20: "h", 25: "usual"}


@pytest.mark.parametrize("as_counts", [False, True])
def test_closed_hours_and_days_have_no_arrivals(as_counts):
    def rate(hours):
        return office(hours) * (hours % 24 >= 8) * (hours % 24 < 17.5) * (hours // 24 % 7 < 5)

    times = arrival_times(rate, 28)
    log = log_of(times)
    if as_counts:
        counts = np.bincount((times // 1800).astype(int)).astype(float)
        is_open = rate(np.arange(len(counts)) / 2) > 0
        log = mapfit.Counts(
            np.where(is_open, counts, np.nan)[16:], 1800, start=MONDAY + timedelta(hours=8)
        )
    model = clock(log)
    assert ((model.profile.ravel() > 0) == (rate(np.arange(2016) / 12) > 0)).all()
    assert not model.set_aside
    assert "Saturday or Sunday" in model.notes[0]


@pytest.mark.parametrize("growth", [0.015, -0.01])
def test_a_trend_is_carried_on(growth):
    model = clock(log_of(arrival_times(lambda h: 5 * office(h) * np.exp(growth * h / 24), 28)))
    assert model.trend == pytest.approx(growth, abs=0.003)
    assert miss(model, lambda h: 5 * office(h) * np.exp(growth * 28.5)) < 0.06


def test_a_level_that_has_doubled_is_followed():
    model = clock(log_of(arrival_times(lambda h: office(h) * (1 + (h > 23 * 24)), 28)))
    assert 1.6 < model.hourly.sum() / office(HOURS).sum() < 2.5


@pytest.mark.parametrize("monday", [datetime(2027, 3, 15), datetime(2027, 10, 18)])
def test_the_profile_keeps_to_the_face_of_a_clock_with_summer_time(monday):
    zone = ZoneInfo("Europe/Berlin")
    start = monday.replace(tzinfo=zone).astimezone(UTC)
    faces = [(start + timedelta(hours=h)).astimezone(zone).replace(tzinfo=None) for h in range(672)]
    hours = np.array([(face - monday).total_seconds() / 3600 for face in faces])
    counts = np.random.default_rng(0).poisson(1e6 * office(hours + 0.5))  # billions in all
    model = clock(mapfit.Counts(counts, "1h", start=start, timezone="Europe/Berlin"))
    assert miss(model, lambda h: 1e6 * office(h)) < 0.002
    assert not model.set_aside


def test_service_times_follow_the_hour_and_classes_are_kept(tmp_path):
    times, rng = arrival_times(office, 14), np.random.default_rng(0)
    service = rng.exponential(100, len(times)) * (1 + (times % 86400 > 43200))
    log = log_of(times, service=service, classes=rng.choice(["a", "b"], len(times)))
    model = mapfit.fit(log, cycle="week", order=1).model
    assert model.service_factor[15] / model.service_factor[9] == pytest.approx(2, rel=0.15)
    assert model.mean_service == pytest.approx(log.mean_service, rel=0.03)
    assert {arrival.label for arrival in mapfit.arrivals(model, 100)} == {"a", "b"}
    assert pickle.loads(pickle.dumps(model)).mean_service == model.mean_service


@pytest.mark.parametrize("method", ["two-phase", "map2"])
def test_any_fitter_fits_the_bursts(method):
    times = arrival_times(office, 5)
    log = log_of(times, service=np.full(len(times), 30.0))
    with pytest.warns(mapfit.MapfitWarning, match="independent"):
        model = mapfit.fit(log, method, 2, cycle="day").model
    assert (model.cycle, model.mean_service) == ("day", pytest.approx(30))


@pytest.mark.parametrize(
    ("log", "cycle", "words"),
    [
        (mapfit.Trace(np.ones(10) + np.arange(10)), "day", "no dates"),
        (log_of(arrival_times(office, 2)), "day", "4 days would do"),
        (log_of(arrival_times(office, 9)), "week", "14 days would do, or --cycle day"),
        (mapfit.Counts(np.arange(30), "1d", start=MONDAY), "day", "every hour or less"),
        (mapfit.Counts([50, *[np.nan] * 18, 60], "1d", start=MONDAY), "week", "days of the log"),
        (
            log_of(arrival_times(lambda h: office(h) * (h > 20) * (h // 24 != 7), 14)),
            "week",
            "no Monday",
        ),
        (log_of(arrival_times(office, 9)), "month", "day"),
    ],
)
def test_a_log_that_cannot_show_the_cycle_is_refused(log, cycle, words):
    with pytest.raises(mapfit.InputError, match=words):
        mapfit.fit(log, cycle=cycle)


def test_describe_tells_a_cycle_from_none():
    def strengths(rate, days=28):
        facts = mapfit.describe(log_of(arrival_times(rate, days)))
        return facts["daily_cycle"], facts["weekly_cycle"]

    assert min(strengths(office)) > 0.7
    assert max(strengths(lambda h: 40 + 0 * h)) < 0.1
    daily, weekly = strengths(lambda h: office(h % 24))
    assert daily > 0.9
    assert weekly < 0.1
    assert strengths(office, 2) == (None, None)
