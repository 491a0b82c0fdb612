"""The default fit on the seven real traces, with each term of its objective left out in turn."""

from unittest import mock

import numpy as np

import mapfit
from benchmarks.measure import geometric_mean, seven_traces
from mapfit.fitting.calibration.weights import FOR_GAPS
from mapfit.scoring.reference import QUANTILES, kolmogorov, quantile_steps
from mapfit.scoring.transfer import error_against, transfer_figures

USED = [term for term in FOR_GAPS if term != "sums alone"]


def main(left_out: tuple[str, ...] = ("nothing", *USED)) -> None:
    seen = [(t, mapfit.replay_queue(t), transfer_figures(t)) for t in seven_traces().values()]
    print(
        "  left out; the geometric means of the queue error, the transfer error and the worst p99"
    )
    print("  factor; the largest misses of the SCV and of ρ₁, and the mean Kolmogorov distance")
    for term in left_out:
        rows = []
        with mock.patch.dict(FOR_GAPS, {term: 1e-12}):
            for trace, replay, figures in seen:
                model = mapfit.fit_multiscale(trace).model
                queue = mapfit.solve_queue(model)
                ratios = (queue.p99_in_system / replay.p99_in_system)[[1, 3, 5]]
                errors = [mapfit.queue_error(queue, replay), error_against(model, figures)]
                misses = [abs(model.scv / trace.scv - 1), abs(model.rho1 - trace.rho1)]
                distance = kolmogorov(model, *quantile_steps(trace, QUANTILES))
                rows.append([*errors, np.maximum(ratios, 1 / ratios).max(), *misses, distance])
        columns = np.array(rows).T
        summary = [*map(geometric_mean, columns[:3]), *columns[3:5].max(axis=1), columns[5].mean()]
        print(f"  {term:<18}", *(f"{x:7.3f}" for x in summary), flush=True)
