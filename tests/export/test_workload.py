import csv
import itertools
import json
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mapfit
from mapfit import Histogram, Mark, MarkedMAP
from mapfit.base.progress import listening
from mapfit.export import workload
from tests import papers
from tests.support import ROOT
from tests.test_docs import blocks

PLAIN = papers.THESIS_MAP3
NAMES = [f"s.{end}" for end in ("csv", "tsv", "jsonl", "txt", "npy", "npz", "mat", "CSV.gz")]


def marked(*labels):
    services = [Histogram([i], [i + 0.5], [1]) for i in range(len(labels))]
    return MarkedMAP(PLAIN, map(Mark, itertools.repeat(1 / len(labels)), services, labels))


MARKED = marked("web", 'GET /a, "b"; #c', "größe", "-1")


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(workload, "_BATCH", 64)
    monkeypatch.setattr(workload, "_PULLED", 7)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("times", [False, True])
@pytest.mark.parametrize("model", [papers.A, MARKED], ids=["PH", "marked"])
def test_every_format_reads_back_as_the_models_own_sample(
    tmp_path, small_batches, model, times, name
):
    assert mapfit.write_sample(model, tmp_path / name, 200, times=times, seed=3) == 200
    columns = {"service_column": "service", "class_column": "class"} if model is MARKED else {}
    trace, gaps = mapfit.read_trace(tmp_path / name, **columns), model.sample(200, 3)
    assert_allclose(trace.gaps, gaps[times:], rtol=0, atol=1e-12 * times)
    if model is MARKED:
        _, service, classes = model.sample_marked(200, 3)
        assert_array_equal(trace.service, service)
        assert trace.classes.names == model.class_names
        assert_array_equal(trace.classes.codes, classes)


def test_other_programs_find_the_documented_fields(tmp_path, small_batches):
    for name in ("s.npz", "s.csv", "s.jsonl"):
        mapfit.write_sample(MARKED, tmp_path / name, 100, times=True)
    gaps, service, codes = MARKED.sample_marked(100)
    expected = [np.cumsum(gaps), gaps, service, np.array(MARKED.class_names)[codes]]
    with np.load(tmp_path / "s.npz") as arrays:
        assert arrays.files == ["time", "gaps", "service", "class"]
        assert all(map(np.array_equal, arrays.values(), expected))
    table = csv.DictReader((tmp_path / "s.csv").read_text("utf-8").splitlines())
    records = map(json.loads, (tmp_path / "s.jsonl").read_text("utf-8").splitlines())
    for rows in (list(table), list(records)):
        for name, column in zip(("time", "gap", "service", "class"), expected, strict=True):
            assert_array_equal(np.array([row[name] for row in rows], column.dtype), column)


@pytest.mark.parametrize("name", ["s.csv", "s.txt", "s.dat"])
def test_gaps_alone_are_bare_numbers_as_in_the_first_release(tmp_path, name):
    mapfit.write_sample(PLAIN, tmp_path / name, 50)
    assert list(map(float, (tmp_path / name).read_text().splitlines())) == PLAIN.sample(50).tolist()


def test_a_spreadsheet_runs_no_label(tmp_path):
    mapfit.write_sample(marked("=1+1", " @x", "-a", "+1", "a\n=b"), tmp_path / "s.csv", 100)
    rows = csv.DictReader((tmp_path / "s.csv").read_text().splitlines())
    assert {row["class"] for row in rows} == {"'=1+1", "' @x", "'-a", "'+1", "a | =b"}


def test_the_endless_stream_is_the_models_own_sample(small_batches):
    times, gaps, service, labels = zip(
        *itertools.islice(mapfit.arrivals(MARKED, seed=5), 100), strict=True
    )
    expected = MARKED.sample_marked(100, 5)
    assert_array_equal([times, gaps, service], [np.cumsum(gaps), *expected[:2]])
    assert list(labels) == [MARKED.class_names[i] for i in expected.classes]
    assert next(mapfit.arrivals(PLAIN))[2:] == (None, None)


def test_a_duration_ends_with_the_last_arrival_inside_and_a_rate_leaves_the_work(small_batches):
    drawn = list(mapfit.arrivals(MARKED, duration="2s", rate=100))
    gaps, service, _ = MARKED.sample_marked(len(drawn) + 1)
    *inside, beyond = np.cumsum(gaps) / (100 * MARKED.mean)
    assert inside[-1] <= 2 < beyond
    assert_allclose([(a.time, a.service) for a in drawn], np.transpose([inside, service[:-1]]))


def test_a_duration_without_an_arrival_is_told(tmp_path):
    for name in NAMES:
        with pytest.warns(mapfit.MapfitWarning, match="nothing arrived"):
            assert mapfit.write_sample(MARKED, tmp_path / name, duration=1e-12) == 0
    assert (tmp_path / "s.csv").read_text() == "gap,service,class\n"
    assert np.load(tmp_path / "s.npy").shape == (0,)


@pytest.mark.parametrize("name", ["s.csv", "s.npy", "s.npz"])
def test_memory_does_not_grow_with_the_sample(tmp_path, monkeypatch, name):
    monkeypatch.setattr(workload, "_BATCH", 4096)
    mapfit.write_sample(PLAIN, tmp_path / name, 10)
    tracemalloc.start()
    mapfit.write_sample(PLAIN, tmp_path / name, 1_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / name).stat().st_size / 2


@pytest.mark.parametrize("name", ["s.csv", "s.npz"])
def test_an_interrupted_sample_leaves_the_old_file(tmp_path, small_batches, name):
    def interrupt(label, done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    (tmp_path / name).write_text("old")
    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        mapfit.write_sample(PLAIN, tmp_path / name, 1000)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_manuals_simpy_program_agrees_with_the_exact_queue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bursty = mapfit.MAP([[-4.4, 0.4], [0.2, -0.7]], [[4, 0], [0, 0.5]])
    model = mapfit.fit_map2(bursty.sample(20_000)).model
    mapfit.save_model(model, "map.json")
    program = next(text for _, text in blocks(ROOT / "docs/simulators.md") if "simpy" in text)
    exec(program, names := {})
    simulated, exact = np.mean(names["waits"]), names["exact"]
    assert exact.summary()["method"] == ["exact"]
    assert simulated == pytest.approx(exact.mean_wait[0], rel=0.1)
    # Without the correlation the wait is far shorter, so the agreement is no accident.
    renewal = mapfit.MAP.renewal(model.marginal)
    independent = mapfit.evaluate_queue(renewal, names["queue"], service_time=names["SERVICE"])
    assert independent.mean_wait[0] < 0.75 * simulated
