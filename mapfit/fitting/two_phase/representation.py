"""Change a PH's representation, keeping its distribution, so that it can carry correlation."""

from dataclasses import replace

import numpy as np
from scipy.special import entr

from mapfit.base.errors import FitError, InputError, check_choice, check_count
from mapfit.fitting.result import MAX_ORDER, Fit, check_order
from mapfit.fitting.two_phase import methods
from mapfit.fitting.two_phase.bounds import rho1_bounds
from mapfit.fitting.two_phase.buchholz_kriege import buchholz_kriege
from mapfit.fitting.two_phase.regimes import side_by_side
from mapfit.fitting.two_phase.search import Goal, search
from mapfit.fitting.two_phase.split import split
from mapfit.models.checks import check_model
from mapfit.models.map import MAP
from mapfit.models.ph import PH
from mapfit.traces.given import TraceLike, as_trace
from mapfit.traces.trace import Trace

_MOMENT_DRIFT = 1e-8


def represent(
    ph: PH,
    method: str | Goal = "rho-max",
    delta_rate: float = methods.DELTA_RATE,
    *,
    a_min: float = methods.A_MIN,
    max_steps: int = methods.MAX_STEPS,
    max_order: int | None = None,
    trace: TraceLike | MAP | None = None,
    regimes: int | None = None,
) -> Fit[PH]:
    """Another Markovian representation of the same distribution.

    Args:
        method: "bk" for Buchholz–Kriege alone, or the goal of Method 2, which starts from
            that result: a built-in name, or a function of a PH to maximise. A cyclic PH
            enters Method 2 as it is. Or "split" or "regimes", which add phases.
        delta_rate: the share, in (0, 1], of each largest possible Buchholz–Kriege step.
        a_min: Method 2 ends when its step size falls below this.
        max_steps: or after this many steps.
        max_order: the order budget of "split"; by default 2n − 1, enough for one full split.
        trace: "split" stops once this trace's correlation is in reach.
        regimes: the number of copies that "regimes" makes; by default as many as fit into 12
            phases, and at least 2. It does not use `delta_rate`.

    Returns:
        The objective is the goal's value, and for "bk" the highest reachable ρ₁.
        The details hold `rho1_min`, `rho1_max`, and the entropies of π and π_out in nats.
    """
    check_model(ph, PH)
    check_order(ph.order, 2 * MAX_ORDER)
    check_options(method, delta_rate, a_min, max_steps)
    if method == "bk" and not ph.is_acyclic:
        raise InputError(
            "bk needs an acyclic PH, and this one has a cycle; use a goal such as rho-max"
        )
    start = buchholz_kriege(ph, float(delta_rate)) if ph.is_acyclic else ph
    if method == "bk":
        fit = Fit(start, "bk", rho1_bounds(start)[1], ph.order * (ph.order - 1) // 2, "complete")
    elif method == "split":
        budget = (
            2 * ph.order - 1
            if max_order is None
            else check_count("max_order", max_order, ph.order, 2 * MAX_ORDER)
        )
        fit = split(
            ph,
            float(delta_rate),
            budget,
            None
            if trace is None
            else _needed_rho1(ph, trace if isinstance(trace, MAP) else as_trace(trace)),
        )
    elif method == "regimes":
        count = max(methods.REGIMES_ORDER // ph.order, 2) if regimes is None else regimes
        fit = side_by_side(ph, check_count("regimes", count, high=2 * MAX_ORDER // ph.order))
    else:
        fit = search(start, method, float(a_min), int(max_steps))
    if not np.allclose(fit.model.moments(3), ph.moments(3), rtol=_MOMENT_DRIFT, atol=0):
        raise FitError(
            "rounding changed the distribution; try a lower delta_rate or a larger a_min"
        )
    low, high = rho1_bounds(fit.model)
    details = {
        **(fit.details if method == "regimes" else {"delta_rate": delta_rate}),
        "rho1_min": low,
        "rho1_max": high,
        "entropy_in": float(entr(fit.model.pi).sum()),
        "entropy_out": float(entr(fit.model.pi_out).sum()),
    }
    return replace(fit, details=details)


def _needed_rho1(ph: PH, trace: Trace | MAP) -> float:
    """Enough for either objective: the trace's ρ₁, or its covariance over this PH's variance."""
    return trace.rho1 * max(1.0, trace.scv / ph.scv)


def check_options(method: str | Goal, delta_rate: float, a_min: float, max_steps: int) -> None:
    if not callable(method):
        check_choice("representation method", method, methods.METHODS)
    if not 0 < delta_rate <= 1:
        raise InputError(f"delta_rate must lie in (0, 1], not {delta_rate:g}")
    if not 0 < a_min <= 0.5:
        raise InputError(f"a_min must lie in (0, 0.5], not {a_min:g}")
    check_count("max_steps", max_steps, low=0, high=10**12)
