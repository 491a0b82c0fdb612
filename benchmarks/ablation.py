"""The default fit on the seven real traces, with each term of its objective left out in turn."""

import warnings
from unittest import mock

import numpy as np

import mapfit
from benchmarks.measure import factor, geometric_mean, seven_traces
from mapfit.fitting.calibration.weights import FOR_GAPS
from mapfit.scoring.reference import QUANTILES, kolmogorov, quantile_steps
from mapfit.scoring.transfer import error_against, transfer_figures

USED = [term for term in FOR_GAPS if term != "sums alone"]
NEARLY_FULL, LIGHT_LOAD = 0.99, 0.5  # a utilization, and a number of busy servers


class Judge:
    def __init__(self, trace: mapfit.Trace) -> None:
        self.trace = trace
        self.replay = mapfit.replay_queue(trace)
        self.transfer = transfer_figures(trace)
        self.extremes = self._extremes(trace)

    def _extremes(self, arrivals: mapfit.Trace | mapfit.MAP) -> list[float]:
        """The wait at a nearly full server, and the servers of a lightly loaded pool."""
        full = mapfit.evaluate_queue(arrivals, None, [NEARLY_FULL])
        time, queue = LIGHT_LOAD * self.trace.mean, mapfit.Queue(service="exponential")
        pool = mapfit.size(arrivals, f"p95_wait<={time / 4}", queue, service_time=time)
        return [full.mean_wait[0], pool.answer]

    def row(self, model: mapfit.MAP) -> list[float]:
        queue = mapfit.solve_queue(model)
        ratios = (queue.p99_in_system / self.replay.p99_in_system)[[1, 3, 5]]
        return [
            mapfit.queue_error(queue, self.replay),
            error_against(model, self.transfer),
            np.maximum(ratios, 1 / ratios).max(),
            *map(factor, self._extremes(model), self.extremes),
            abs(model.scv / self.trace.scv - 1),
            abs(model.rho1 - self.trace.rho1),
            kolmogorov(model, *quantile_steps(self.trace, QUANTILES)),
        ]


def main(left_out: tuple[str, ...] = ("nothing", *USED)) -> None:
    warnings.simplefilter("ignore", mapfit.MapfitWarning)
    judges = [Judge(trace) for trace in seven_traces().values()]
    print("  left out; the geometric means of the queue error, the transfer error, the worst p99")
    print("  factor and the factors of a nearly full server's wait and of a light pool's servers;")
    print("  the largest misses of the SCV and of ρ₁, and the mean Kolmogorov distance")
    for term in left_out:
        with mock.patch.dict(FOR_GAPS, {term: 1e-12}):
            rows = [judge.row(mapfit.fit_multiscale(judge.trace).model) for judge in judges]
        *factors, scv, rho1, distance = np.array(rows).T
        summary = [*map(geometric_mean, factors), scv.max(), rho1.max(), distance.mean()]
        print(f"  {term:<18}", *(f"{x:7.3f}" for x in summary), flush=True)
