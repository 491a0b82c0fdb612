"""The maximum-likelihood MAP: race several starts on a part of the trace, then finish on all."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mapfit.base.arrays import Seed, generator
from mapfit.base.errors import FitError, InputError, check_choice, check_count
from mapfit.base.progress import track
from mapfit.base.threads import one_thread
from mapfit.fitting.em import erlang, general
from mapfit.fitting.em.loop import Run, improve
from mapfit.fitting.ph.grouping import group
from mapfit.fitting.ph.hyper_erlang import best_mixtures
from mapfit.fitting.ph.likelihood import fit_canonical
from mapfit.fitting.result import Fit, fittable
from mapfit.fitting.two_phase.correlations import fit_correlations
from mapfit.fitting.two_phase.dependence import Dependence
from mapfit.fitting.two_phase.representation import represent
from mapfit.models.map import MAP
from mapfit.scoring.likelihood import log_likelihood
from mapfit.scoring.rounded import Rounded
from mapfit.traces.given import TraceLike
from mapfit.traces.trace import Trace

STRUCTURES = ("general", "erlang", "mmpp")
DEFAULT_ORDER = 5

_BITS = 6  # 64 nodes to an octave are enough to steer by
_STRETCHES, _STRETCH = 10, 2500  # the part of a long trace on which the starts race
_RACE_CYCLES, _FINAL_CYCLES, _FINALISTS = 10, 4, 2
_CYCLES_PER_REPORT = 10


@one_thread
def fit_em(
    trace: TraceLike,
    order: int | None = None,
    *,
    structure: str = "general",
    shapes: Sequence[int] | None = None,
    starts: int = 3,
    max_iterations: int = 200,
    tolerance: float = 2e-6,
    seed: Seed = 0,
) -> Fit[MAP]:
    """Maximise the likelihood of the whole sequence of gaps.

    Args:
        order: 5 by default.
        structure: "erlang" for an Erlang hidden Markov model, with a search over the shapes;
            "mmpp" for a Markov-modulated Poisson process; or "general" for any MAP, which
            starts from the best Erlang models, a two-phase fit and MMPPs.
        shapes: fixes the Erlang branches, and so the structure and the order.
        starts: the random starts, beside those.
        max_iterations: of the final run. An iteration is an accelerated cycle of three EM steps.
        tolerance: stop when an iteration gains less than this in the mean log-likelihood.

    Returns:
        The objective is the mean log-likelihood per gap in seconds, which `history` follows
        over the iterations, on gaps rounded to 1%.
    """
    check_choice("structure", structure, STRUCTURES)
    starts, limit = check_count("starts", starts), check_count("max_iterations", max_iterations)
    if not 0 <= tolerance < math.inf:
        raise InputError(f"the tolerance must not be negative, and is {tolerance:g}")
    branches = (
        None
        if shapes is None
        else np.array([check_count("each shape", shape) for shape in shapes], dtype=np.int64)
    )
    if branches is not None and (structure == "mmpp" or order not in (None, branches.sum())):
        raise InputError(
            f"the shapes make an Erlang model of order {branches.sum()}; "
            "drop the order or the structure"
        )
    order = (
        int(branches.sum()) if branches is not None else DEFAULT_ORDER if order is None else order
    )
    data, rng = fittable(trace, order), generator(seed)
    # The likelihood of an exact zero has no maximum.
    whole = Rounded.of(
        data, _BITS, floor=data.gaps.min(where=data.gaps > 1e-9 * data.mean, initial=data.mean)
    )
    part = replace(whole, index=_stretches(whole.index))
    if branches is not None:
        structure, runs = (
            "erlang",
            [erlang.with_shapes(branches, part, rng) for _ in range(2 * starts)],
        )
    else:
        runs = _starts(data, part, order, structure, starts, rng)
    runs = sorted(
        (improve(run, part, _RACE_CYCLES, tolerance) for run in track(runs, "EM starts")),
        key=lambda run: -run.value,
    )
    finalists = [
        improve(replace(run, history=()), whole, min(_FINAL_CYCLES, limit), tolerance)
        for run in runs[:_FINALISTS]
    ]
    best = max(finalists, key=lambda run: run.value)
    for done in track(range(len(best.history) - 1, limit, _CYCLES_PER_REPORT), "EM"):
        if best.converged:
            break
        best = improve(best, whole, min(_CYCLES_PER_REPORT, limit - done), tolerance)
    if not math.isfinite(best.value):
        raise FitError("no start of the EM fit gives the trace a likelihood above zero")
    found = best.structure.model(best.logs)
    model = found.with_mean(found.mean * whole.unit)
    details = {"structure": structure, "parameters": order**2}
    if isinstance(best.structure, erlang.ErlangChain):
        details.update(
            shapes=best.structure.shapes.tolist(), parameters=len(best.structure.shapes) ** 2
        )
    history = tuple(value - math.log(whole.unit) for value in best.history)
    exact = log_likelihood(model, data)
    stop = "converged" if best.converged else "iteration limit"
    return Fit(
        model,
        "em",
        exact if math.isfinite(exact) else history[-1],
        len(history) - 1,
        stop,
        details,
        history,
    )


def _stretches(index: np.ndarray) -> np.ndarray:
    if len(index) <= _STRETCHES * _STRETCH:
        return index
    firsts = np.linspace(0, len(index) - _STRETCH, _STRETCHES).astype(np.int64)
    return np.concatenate([index[first : first + _STRETCH] for first in firsts])


def _starts(
    data: Trace, part: Rounded, order: int, structure: str, starts: int, rng: np.random.Generator
) -> list[Run]:
    models = []
    if structure != "mmpp":
        chains = erlang.search(part, best_mixtures(group(data.gaps), order), rng)
        if structure == "erlang":
            return chains
        marginal = fit_canonical(data, order, starts=starts, seed=rng).model
        models += [run.structure.model(run.logs) for run in chains]
        if (data.gaps[1:] * data.gaps[:-1]).any():
            models.append(
                fit_correlations(
                    represent(marginal).model, Dependence.of(data), "lag-correlations"
                ).model.with_mean(1.0)
            )
    models += [
        general.random_mmpp(order, part, rng) for _ in range(starts * (1 + (structure == "mmpp")))
    ]
    family = general.structure(order, structure == "mmpp", part)
    return [general.from_model(family, model, rng) for model in models]
