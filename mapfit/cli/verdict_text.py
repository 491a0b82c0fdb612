"""A verdict as the terminal shows it."""

from typing import Any

import numpy as np

from mapfit.cli.console import say, say_table
from mapfit.scoring.reference import LAGS
from mapfit.scoring.verdict import Verdict
from mapfit.scoring.work import WORK_LABELS

_SHOWN_LAGS = (1, 10, 100, 1000)


def say_verdict(verdict: Verdict) -> None:
    model, trace = verdict.model, verdict.trace

    def error(name: str, label: str) -> list[str]:
        value = getattr(model, name)
        basis = "in-sample: fitted to this trace" if name in verdict.in_sample else "not fitted"
        return [
            label,
            "undefined" if value is None else f"{value:.3f}",
            "held out" if verdict.holdout else basis,
        ]

    rows = [error("queue_error", "queue error (1 is perfect)")]
    if model.independent_error is not None:
        rows.append(
            [
                "  with independent service times",
                f"{model.independent_error:.3f}",
                "what ignoring the dependence gives",
            ]
        )
    if trace.parts_error is not None:
        rows.append(
            [
                "  between the trace's own two parts",
                f"{trace.parts_error:.3f}",
                "no model can be expected to beat this",
            ]
        )
    if trace.rate_change is not None:
        reason = "the model is given the later rate before it is scored"
        rows.append(["  the later rate over the earlier", f"{trace.rate_change:.3f}", reason])
    rows += [
        error("p99_error", "error of the 99th percentile"),
        error("exponential_error", "error with exponential service"),
    ]
    if not trace.interval:
        rows.append(error("transfer_error", "transfer error, on buffers and pools"))
        rows.append(error("kolmogorov", "Kolmogorov distance"))
    if model.log_likelihood is not None:
        rows.append(
            [
                "log-likelihood per gap",
                f"{model.log_likelihood:.4f}",
                f"AIC {model.aic:.0f}, BIC {model.bic:.0f}",
            ]
        )
    say_table(rows)
    say("")
    pairs = [("mean gap (s)", model.mean, trace.mean)]
    pairs += [("SCV", model.scv, trace.scv)] * (not trace.interval)
    pairs += [
        (f"autocorrelation at {lag}", round(ours, 4), round(theirs, 4))
        for lag, ours, theirs in zip(
            LAGS, model.autocorrelation, trace.autocorrelation, strict=True
        )
        if lag in _SHOWN_LAGS and np.isfinite(theirs)
    ]
    ours, theirs = (verdict.work.get(side, {}) for side in ("model", "trace"))
    pairs += [
        (label, ours[k], theirs[k]) for k, label in WORK_LABELS.items() if k in ours and k in theirs
    ]
    pairs += [
        (f"share of class {name}", share, theirs["class_shares"].get(name, 0.0))
        for name, share in ours.get("class_shares", {}).items()
        if "class_shares" in theirs
    ]
    say_table(
        [
            (
                "in-sample" * ("scv" in verdict.in_sample),
                "model",
                "held-out part" if verdict.holdout else "trace",
            ),
            *pairs,
        ]
    )
    say("")
    columns: dict[str, Any] = {
        "utilization": trace.utilization,
        "model's wait (s)": model.mean_wait,
        "trace's wait (s)": trace.mean_wait,
        "if independent (s)": model.independent_wait,
        "model's p99 in system": model.p99_in_system,
        "trace's p99 in system": trace.p99_in_system,
    }
    if trace.interval:
        decided = trace.scored(np.ones(len(trace.utilization)))
        columns["counts decide"] = ["yes" if flag else "no" for flag in decided]
    shown = {name: values for name, values in columns.items() if values is not None}
    say_table([list(shown), *zip(*shown.values(), strict=True)])
