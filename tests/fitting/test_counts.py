"""Queues, fits and verdicts from counts per interval."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mapfit
from mapfit import MAP, Counts, InputError, MapfitWarning, Queue
from mapfit.fitting.calibration.waits import slowed
from tests.support import command_in_process, real_trace

SPELLS = MAP([[-4.002, 0.002], [0.0005, -0.5005]], [[4, 0], [0, 0.5]])
ELB = [1.9, 12.1, 44.9, 133, 328, 908, 2411, 7046]
WORLD_CUP = [3529, 11860, 54025, 277250, 563896, 859215, 1160680, 1462659]
pytestmark = pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")


def binned(gaps, interval):
    return Counts(np.bincount((np.cumsum(gaps) // interval).astype(int)), interval)


def error_above_the_interval(model, true, interval):
    ratios = (mapfit.mean_waits(model) / true)[np.array(true) > interval]
    return np.exp(np.abs(np.log(ratios)).mean())


@pytest.fixture(scope="module")
def gaps():
    return SPELLS.sample(60_000, seed=1)


def test_counts_give_the_long_waits_of_their_arrivals(gaps):
    ours, true = (mapfit.replay_queue(x, [0.5, 0.8]).mean_wait for x in (binned(gaps, 10), gaps))
    assert_allclose(ours, true, rtol=0.03)


@pytest.mark.parametrize(
    "queue", [Queue(), Queue(servers=8), Queue(capacity=5000), Queue(servers=2, patience=100)]
)
def test_a_time_lapse_and_its_fluid_give_the_queue_of_all_arrivals(monkeypatch, queue):
    counts = np.tile([20_000, 2000, 2000, 4000], 8)
    true = mapfit.evaluate_queue(Counts(counts, 60), queue, [0.7])
    monkeypatch.setattr("mapfit.traces.counts.STAND_IN", 5000)
    ours = mapfit.evaluate_queue(Counts(counts, 60), queue, [0.7])
    for name in ("mean_wait", "p95_wait", "loss", "abandoned", "mean_in_system"):
        assert_allclose(getattr(ours, name), getattr(true, name), rtol=0.04, err_msg=name)


@pytest.mark.parametrize(
    ("service_time", "queue"),
    [
        (600, Queue(servers=9000)),
        (600, Queue(servers=9000, service="exponential")),
        (600, Queue(servers=9000, patience=300)),
        (1, Queue(servers=20, capacity=1000)),
        (1, Queue(servers=20, patience=30)),
        (0.05, Queue(capacity=10, service="exponential")),
    ],
)
@pytest.mark.filterwarnings("ignore:.*counts decide")
def test_they_do_so_for_rare_spikes_too(monkeypatch, service_time, queue):
    counts = np.tile(np.append(12_000, np.full(59, 0 if service_time > 60 else 600)), 8)
    true = mapfit.evaluate_queue(Counts(counts, 60), queue, service_time=service_time)
    monkeypatch.setattr("mapfit.traces.counts.STAND_IN", counts.sum() // 3)
    ours = mapfit.evaluate_queue(Counts(counts, 60), queue, service_time=service_time)
    for name in ("mean_wait", "p99_wait", "loss", "abandoned"):
        assert_allclose(getattr(ours, name), getattr(true, name), rtol=0.1, err_msg=name)


@pytest.mark.filterwarnings("ignore:.*counts decide")
def test_small_fractions_wait_like_poisson_arrivals():
    result = mapfit.evaluate_queue(Counts(np.full(200_000, 0.2), 60), utilizations=[0.5])
    assert result.mean_wait == pytest.approx(0.5 * result.service_time, rel=0.05)


def test_a_billion_even_arrivals_wait_like_poisson_ones():
    result = mapfit.evaluate_queue(Counts(np.full(1000, 1e6), 60), utilizations=[0.5])
    assert result.mean_wait == pytest.approx(0.5 * result.service_time, rel=0.03)


@pytest.mark.parametrize("lapse", [1e4, 1e6])
@pytest.mark.parametrize("seed", range(4))
def test_the_wait_in_very_long_overloads_grows_with_their_length(seed, lapse):
    rng = np.random.default_rng(seed)
    moves = (np.roll(np.eye(8), 1, 1) + 0.01 * (1 - np.eye(8))) * rng.lognormal(-7, 1, (8, 1))
    D1 = np.diag(rng.lognormal(0, 1.5, 8))
    D0 = moves - np.diag(moves.sum(axis=1)) - D1
    near, far = (mapfit.mean_waits(MAP(*slowed(D0, D1, x)), [0.7, 0.9]) / x for x in (100, lapse))
    assert_allclose(far, near, rtol=2e-3)


def test_regimes_too_long_to_simulate_have_the_backlog_of_their_overloads_and_say_so():
    model = MAP(*slowed(SPELLS.D0, SPELLS.D1, 1e5))
    exact = mapfit.evaluate_queue(model, Queue(servers=3), [0.6])
    with pytest.warns(MapfitWarning, match="regimes last too long"):
        other = mapfit.evaluate_queue(model, Queue(servers=3, service="uniform(1, 0.01)"), [0.6])
    assert_allclose([other.mean_wait, other.p95_wait], [exact.mean_wait, exact.p95_wait], rtol=1e-3)


@pytest.mark.parametrize("most", [10**6, 10**4], ids=["whole", "time-lapse"])
def test_a_fit_to_counts_predicts_the_queue_of_the_arrivals(monkeypatch, gaps, most):
    monkeypatch.setattr("mapfit.traces.counts.STAND_IN", most)
    fit, true = mapfit.fit(binned(gaps, 20), order=6), mapfit.replay_queue(gaps).mean_wait
    assert error_above_the_interval(fit.model, true, 20) < 1.15
    summary = json.loads(json.dumps(fit.verdict.summary(), allow_nan=False))
    assert summary["decided"] == (true > 20).tolist()
    assert summary["kolmogorov"] is summary["trace"]["scv"] is None
    short = ", ".join(map(str, np.array(summary["utilization"])[true <= 20]))
    assert f"leaves out utilization {short}. " in " ".join(summary["warnings"])


def test_short_waits_come_with_a_warning_and_long_ones_without(gaps):
    counts = binned(gaps, 20)
    with pytest.warns(MapfitWarning, match="at utilization 0.1, 0.2, counts decide only .* 20 s"):
        result = mapfit.evaluate_queue(counts, utilizations=[0.1, 0.2, 0.8])
    assert list(map(bool, result.warnings)) == [True, True, False]
    short, long = (mapfit.size(counts, f"p95_wait<={x}", service_time=30) for x in (1, 5000))
    assert "counts decide" in short.warnings[0]
    assert not long.warnings


@pytest.mark.parametrize("method", ["two-phase", "kpc", "andersen-nielsen", "map2", "em"])
def test_a_method_that_needs_gaps_says_so(method):
    with pytest.raises(InputError, match="needs the gaps"):
        mapfit.fit(Counts([30, 50, 20] * 50, 60), method)


def test_a_model_file_remembers_the_interval_of_its_counts(tmp_path, gaps):
    np.savetxt(tmp_path / "c.txt", binned(gaps[:9000], 20).counts)
    words = ["fit", "c.txt", "--interval", "20s", "--order", 2, "-o", "m.json", "--report"]
    assert "counts decide" in command_in_process(*words, cwd=tmp_path).stdout
    assert "Counts decide" in (tmp_path / "m.html").read_text()
    done = command_in_process("queue", "m.json", "--utilization", 0.1, "--json", cwd=tmp_path)
    assert "interval of 20 s" in json.loads(done.stdout)["warnings"][0][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "waits"), [("elb-request-count.csv", ELB), ("worldcup98-per-minute.csv.gz", WORLD_CUP)]
)
def test_real_counts_are_replayed_and_fitted(name, waits):
    counts = mapfit.read_trace(real_trace(name), kind="counts")
    assert_allclose(mapfit.replay_queue(counts).mean_wait, waits, rtol=0.03)
    assert error_above_the_interval(mapfit.fit(counts).model, waits, counts.interval) <= 1.15
