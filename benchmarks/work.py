"""The default fit of traces that bring their own service times."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import mapfit
from benchmarks.measure import cpu_time, factor, geometric_mean, python, real_trace, report
from tests.support import WITH_WORK
from tests.synthetic import KINDS_WITH_WORK, web_requests

OFFERED = (2, 10, 40)


def sizings(arrivals: mapfit.Trace | mapfit.MAP) -> list[mapfit.Sizing]:
    times = [offered * arrivals.mean for offered in OFFERED]
    return [mapfit.size(arrivals, f"p95_wait<={t / 4}", service_time=t) for t in times]


def accuracy(name: str, trace: mapfit.Trace) -> float:
    plain, _ = cpu_time(lambda: mapfit.fit(trace.unmarked()))
    seconds, fit = cpu_time(lambda: mapfit.fit(trace))
    print(f"  {name}: order {fit.model.order}, {seconds:.1f} CPU s")
    report("  times the plain fit's time", seconds / plain)
    report("  queue error", fit.verdict.queue_error)
    report("  … with independent service times", fit.verdict.model.independent_error)
    drawn = fit.model.sample_marked(50_000_000).service
    report("  a sample's miss of the mean", abs(drawn.mean() / trace.mean_service - 1))
    ratio = np.quantile(drawn, 0.99) / np.quantile(trace.service, 0.99)
    report("  … of the 99th percentile", abs(ratio - 1))
    seen, ours = sizings(trace), [sizing.answer for sizing in sizings(fit.model)]
    needed, erlang = [s.answer for s in seen], [s.erlang_c_servers for s in seen]
    report(f"  servers {ours} against {needed}", found := factor(ours, needed))
    report(f"  … Erlang C's {erlang}", factor(erlang, needed))
    return found


def million_rows() -> None:
    gaps, service = web_requests(np.random.default_rng(0), 1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "log.csv")
        rows = np.column_stack([np.cumsum(gaps), service[1:], service[1:] > 0.03])
        np.savetxt(file, rows, "%.6f,%.6f,%d", header="time,duration,page", comments="")
        fit = ("-m", "mapfit", "fit", file, "-o", Path(folder, "map.json"))
        plain = python(*fit)
        marked = python(*fit, "--service-column", "duration", "--class-column", "page")
    report("`mapfit fit` of a million rows, times the plain one's", marked.cpu / plain.cpu)
    report("  its memory, MB", marked.megabytes)


def main() -> None:
    warnings.simplefilter("ignore", mapfit.MapfitWarning)
    real = {name: mapfit.read_trace(real_trace(name), **how) for name, how in WITH_WORK.items()}
    mapfit.fit(real["azure-llm-conversation.csv"])  # which loads the kernels
    factors = [accuracy(name, trace) for name, trace in real.items()]
    report("servers, geometric mean over the real traces", geometric_mean(factors))
    for kind in KINDS_WITH_WORK:
        gaps, service = kind(np.random.default_rng(0))
        accuracy(f"made-up {kind.__name__}", mapfit.Trace(gaps, None, service))
    million_rows()
