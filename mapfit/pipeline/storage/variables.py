"""Every variable of the NetCDF files: its dimensions within a cell, its unit and its meaning."""

from collections.abc import Iterable
from typing import NamedTuple

FORMAT_VERSION = 1
TEXT = "text"
UNASKED = "the config does not ask for this combination"
OK, FAILED, SKIPPED = "ok", "failed", "skipped"


class Variable(NamedTuple):
    dims: tuple[str, ...]
    units: str
    meaning: str


def _number(meaning: str, units: str = "1") -> Variable:
    return Variable((), units, meaning)


def _by_load(meaning: str, units: str = "1") -> Variable:
    return Variable(("utilization",), units, meaning)


VARIABLES = {
    "status": _number("ok, failed or skipped", TEXT),
    "reason": _number("why the cell failed or was skipped", TEXT),
    "warnings": _number("what to know before trusting the result, one remark on each line", TEXT),
    "details": _number("how the fit ran and why it stopped, as JSON", TEXT),
    "code": _number("the fingerprint of all the code that made the cell", TEXT),
    "phases": _number("the number of phases of the model"),
    "pi": Variable(("phase",), "1", "the phase distribution after an arrival"),
    "D0": Variable(("phase", "to_phase"), "1/s", "the rates without an arrival"),
    "D1": Variable(("phase", "to_phase"), "1/s", "the rates with an arrival"),
    "marks": _number("a marked MAP's service times and classes, as JSON like its file's", TEXT),
    "ph_log_likelihood": _number("the PH's mean log density of a gap in seconds"),
    "marginal_ph": _number("the PH that a two-phase model was made from, as JSON", TEXT),
    "rho1_min": _number("the lowest ρ₁ that the representation can carry"),
    "rho1_max": _number("the highest ρ₁ that the representation can carry"),
    "entropy_in": _number("the entropy of the representation's π, in nats"),
    "entropy_out": _number("the entropy of its exit probabilities, in nats"),
    "theta": _number("θ over the lag-1 joint moments up to order 4, with weights 0.5^(i+j−2)"),
    "d1_objective": _number("what the fit of D1 minimised, such as θ with the config's weights"),
    "lag_error": _number("the weighted squared error of the higher lags' autocorrelations"),
    "queue_error": _number("the typical factor between the model's and the trace's mean wait"),
    "in_sample": _number("1 if the model was calibrated to the queue that it is scored on"),
    "parts_error": _number("the queue error of the trace's fitted part against the held-out one"),
    "rate_change": _number("the held-out part's rate of arrivals over the fitted part's"),
    "p99_error": _number("the typical factor between the 99th percentiles of the number in system"),
    "exponential_error": _number("the queue error with exponential service"),
    "transfer_error": _number("the typical factor on buffers and pools; of the best models only"),
    "independent_error": _number("the queue error if the service times ignored the arrivals"),
    "kolmogorov": _number("the largest distance between the distribution functions of a gap"),
    "log_likelihood": _number("the log density of the whole sequence in seconds, per gap"),
    "aic": _number("Akaike's information criterion"),
    "bic": _number("the Bayesian information criterion"),
    "mean": _number("the mean gap", "s"),
    "scv": _number("the squared coefficient of variation of a gap"),
    "rho1": _number("the lag-1 autocorrelation"),
    "autocorrelation": Variable(("lag",), "1", "the autocorrelation of the gaps"),
    "mean_wait": _by_load("the mean wait before service", "s"),
    "independent_wait": _by_load("the mean wait if the service times ignored the arrivals", "s"),
    "mean_in_system": _by_load("the time average of the number in system"),
    "p99_in_system": _by_load("the 99th percentile of the number in system"),
    "p95_wait": _by_load("the 95th percentile of the wait", "s"),
    "p99_wait": _by_load("the 99th percentile of the wait", "s"),
    "mean_response": _by_load("the mean time from arrival to the end of service", "s"),
    "p95_response": _by_load("the 95th percentile of that time", "s"),
    "p99_response": _by_load("the 99th percentile of that time", "s"),
    "wait_probability": _by_load("the share of those let in who find no free server"),
    "loss": _by_load("the share of the arrivals that find no room"),
    "abandoned": _by_load("the share of the arrivals that give up waiting"),
    "service_level": _by_load("the share of all arrivals whose service starts `within` a time"),
    "service_time": _number("the mean service time, where it is not scaled to utilizations", "s"),
    "true_utilization": _number("the load that it gives; every `utilization` has its figures"),
    "servers_needed": _number("the fewest servers that meet the queue's targets"),
    "people": _number("those to put on the roster for them, with the queue's shrinkage"),
    "queue_method": _number("how the queue's figures were obtained: exact or simulation", TEXT),
    "queue_settings": _number("the queue's servers, limits and traffic, as JSON", TEXT),
    "transfer_figures": Variable(
        ("transfer_queue",), "1", "the losses and waits behind the transfer error; 0 if left out"
    ),
    "exponential_wait": _by_load("the mean wait with exponential service", "s"),
    "clock": _number("the cycle that was taken out, as JSON like a model file's", TEXT),
    "metric": _number("the value of one of the user's own metrics"),
    "seconds": Variable(("step",), "s", "the CPU time of the PH fit, the other fits, and the rest"),
    "count": _number("the number of gaps"),
    "source": _number("how the trace was read, as JSON", TEXT),
    "fingerprint": _number("a hash of the gaps", TEXT),
    "gaps": Variable(("gap",), "s", "the gaps between arrivals"),
    "held_out": Variable(("held_out_gap",), "s", "the gaps that are kept from the fits"),
    "counts": Variable(("counted",), "1", "the arrivals in each interval, NaN if unknown"),
    "held_out_counts": Variable(("held_out_counted",), "1", "those that are kept from the fits"),
    "exact": _number("the MAP that is the subject, as JSON like its file's", TEXT),
    "moments": Variable(("power",), "s^k", "the moments that are the subject"),
    "joint_moments": Variable(("pair",), "s^(i+j)", "E[X₀ⁱ X₁ʲ] for i, j up to 4, row by row"),
    "interval": _number("the interval of a trace of counts", "s"),
    "decided": _by_load("1 if counts decide the queue, whose wait then exceeds their interval"),
    "held_out_count": _number("the number of gaps that are held out"),
    "service_times": Variable(
        ("arrival",), "s", "the arrivals' own service times, or each interval's mean"
    ),
    "classes": Variable(("labelled",), "1", "each arrival's place among the class names"),
    "class_names": _number("the names of the classes, as JSON", TEXT),
    "held_out_service_times": Variable(("held_out_arrival",), "s", "those of the held-out part"),
    "held_out_classes": Variable(("held_out_labelled",), "1", "those of the held-out part"),
    "held_out_class_names": _number("those of the held-out part", TEXT),
    "service_law": _number("the distribution of the fitted part's service times, as JSON", TEXT),
    "work": _number("the descriptors of the scored service times and classes, as JSON", TEXT),
    "gap_quantile": Variable(("quantile",), "s", "evenly spaced quantiles of the gaps"),
    "rare_gaps": Variable(
        ("rare_share",), "s", "the gap that each small share of the gaps exceeds"
    ),
    "queue_tail": Variable(
        ("utilization", "level"), "1", "the share of time with more than `level` in the system"
    ),
    "service_model": _number("the service times: a name or a model, as JSON", TEXT),
    "share_below": Variable(("quantile",), "1", "the share of gaps below each quantile"),
    "share_up_to": Variable(("quantile",), "1", "the share of gaps up to each quantile"),
}
BY_LOAD = [name for name, variable in VARIABLES.items() if "utilization" in variable.dims]
COORDINATES = {
    "trace": "the trace's name",
    "fitter": "the fitter, which has no delta_rate",
    "fitter_order": "the order that the fitter was asked for; 0 for its own choice",
    "order": "the order that was asked for; 0 for the fitter's own choice",
    "method": "the method that optimised the representation",
    "delta_rate": "the share of each largest possible step that the method takes",
    "queue": "the queue's name",
    "reduction": "how the model was reduced to a lower order",
    "window": "the number of the stretch that was fitted; the next one is scored",
    "point": "the number of the sampled point",
    "seed": "the seed of the fits",
    "service": "the shape of the service times",
    "holdout": "the share of the trace that is kept from the fits",
    "utilization": "the share of the servers' time that the arrivals would fill",
    "lag": "the distance of two gaps, in gaps",
    "level": "a number in the system",
    "rare_share": "a small share of the gaps",
}
_COLUMNS = (
    "ph", "representation", "d1", "state", "to_state", "rank", "cell", "direct", "n", "same_for",
    "standing", "tied_with_best", "label", "approach", "format_version", "ph_seconds",
    "fit_seconds", "score_seconds",
)  # fmt: skip


def is_taken(name: str) -> bool:
    """Whether a variable, a dimension or a column of the results may have that name."""
    dims = {dim for variable in VARIABLES.values() for dim in variable.dims}
    return name.removesuffix("_sd") in (*VARIABLES, *dims, *COORDINATES, *_COLUMNS)


def metric_names(functions: Iterable[str]) -> list[str]:
    """The variable of a user's metric `module:name` is called `name`."""
    return [function.partition(":")[2] for function in functions]
