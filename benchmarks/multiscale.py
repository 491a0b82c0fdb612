"""The multiscale fit: its accuracy on the real traces, and its cost."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import mapfit
from benchmarks.measure import cpu_time, python, real_trace, report
from benchmarks.peers import line_solver_kpc

TRACES = {
    "bc-paug89": ("bc-paug89.txt.gz", None),
    "bc100k": ("bc-paug89.txt.gz", 100_000),
    "dec-pkt-1-udp": ("dec-pkt-1-udp.mat", None),
    "azure-llm-code": ("azure-llm-code.csv", None),
    "azure-llm-conversation": ("azure-llm-conversation.csv", None),
}


def main() -> None:
    warnings.simplefilter("ignore", mapfit.MapfitWarning)
    traces = {
        name: mapfit.read_trace(real_trace(file), head=head)
        for name, (file, head) in TRACES.items()
    }
    mapfit.fit(traces["bc100k"], order=2)  # compiles
    accuracy(traces)
    cost(traces["bc-paug89"])


def accuracy(traces: dict[str, mapfit.Trace]) -> None:
    print("  trace, order, CPU s, queue error, uncalibrated, held-out half (its floor),")
    print("  SCV ratio, ρ₁ difference, Kolmogorov, p99 ratios at 0.3, 0.5 and 0.7")
    for name, trace in traces.items():
        seconds, fit = cpu_time(lambda trace=trace: mapfit.fit(trace))
        model, seen = fit.verdict.model, fit.verdict.trace
        plain, held = (
            mapfit.fit(trace, calibrate=False).verdict,
            mapfit.fit(trace, holdout=0.5).verdict,
        )
        print(
            f"  {name:<23} {fit.model.order:2} {seconds:4.1f}  {model.queue_error:.3f} "
            f"{plain.queue_error:.2f}  {held.queue_error:.2f} ({held.trace.parts_error:.2f})  "
            f"{model.scv / trace.scv:.3f} {model.rho1 - trace.rho1:+.3f} {model.kolmogorov:.3f} ",
            (model.p99_in_system / seen.p99_in_system)[[1, 3, 5]].round(2),
            flush=True,
        )


def cost(trace: mapfit.Trace) -> None:
    ours, fit = cpu_time(lambda: mapfit.fit(trace))
    theirs, peer = line_solver_kpc()
    report("bc-paug89 with its verdict, CPU s", ours, at_most=10)
    report("  times faster than line-solver's KPC", theirs / ours, at_least=10)
    report("  queue error", fit.verdict.queue_error, at_most=1.10)
    report("  line-solver's queue error", mapfit.judge(peer, trace).queue_error)
    by_seed = [cpu_time(lambda seed=seed: mapfit.fit(trace, seed=seed)) for seed in range(10)]
    print("  with the seeds 0 to 9, CPU s:", np.sort([seconds for seconds, _ in by_seed]).round(1))
    report("  their worst queue error", max(fit.verdict.queue_error for _, fit in by_seed))
    # Ten stretches of the trace, each turned to start elsewhere.
    long = np.concatenate([np.roll(trace.gaps, 99_991 * k) for k in range(10)])
    with tempfile.TemporaryDirectory() as folder:
        usage = []
        for gaps in (trace.gaps, long):
            np.save(Path(folder, "gaps.npy"), gaps)
            usage.append(
                python(
                    "-m", "mapfit", "fit", Path(folder, "gaps.npy"), "-o", Path(folder, "map.json")
                )
            )
    report("`mapfit fit` of bc-paug89, CPU s", usage[0].cpu, at_most=10)
    report("  of 10 million gaps, times as long", usage[1].cpu / usage[0].cpu, at_most=3)
    report("  their memory, MB", usage[1].megabytes, at_most=1000)
