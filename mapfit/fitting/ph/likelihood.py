"""Maximum-likelihood PH fits.

The canonical form is fitted by quasi-Newton steps on the logarithms of its parameters.
The likelihood has many local optima, so the search starts from the best hyper-Erlang
mixtures and from random rates, and finishes only the most promising starts.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from mapfit.base.arrays import Floats, Seed, generator
from mapfit.base.errors import InputError, check_count, warn
from mapfit.base.progress import track
from mapfit.base.threads import one_thread
from mapfit.fitting.ph import scores, series
from mapfit.fitting.ph.grouping import Grouped, group
from mapfit.fitting.ph.hyper_erlang import best_mixtures
from mapfit.fitting.ph.observations import Observations
from mapfit.fitting.ph.scores import Likelihood
from mapfit.fitting.result import GAPS_PER_PHASE, Fit, check_order, fittable
from mapfit.models.canonical import canonical_form
from mapfit.models.ph import PH
from mapfit.models.walk import Walk
from mapfit.traces.given import TraceLike

_TRIAL_STEPS = 60
_FINALISTS = 3
_BIC_ORDERS, _BIC_PATIENCE = 10, 3
_MAX_STEPS = 3000
_LOG_WEIGHT_RANGE = 40.0
_START_WEIGHT = 1e-3  # shared by all phases at the start, since a log weight cannot leave zero
_MEAN_WEIGHT = 100.0  # of ½ ln²(mean / true mean); it leaves about 1% for the rescaling at the end
_RAREST = 1e-9  # the weight of a phase that holds the part of a mean beyond the last point


@dataclass(frozen=True, eq=False)
class _Run:
    parameters: Floats
    value: float
    steps: int
    converged: bool


def fit_hyper_erlang(trace: TraceLike, order: int = 3) -> Fit[PH]:
    """The best mixture of Erlang branches. The objective is the mean log-likelihood."""
    data = group(fittable(trace, order).gaps)
    best = best_mixtures(data, order)[-1][0]
    ph = best.ph()
    return Fit(
        PH(ph.pi, ph.D0 / data.unit),
        "hyper-erlang",
        best.log_likelihood - math.log(data.unit),
        best.steps,
        "converged" if best.converged else "iteration limit",
        {"shapes": best.shapes.tolist()},
    )


@one_thread
def fit_canonical(
    source: TraceLike | Observations,
    order: int | None = None,
    *,
    tail_weight: float | None = None,
    starts: int = 8,
    seed: Seed = 0,
) -> Fit[PH]:
    """The acyclic PH of highest likelihood, in CF1. The objective is the mean log-likelihood.

    The fit to a distribution keeps its mean, if that is finite. For one of SciPy's, the details
    hold `true_mean`, `true_scv` and `true_moments`, with None for infinity, and the distance
    `kolmogorov`.

    Args:
        source: a trace, or weighted, grouped or censored gaps, or a distribution.
        order: by default the one that `fit_by_bic` chooses.
        tail_weight: also fit the log of the tail, down to 10⁻⁶, with this weight. By default
            that is done for a distribution whose tail is heavier than exponential.
        starts: random starts, beside those from hyper-Erlang mixtures.
    """
    if order is None:
        return fit_by_bic(source, starts=starts, seed=seed)
    if tail_weight is not None and not 0 <= tail_weight < math.inf:
        raise InputError(f"tail_weight must not be negative, and is {tail_weight:g}")
    if tail_weight and not isinstance(source, Observations):
        source = Observations(fittable(source, order).gaps)
    if isinstance(source, Observations):
        if tail_weight and source.count and not np.isfinite(source.upper).all():
            raise InputError(
                "the tail of censored data is not known, so it cannot be given a weight"
            )
        likelihood = scores.of_observations(source, tail_weight)
        return _compared(_maximise(likelihood, check_order(order), starts, seed), source)
    data = fittable(source, order)
    fit = _maximise(scores.of_trace(data), order, starts, seed)
    return replace(
        fit, model=fit.model.with_mean(data.mean)
    )  # as at the optimum, to the last digit


@one_thread
def fit_by_bic(
    source: TraceLike | Observations, order: int | None = None, *, starts: int = 8, seed: Seed = 0
) -> Fit[PH]:
    """The maximum-likelihood PH whose order, up to `order` or 10, has the lowest BIC.

    The search ends after three orders without a gain. The details hold each order's BIC.
    """
    data = source if isinstance(source, Observations) else fittable(source, 1)
    if data.count is None:
        raise InputError("a distribution has no sample size for BIC to weigh; give an order")
    most = min(
        check_order(_BIC_ORDERS if order is None else order),
        max(1, int(data.count) // GAPS_PER_PHASE),
    )
    fits: dict[float, Fit[PH]] = {}
    for n in range(1, most + 1):
        fit = fit_canonical(data, n, starts=starts, seed=seed)
        fits[(2 * n - 1) * math.log(data.count) - 2 * data.count * fit.objective] = fit
        if n == fits[min(fits)].model.order + _BIC_PATIENCE:
            break
    return replace(
        fits[min(fits)],
        details={"bic": {str(fit.model.order): value for value, fit in fits.items()}},
    )


def _compared(fit: Fit[PH], source: Observations) -> Fit[PH]:
    if source.law is None:
        return fit
    from mapfit.fitting.ph.laws import comparison

    if source.moments[0] == math.inf:
        warn(
            "the distribution's mean is infinite, and that of a PH never is; the fit's mean of "
            f"{fit.model.mean:.4g} s only tells how far it follows the tail"
        )
    return replace(fit, details=comparison(source.law, source.moments, fit.model))


def _maximise(likelihood: Likelihood, order: int, starts: int, seed: Seed) -> Fit[PH]:
    points, guide, mean = likelihood.points, likelihood.guide, likelihood.mean
    rng = generator(seed)
    slowest, fastest = 0.01 / points[-1], 4 * order / points[points > 0][0]
    slowest = min(slowest, _RAREST / mean) if mean else slowest
    walk = Walk.through(points, fastest)
    bounds = [(-_LOG_WEIGHT_RANGE, _LOG_WEIGHT_RANGE)] * order
    bounds += [(math.log(slowest), math.log(fastest))] * order

    def climb(start: Floats, limit: int, done: int = 0) -> _Run:
        found = minimize(
            _cost,
            np.clip(start, *np.transpose(bounds)),
            args=(likelihood, walk),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": limit, "ftol": 1e-13, "gtol": 1e-8, "maxcor": 30},
        )
        return _Run(found.x, -found.fun, done + found.nit, found.status != 1)

    beginnings = [_parameters(canonical_form(m.ph())) for m in best_mixtures(guide, order)[-1]]
    beginnings += [
        _random_start(guide, order, rng) for _ in range(check_count("starts", starts, low=0))
    ]
    trials = [climb(start, _TRIAL_STEPS) for start in track(beginnings, "PH starts")]
    trials.sort(key=lambda run: -run.value)
    finals = [
        # Sorting the rates frees a run that is held at a zero weight by their order.
        climb(_parameters(_ph(run.parameters), spread=0.0), _MAX_STEPS, run.steps)
        for run in track(trials[:_FINALISTS], "PH fit")
    ]
    best = max(finals, key=lambda run: run.value)
    stop = "converged" if best.converged else "iteration limit"
    ph = _ph(best.parameters).with_mean(mean) if mean else _ph(best.parameters)
    value = best.value - likelihood.exact * math.log(guide.unit)
    return Fit(PH(ph.pi, ph.D0 / guide.unit), "ml", value, best.steps, stop)


def _cost(parameters: Floats, likelihood: Likelihood, walk: Walk) -> tuple[float, Floats]:
    pi, rates = _unpacked(parameters)
    E, phases, log_survival = series.forward(pi, rates, walk.base, walk.levels)
    survival = log_survival[walk.stops]
    density = survival + np.log(np.maximum(phases[walk.stops, -1], 1e-100) * rates[-1])
    value, *slopes = likelihood.score(density, survival)
    on_steps = np.zeros((2, len(phases)))
    on_steps[:, walk.stops] = slopes
    by_pi, by_rate = series.backward(rates, walk.base, walk.levels, E, phases, *on_steps)
    if likelihood.mean:
        remaining = np.cumsum(1 / rates[::-1])[::-1]
        mean = pi @ remaining
        miss = math.log(mean / likelihood.mean)
        value -= _MEAN_WEIGHT * miss**2 / 2
        by_pi -= _MEAN_WEIGHT * miss / mean * remaining
        by_rate += _MEAN_WEIGHT * miss / mean * np.cumsum(pi) / rates**2
    return -value, -np.concatenate([pi * (by_pi - pi @ by_pi), rates * by_rate])


def _unpacked(parameters: Floats) -> tuple[Floats, Floats]:
    weights, rates = np.exp(parameters).reshape(2, -1)
    return weights / weights.sum(), rates


def _ph(parameters: Floats) -> PH:
    return canonical_form(PH.from_series(*_unpacked(parameters)))


def _parameters(ph: PH, spread: float = _START_WEIGHT) -> Floats:
    return np.log(np.concatenate([ph.pi + spread / ph.order + 1e-16, -np.diag(ph.D0)]))


def _random_start(data: Grouped, order: int, rng: np.random.Generator) -> Floats:
    """Rates between the inverses of a long and a short gap, denser towards the fast end."""
    short, long = np.interp([rng.uniform(0.02, 0.5), 0.995], np.cumsum(data.weights), data.points)
    positions = np.sort(np.append(0.0, rng.random(order - 1) ** 0.5))
    log_rates = -math.log(long / 2) + positions * math.log(long / short * order / 4 + 1)
    return np.concatenate([np.log(rng.dirichlet(np.full(order, 2.0))), log_rates])
