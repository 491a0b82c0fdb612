"""The default fit of traces with service times and classes."""

import json

import numpy as np
import pytest

import mapfit
from mapfit import MAP, Histogram, Mark, MarkedMAP, Trace
from mapfit.fitting.marks.targets import ONE_SERVER, Server
from mapfit.fitting.marks.work import Shares, WorkObjective
from tests.support import WITH_WORK, command_in_process, random_map, real_trace
from tests.synthetic import KINDS_WITH_WORK

pytestmark = pytest.mark.filterwarnings("ignore::mapfit.MapfitWarning")
SHORT, LONG = (Histogram.of(np.random.default_rng(0).gamma(2, mean, 999)) for mean in (0.1, 0.6))
SWITCH = np.array([[0.99, 0.01], [0.04, 0.96]])
KNOWN = {
    "steady arrivals with heavy spells": MarkedMAP(
        MAP(-np.eye(2), SWITCH), [Mark([0.95, 0.2], SHORT, "web"), Mark([0.05, 0.8], LONG, "db")]
    ),
    "bursts of short jobs": MarkedMAP(
        MAP(-np.diag([3, 0.3]), np.diag([3, 0.3]) @ SWITCH),
        [Mark([0.9, 0.1], SHORT, "web"), Mark([0.1, 0.9], LONG, "db")],
    ),
}


def sampled(model, count):
    gaps, service, classes = model.sample_marked(count)
    return Trace(gaps, None, service, np.array(model.class_names)[classes])


@pytest.mark.parametrize("name", KNOWN)
def test_a_long_sample_is_fitted_back_to_its_queue(name):
    model = mapfit.fit_multiscale(trace := sampled(KNOWN[name], 300_000)).model
    ours, true = (
        mapfit.evaluate_queue(x, None, np.arange(2, 10) / 10) for x in (model, KNOWN[name])
    )
    assert mapfit.queue_error(ours, true) <= 1.07
    assert model.class_shares == pytest.approx(trace.class_shares, rel=1e-9)
    for label in ("web", "db"):
        for figure, tolerance in (("service_time", 0.04), ("mean_wait", 0.2)):
            close = pytest.approx(true.classes[3][label][figure], rel=tolerance)
            assert ours.classes[3][label][figure] == close


def test_the_gradients_are_those_of_the_misses():
    rng = np.random.default_rng(0)
    trace = sampled(KNOWN["bursts of short jobs"], 2000)
    bands = np.searchsorted([0.1, 0.5], trace.service)
    targets = Server(trace, trace.service, bands).targets(np.array([0.3, 0.8]), None, ONE_SERVER)
    objective = WorkObjective(
        random_map(rng, 3).with_mean(1), 2, np.bincount(bands) / 2000, [*targets]
    )
    point = objective.at(rng.normal(size=3 * 4 + 6 * 3), {})
    step = 1e-4 * rng.normal(size=len(point.rates.logs))
    ahead, behind = (objective.at(point.rates.logs + s, {}).misses for s in (step, -step))
    slopes = point.jacobian @ step * point.misses / point.residuals
    assert slopes == pytest.approx((ahead - behind) / 2, rel=1e-3)


def slow_but(quick, names):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name != quick)) for name in names]


@pytest.mark.parametrize("name", slow_but("azure-llm-conversation.csv", WITH_WORK))
def test_real_traces_are_met_with_their_own_service_times(name):
    trace = mapfit.read_trace(real_trace(name), **WITH_WORK[name])
    fit = mapfit.fit(trace)
    assert fit.verdict.queue_error <= 1.12 < 1.1 * fit.verdict.model.independent_error
    assert fit.model.mean_service == pytest.approx(trace.mean_service)
    service = fit.model.sample_marked(1_000_000).service
    assert np.quantile(service, 0.99) == pytest.approx(np.quantile(trace.service, 0.99), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS_WITH_WORK)
def test_other_kinds_of_work_are_met(kind):
    gaps, service = kind(np.random.default_rng(2))
    assert mapfit.fit(Trace(gaps, None, service)).verdict.queue_error <= 1.15


@pytest.mark.parametrize("seed", range(3))
def test_regimes_of_work_leave_the_arrivals_as_they_are(seed):
    rng = np.random.default_rng(seed)
    arrivals = random_map(rng, 3).with_mean(1)
    shares = Shares(arrivals, 2, np.array([0.3, 0.7]), rng.normal(size=3 * 4 + 6 * 2))
    larger = MAP(shares.D0, shares.D1)
    assert larger.moments(4) == pytest.approx(arrivals.moments(4))
    assert larger.autocorrelation([1, 5]) == pytest.approx(arrivals.autocorrelation([1, 5]))
    assert larger.pi @ shares.bands.table == pytest.approx([0.3, 0.7])


def test_a_model_and_its_trace_compare_at_their_own_service_times():
    trace = sampled(KNOWN["bursts of short jobs"], 3000)
    model = mapfit.fit_multiscale(trace, 2).model
    assert mapfit.queue_error(mapfit.evaluate_queue(model), mapfit.evaluate_queue(trace)) < 1.3


def test_classes_alone_get_their_waits():
    whole = sampled(KNOWN["bursts of short jobs"], 50_000)
    trace = Trace(whole.gaps, None, None, whole.classes)
    model = mapfit.fit_multiscale(trace, 2).model
    assert model.service_law is None
    ours, seen = (mapfit.evaluate_queue(x, None, [0.5]).classes[0] for x in (model, trace))
    assert seen["web"]["mean_wait"] > 1.5 * seen["db"]["mean_wait"]
    for label in ("web", "db"):
        assert ours[label]["mean_wait"] == pytest.approx(seen[label]["mean_wait"], rel=0.1)


def test_other_fits_are_judged_with_independent_service_times():
    trace = sampled(KNOWN["steady arrivals with heavy spells"], 20_000)
    plain, bare = mapfit.fit(trace, "map2"), mapfit.fit(trace, order=1, calibrate=False)
    assert type(plain.model) is MAP
    assert plain.verdict.work["model"]["service_mean"] == pytest.approx(trace.mean_service)
    assert min(plain.verdict.queue_error, bare.verdict.queue_error) > 2
    assert any("do not depend on arrivals" in remark for remark in bare.verdict.warnings)


def test_from_a_log_to_a_server_count_by_class(tmp_path):
    trace = sampled(KNOWN["bursts of short jobs"], 5000)
    rows = zip(np.cumsum(trace.gaps), trace.service * 1000, trace.classes.codes, strict=True)
    (tmp_path / "log.csv").write_text(
        "time,latency_ms,kind\n" + "".join(f"{t},{x},{'ab'[k]}\n" for t, x, k in rows)
    )
    reading = ("log.csv", "--service-column", "latency_ms", "--class-column", "kind")
    said = command_in_process(
        "fit", *reading, "--order", 2, "--holdout", 0.2, "-o", "m.json", cwd=tmp_path
    )
    for words in ("marked MAP", "with independent service times", "share of class b"):
        assert words in said.stdout
    asked = ("--rate", 20, "--target", "p95_wait<=0.2s", "--precision", "20%")
    ours, seen = (
        json.loads(command_in_process("size", *x, *asked, "--json", cwd=tmp_path).stdout)
        for x in (["m.json"], reading)
    )
    assert abs(ours["servers"] - seen["servers"]) <= 2
    assert list(ours["classes"]) == list(seen["classes"]) == ["a", "b"]
    assert "By class" in command_in_process("size", *reading, *asked, cwd=tmp_path).stdout
    assert "Class b, " in command_in_process("queue", "m.json", cwd=tmp_path).stdout
