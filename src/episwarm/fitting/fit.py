"""Estimate a study's parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, InputError, listed
from episwarm.fitting.diagnostics import (
    check_with_scipy,
    impossible_rows,
    metrics,
    overdispersion,
    residuals,
    zeros_in_mape,
)
from episwarm.fitting.knots import held, unreached
from episwarm.fitting.objective import Objective, chosen_integrator
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import assess, check_request
from episwarm.fitting.uncertainty.second_optimum import second_optimum
from episwarm.kernel.solver import TIGHT, solve_one
from episwarm.optimizers import Minimum, descend, search
from episwarm.study import Study
from episwarm.study.ranges import at_bound
from episwarm.study.search_options import search_options
from episwarm.study.study import require_study

_MOST_MOVES = 3


def fit(
    study: Study,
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
) -> Fit:
    """Find the parameters that best match the data. An argument left out comes from the study's `[fit]`.

    `settings` are the optimizer's own. `uncertainty` ("wald", "profile", "bootstrap" or "mcmc") adds 95% intervals;
    a bootstrap can run on the Dask cluster at `scheduler`. `guess=False` leaves the parameters' `value` out of the
    search. After Ctrl-C the best point so far comes back, marked `interrupted`.
    """
    objective = fittable(study, integrator, step)
    options = search_options(study.spec.fit, optimizer, population, iterations, polish, seed, settings)
    method = uncertainty or study.spec.fit.uncertainty
    check_request(objective, method, draws)
    if scheduler and method != "bootstrap":
        raise InputError("Only a bootstrap is shared among workers. Add --uncertainty bootstrap, or drop --scheduler.")
    problem = objective.problem()
    found = search(problem if guess else replace(problem, guess=None), **options)
    if not np.isfinite(found.value):
        raise _no_fit(objective)
    result = describe(objective, found, options["seed"])
    if found.interrupted:
        return result
    try:
        result = assess(result, method, draws, scheduler)
        # A profile explores widely, and may come upon a better fit than the search did.
        for _ in range(_MOST_MOVES if options["polish"] else 0):
            if result.uncertainty is None or result.uncertainty.better is None:
                break
            found = _polished(objective, found, result.uncertainty.better)
            result = assess(describe(objective, found, result.seed), method, draws)
    except KeyboardInterrupt:
        return replace(result, interrupted=True, warnings=(*result.warnings, "The work on intervals was interrupted."))
    return result


def _polished(objective: Objective, found: Minimum, start: Floats) -> Minimum:
    [point], [value], spent = descend(objective.local(), start[None], objective.lower, objective.upper, central=True)
    evaluations = found.evaluations + spent
    history = np.vstack([found.history, [evaluations, value]])
    return replace(found, point=point, value=value, evaluations=evaluations, history=history, agreed=0)


def fit_first(start: Study | Fit, seed: int | None) -> Fit:
    """The fit that further work builds on: the one given, or a new one with no intervals yet."""
    if isinstance(start, Fit):
        return start if seed is None else replace(start, seed=seed)
    found = fit_without_intervals(require_study(start), seed=seed)
    if found.interrupted:
        raise KeyboardInterrupt
    return found


def fit_without_intervals(study: Study, **options: Any) -> Fit:
    """`fit`, less the intervals that the study may ask for."""
    spec = study.spec.model_copy(update={"fit": study.spec.fit.model_copy(update={"uncertainty": None})})
    return replace(fit(replace(study, spec=spec), **options), study=study)


def fittable(study: Study, integrator: str | None = None, step: float | None = None) -> Objective:
    objective = Objective(study, chosen_integrator(study, integrator, step))
    if not objective.names:
        raise study.document.error(
            ("parameters",), "there is nothing to estimate. Give a parameter a range: { min = ..., max = ... }."
        )
    return objective


def describe(objective: Objective, found: Minimum, seed: int) -> Fit:
    study, point = objective.study, held(objective.study, objective.from_search(found.point))
    predictions = objective.predictor(point[None], TIGHT)
    loss = float(objective.loss_of(predictions, objective.data)[0])
    if not np.isfinite(loss):
        raise ComputationError("The best point found cannot be solved at a tight tolerance. Narrow the ranges.")
    check = check_with_scipy(objective, point, predictions)
    expected = {o.name: p.mean[0] for o, p in zip(study.observations, predictions, strict=True)}
    scores = {o.name: metrics(o.values, expected[o.name]) for o in study.observations}
    parameters = dict(zip(objective.names, point.tolist(), strict=True))
    bounded = at_bound(study.estimated, parameters)
    warnings = [*study.warnings, *_about_search(found), *check.warnings, *_about_bounds(bounded, parameters)]
    if late := unreached(study):
        warnings.append(
            f"No data reach {listed(late)}. Such a knot keeps the value before it; MCMC draws it from its prior."
        )
    if objective.predictor.solver.gave_up:
        warnings.append(
            "Some candidates took the solver too many steps and were passed over, so a better fit may lie among them. "
            "Narrow the ranges, or smooth any rate that switches on a state."
        )
    for observation in study.observations:
        warnings += overdispersion(observation, expected[observation.name], len(point))
    if poor := [name for name, score in scores.items() if score["r2"] < -1e-3]:
        warnings.append(
            f"The model fits {listed(poor)} worse than a flat line. Check the ranges, units and initial values."
        )
    rival = second_optimum(objective, objective.to_search(point), loss, found.ends) if not found.interrupted else {}
    return Fit(
        study=study,
        seed=seed,
        parameters=parameters,
        derived=dict(zip(study.derived, objective.derived(point[None])[0].tolist(), strict=True)),
        loss=loss,
        verified_loss=check.loss,
        metrics=scores,
        at_bound=bounded,
        unidentified=(),
        rival=rival,
        optimizer=found.optimizer,
        evaluations=found.evaluations,
        restarts=found.restarts,
        agreed=found.agreed,
        interrupted=found.interrupted,
        integrator=objective.integrator,
        history=found.history,
        expected=expected,
        residuals={o.name: residuals(o, p) for o, p in zip(study.observations, predictions, strict=True)},
        curves=check.curves,
        warnings=(*warnings, *zeros_in_mape(scores)),
    )


def _about_search(found: Minimum) -> list[str]:
    if found.interrupted:
        return ["The search was interrupted: this is the best point so far, and may be far from the best fit."]
    if found.restarts > 1 and found.agreed < 2:
        return [
            f"Only {found.agreed} of {found.restarts} restarts reached this loss, so a better fit may exist."
            " Try other seeds."
        ]
    return []


def _about_bounds(bounded: tuple[str, ...], parameters: Mapping[str, float]) -> list[str]:
    if not bounded:
        return []
    values = listed(f"{name} = {parameters[name]:.6g}" for name in bounded)
    return [f"On a bound: {values}. The range decides such an estimate, not the data; widen it if it is a guess."]


def _no_fit(objective: Objective) -> ComputationError:
    unit: Floats = np.random.default_rng(0).random((64, len(objective.names)))
    points = objective.from_search(objective.lower + unit * (objective.upper - objective.lower))
    predictor, cause = objective.predictor, impossible_rows(objective, points)
    if cause is None:
        values = dict(zip(predictor.system.inputs, predictor.inputs(points)[0].tolist(), strict=True))
        try:
            solve_one(predictor.system, predictor.times, values, objective.integrator)
            cause = "An observed expression is undefined."
        except ComputationError as error:
            cause = f"At {listed(f'{name} = {values[name]:.4g}' for name in objective.names)}: {error}"
    return ComputationError(f"No parameter values that were tried give a finite loss. {cause}")
