"""The default fit: its accuracy on the real traces, and its cost."""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import mapfit
from benchmarks.measure import (
    ROOT,
    cpu_time,
    earlier,
    factor,
    geometric_mean,
    python,
    report,
    seven_traces,
)
from tests.synthetic import frames, shards, trains

# The CPU seconds of each fit after the first, which loads the kernels, by the mapfit of the folder.
_FITS = """
import json, mapfit, numpy, sys, time
seconds = []
for file in sys.argv[1:]:
    trace, start = mapfit.Trace(numpy.load(file)), time.process_time()
    model = mapfit.fit_multiscale(trace).model
    seconds.append(time.process_time() - start)
    mapfit.save_model(model, file + ".json")
print(json.dumps(seconds[1:]))
"""


def other_queues(model: mapfit.MAP, trace: mapfit.Trace) -> float:
    """The transfer error's like, at sizes and loads that neither it nor the fit has."""
    ratios = []
    for servers, capacity in ((1, 12), (1, 50), (1, 200), (3, 1000), (12, 1000), (48, 1000)):
        queue = mapfit.Queue(servers, capacity, service="exponential")
        ours, seen = (mapfit.evaluate_queue(x, queue, [0.6, 0.75]) for x in (model, trace))
        name = "loss" if servers == 1 else "mean_wait"
        counted = seen.loss >= 0.001 if servers == 1 else seen.wait_probability >= 0.01
        ratios += list(getattr(ours, name)[counted] / getattr(seen, name)[counted])
    return factor(ratios, 1.0)


def fits(home: Path, traces: dict[str, mapfit.Trace]) -> dict[str, np.ndarray]:
    print("  trace, order, CPU s, queue error, transfer error, on other queues, SCV ratio,")
    print("  ρ₁ difference, Kolmogorov, worst p99 factor at 0.3, 0.5 and 0.7")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{name}.npy" for name in traces]
        for file, trace in zip(files, traces.values(), strict=True):
            np.save(file, trace.gaps)
        times = subprocess.check_output([sys.executable, "-c", _FITS, files[1], *files], cwd=home)
        for file, seconds, (name, trace) in zip(
            files, json.loads(times), traces.items(), strict=True
        ):
            model = mapfit.load_model(f"{file}.json")
            verdict = mapfit.judge(model, trace, transfer=True)
            ratios = (verdict.model.p99_in_system / verdict.trace.p99_in_system)[[1, 3, 5]]
            row = [seconds, verdict.queue_error, verdict.transfer_error, other_queues(model, trace)]
            row += [model.scv / trace.scv, model.rho1 - trace.rho1, verdict.model.kolmogorov]
            rows.append([*row, np.maximum(ratios, 1 / ratios).max()])
            print(f"  {name:<23} {model.order:2}", *(f"{x:7.3f}" for x in rows[-1]), flush=True)
    names = ("seconds", "queue", "transfer", "other", "scv", "rho1", "kolmogorov", "p99")
    return dict(zip(names, np.array(rows).T, strict=True))


def accuracy(traces: dict[str, mapfit.Trace]) -> None:
    ours = fits(ROOT, traces)
    for name in ("seconds", "queue", "transfer", "other"):
        report(f"{name}, geometric mean", geometric_mean(ours[name]))
    if home := earlier():
        before = fits(home, traces)
        for name in ("seconds", "queue", "transfer", "other"):
            report(f"{name}, over {home.name}'s", geometric_mean(ours[name] / before[name]))


def seeds(traces: dict[str, mapfit.Trace]) -> None:
    for name, trace in traces.items():
        runs = [
            cpu_time(lambda t=trace, s=seed: mapfit.fit_multiscale(t, seed=s)) for seed in range(5)
        ]
        seen = mapfit.replay_queue(trace)
        errors = [mapfit.queue_error(mapfit.solve_queue(fit.model), seen) for _, fit in runs]
        label = f"{name}, slowest of five seeds (errors {min(errors):.3f} to {max(errors):.3f})"
        report(label, max(seconds for seconds, _ in runs))


def not_fitted(traces: dict[str, mapfit.Trace]) -> None:
    print("  trace, queue error without calibration, on a held-out half, and between the halves")
    for name, trace in traces.items():
        plain, held = mapfit.fit(trace, calibrate=False), mapfit.fit(trace, holdout=0.5)
        errors = plain.verdict.queue_error, held.verdict.queue_error, held.verdict.trace.parts_error
        print(f"  {name:<23}", *(f"{x:7.2f}" for x in errors), flush=True)


def regular() -> None:
    for scv in (0.1, 0.02, 0.005):
        trace = mapfit.Trace(frames(np.random.default_rng(0), scv))
        fit = mapfit.fit(trace, service="exponential")
        report(f"SCV {scv}: queue error at order {fit.model.order}", fit.verdict.queue_error)
        report("  miss of the SCV", abs(fit.model.scv / trace.scv - 1))


def fixed_bursts() -> None:
    fit = mapfit.fit(trains(np.random.default_rng(0)), transfer=True)
    report(
        f"trains of frames: transfer error at order {fit.model.order}", fit.verdict.transfer_error
    )
    for size in (8, 16, 40):
        gaps, service = shards(np.random.default_rng(size), size)
        trace = mapfit.Trace(gaps, service=service)
        ours, seen = (mapfit.size(x, "p95_wait<=2min") for x in (mapfit.fit(trace).model, trace))
        report(f"runs of {size} jobs: servers (a replay needs {seen.answer})", ours.answer)


def commands(trace: mapfit.Trace) -> None:
    # Ten stretches of the trace, each turned to start elsewhere.
    long = np.concatenate([np.roll(trace.gaps, 99_991 * k) for k in range(10)])
    with tempfile.TemporaryDirectory() as folder:
        file, output, usage = Path(folder, "gaps.npy"), Path(folder, "map.json"), []
        for gaps in (trace.gaps, long):
            np.save(file, gaps)
            usage.append(python("-m", "mapfit", "fit", file, "-o", output))
        reading = python("-m", "mapfit", "describe", file).cpu
    report("`mapfit fit` of bc-paug89, CPU s", usage[0].cpu)
    report(
        "  of 10 million gaps less reading, times as long", (usage[1].cpu - reading) / usage[0].cpu
    )
    report("  their memory, MB", usage[1].megabytes)


def main() -> None:
    warnings.simplefilter("ignore", mapfit.MapfitWarning)
    traces = seven_traces()
    accuracy(traces)
    seeds(traces)
    not_fitted(traces)
    regular()
    fixed_bursts()
    commands(traces["bc-paug89"])
