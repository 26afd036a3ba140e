"""Estimate a study's parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError, listed
from episwarm.executor import Executor
from episwarm.fitting.at_minimum import fit_at_minimum, no_fit
from episwarm.fitting.choose_objective import objective_of
from episwarm.fitting.filter.objective import FilterObjective
from episwarm.fitting.filter.search import finished, swarm_options
from episwarm.fitting.joint import JointObjective, region_by_region
from episwarm.fitting.objective import Objective, chosen_integrator
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import assess, check_request
from episwarm.optimizers import Minimum, descend, search
from episwarm.study import Study
from episwarm.study.opening import StudyOrPath
from episwarm.study.panel import Panel, open_regions
from episwarm.study.search_options import search_options

_MOST_MOVES = 3
_NOISY = 2.0  # Beyond this standard deviation, the log of a filter's likelihood is noticeably biased.


def fit(
    study: StudyOrPath,
    *,
    optimizer: str | None = None,
    population: int | None = None,
    iterations: int | None = None,
    polish: bool | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    integrator: str | None = None,
    step: float | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    scheduler: str | None = None,
    guess: bool = True,
    by: str | None = None,
    data: Any = None,
) -> Fit:
    """Find the parameters that best match the data. An argument left out comes from the study's `[fit]`.

    `settings` are the optimizer's own. `uncertainty` ("wald", "profile", "bootstrap" or "mcmc") adds 95% intervals.
    `guess=False` leaves the parameters' `value` out of the search. `by` names a column of regions, which are fitted
    together, and `data` takes the place of the data file. Regions and a bootstrap can run on the Dask cluster at
    `scheduler`. After Ctrl-C the best point so far comes back, marked `interrupted`.

    >>> found = episwarm.fit(episwarm.example("sir"))
    >>> round(found.derived["R0"], 1)
    2.4
    """
    study = open_regions(study, by, data)
    objective = objective_to_fit(study, integrator, step)
    options = search_options(study.spec.fit, optimizer, population, iterations, polish, seed, settings)
    method = uncertainty or study.spec.fit.uncertainty
    check_request(objective, method, draws)
    if scheduler and method != "bootstrap" and not isinstance(study, Panel):
        raise InputError("Only a bootstrap is shared among workers. Add --uncertainty bootstrap, or drop --scheduler.")
    with Executor(scheduler if isinstance(study, Panel) else None) as executor:
        if isinstance(objective, FilterObjective):
            objective.seed, objective.cluster = options["seed"], executor if scheduler else None
            result = _fit_by_filter(objective, options, guess, executor)
        else:
            found = _searched(objective, options, guess, executor)
            result = fit_at_minimum(objective, found, options["seed"])
    if result.interrupted:
        return result
    try:
        result = assess(result, method, draws, scheduler)
        # A profile explores widely, and may come upon a better fit than the search did.
        for _ in range(_MOST_MOVES if options["polish"] else 0):
            if result.uncertainty is None or result.uncertainty.better is None:
                break
            found = _polished(objective, found, result.uncertainty.better)
            result = assess(fit_at_minimum(objective, found, result.seed), method, draws)
    except KeyboardInterrupt:
        return replace(result, interrupted=True, warnings=(*result.warnings, "The work on intervals was interrupted."))
    if method and result.filtering and result.filtering.noise > _NOISY:
        warning = (
            f"One filter's loss varies by {result.filtering.noise:.2g}, which leans the estimates towards more noise "
            "and drift than the intervals allow for. Raise [fit] particles."
        )
        return replace(result, warnings=(*result.warnings, warning))
    return result


def _searched(objective: Objective, options: dict[str, Any], guess: bool, executor: Executor) -> Minimum:
    problem = objective.problem() if guess else replace(objective.problem(), guess=None)
    if isinstance(objective, JointObjective) and len(objective.names) > len(objective.regions[0].columns):
        problem = replace(problem, guess=region_by_region(objective, problem, executor, options))
    found = search(problem, **options)
    if not np.isfinite(found.value):
        raise no_fit(objective)
    return found


def _fit_by_filter(objective: FilterObjective, options: dict[str, Any], guess: bool, executor: Executor) -> Fit:
    found, top = _searched(objective, swarm_options(objective, options), guess, executor), None
    try:
        if not found.interrupted:
            last, top = finished(objective, found)
            found = last if options["polish"] else found
    except KeyboardInterrupt:
        found = replace(found, interrupted=True)
    return fit_at_minimum(objective, found, options["seed"], top)


def _polished(objective: Objective, found: Minimum, start: Floats) -> Minimum:
    [point], [value], spent = descend(objective.local(), start[None], objective.lower, objective.upper, central=True)
    evaluations = found.evaluations + spent
    history = np.vstack([found.history, [evaluations, value]])
    return replace(found, point=point, value=value, evaluations=evaluations, history=history, agreed=0)


def fit_first(start: Study | Fit, seed: int | None, scheduler: str | None = None) -> Fit:
    """The fit that further work builds on: the one given, or a new one with no intervals yet.

    With nothing to estimate, it is the model at the study's own values.
    """
    if isinstance(start, Fit):
        return start if seed is None else replace(start, seed=seed)
    if not start.estimated:
        return _as_given(objective_of(start), start.spec.fit.seed if seed is None else seed)
    found = fit_without_intervals(start, seed=seed, scheduler=scheduler if isinstance(start, Panel) else None)
    if found.interrupted:
        raise KeyboardInterrupt
    return found


def _as_given(objective: Objective, seed: int) -> Fit:
    none = np.empty((0, 0))
    if isinstance(objective, FilterObjective):
        objective.seed = seed
    elif not np.isfinite(objective.losses(np.empty((1, 0)))[0]):
        raise no_fit(objective)
    return fit_at_minimum(
        objective, Minimum(np.empty(0), 0, 0, "none", np.empty((0, 2)), 0, 0, none, False, None), seed
    )


def fit_without_intervals(study: Study, **options: Any) -> Fit:
    """`fit`, less the intervals that the study may ask for."""
    spec = study.spec.model_copy(update={"fit": study.spec.fit.model_copy(update={"uncertainty": None})})
    return replace(fit(replace(study, spec=spec), **options), study=study)


def objective_to_fit(study: Study, integrator: str | None = None, step: float | None = None) -> Objective:
    objective = objective_of(study, chosen_integrator(study, integrator, step))
    if not objective.names:
        raise study.document.error(
            ("parameters",), "there is nothing to estimate. Give a parameter a range: { min = ..., max = ... }."
        )
    return objective


def refitted(study: Study) -> list[str]:
    """The warning for work that fits a study after `--set`, where the user may have meant to ask "what if"."""
    changed = [name for name in study.fixed if name not in study.control_problem.weights]
    if not (changed and study.estimated):
        return []
    return [
        f"The model was refitted with {listed(changed)} as set, so the other estimates may have made up for it. To ask "
        "what if, hold them: write the change in [scenarios], or start from a saved fit."
    ]
