"""From the best point of a search to a `Fit`: how well it matches, and the reasons to doubt it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, listed
from episwarm.fitting.diagnostics import (
    Check,
    check_with_scipy,
    impossible_rows,
    metrics,
    overdispersion,
    residuals,
    zeros_in_mape,
)
from episwarm.fitting.filter.likelihood import likelihood_at
from episwarm.fitting.filter.objective import FilterObjective
from episwarm.fitting.filter.surface import Summit
from episwarm.fitting.joint import JointObjective
from episwarm.fitting.knots import held, unreached
from episwarm.fitting.objective import Objective
from episwarm.fitting.prediction import Prediction
from episwarm.fitting.result import Filtering, Fit
from episwarm.fitting.uncertainty.second_optimum import second_optimum
from episwarm.kernel.solver import TIGHT, solve_one
from episwarm.optimizers import Minimum
from episwarm.optimizers.lines import is_rare
from episwarm.study.dynamics.ranges import at_bound
from episwarm.study.panel import across_regions, retimed


def fit_at_minimum(objective: Objective, found: Minimum, seed: int, top: Summit | None = None) -> Fit:
    """`top` is how a filter's search ended."""
    study, point = objective.study, held(objective.study, objective.from_search(found.point))
    if isinstance(objective, FilterObjective):
        own = _by_filter(objective, point, top)
    else:
        own = _by_solving(objective, point, found)
    scores = {o.name: metrics(o.values, own["expected"][o.name]) for o in study.observations}
    parameters = dict(zip(objective.names, point.tolist(), strict=True))
    bounded = at_bound(study.estimated, parameters)
    warnings = [*study.warnings, *_about_search(found), *own.pop("warnings"), *_about_bounds(bounded, parameters)]
    if late := unreached(study):
        warnings.append(
            f"No data reach {listed(late)}. Such a knot keeps the value before it; MCMC draws it from its prior."
        )
    if not study.chance and (poor := [name for name, score in scores.items() if score["r2"] < -1e-3]):
        warnings.append(
            f"The model fits {listed(poor)} worse than a flat line. Check the ranges, units and initial values."
        )
    return Fit(
        study=study,
        seed=seed,
        parameters=parameters,
        derived=dict(zip(study.derived, objective.derived(point[None])[0].tolist(), strict=True)),
        metrics=scores,
        at_bound=bounded,
        unidentified=(),
        optimizer=found.optimizer,
        evaluations=found.evaluations,
        restarts=found.restarts,
        agreed=found.agreed,
        interrupted=found.interrupted,
        integrator=objective.integrator,
        history=found.history,
        warnings=(*warnings, *zeros_in_mape({} if study.chance else scores)),
        **own,
    )


def _by_solving(objective: Objective, point: Floats, found: Minimum) -> dict[str, Any]:
    predictions = objective.predictor(point[None], TIGHT)
    loss = float(objective.loss_of(predictions, objective.data)[0])
    if not np.isfinite(loss):
        raise ComputationError("The best point found cannot be solved at a tight tolerance. Narrow the ranges.")
    check, pairs = (
        _verified(objective, point, predictions),
        list(zip(objective.study.observations, predictions, strict=True)),
    )
    warnings = list(check.warnings)
    if any(part.predictor.solver.gave_up for part in getattr(objective, "parts", [objective])):
        warnings.append(
            "Some candidates took the solver too many steps and were passed over, so a better fit may lie among them. "
            "Narrow the ranges, or smooth any rate that switches on a state."
        )
    own = len(objective.regions[0].columns) if isinstance(objective, JointObjective) else len(point)
    warnings += [text for one, p in pairs for text in overdispersion(one, p.mean[0], own)][:5]
    return {
        "loss": loss,
        "verified_loss": check.loss,
        "rival": {} if found.interrupted else second_optimum(objective, objective.to_search(point), loss, found.ends),
        "expected": {one.name: p.mean[0] for one, p in pairs},
        "residuals": {one.name: residuals(one, p) for one, p in pairs},
        "curves": check.curves,
        "warnings": warnings,
    }


def _verified(objective: Objective, point: Floats, predictions: list[Prediction]) -> Check:
    if not isinstance(objective, JointObjective):
        return check_with_scipy(objective, point, predictions)
    loss, curves, warnings = 0.0, {}, {}
    for region, part in zip(objective.regions, objective.parts, strict=True):
        check = check_with_scipy(part, point[region.columns], predictions[region.rows])
        loss += check.loss * (1 if part.is_likelihood else part.count / objective.count)
        warnings[str(region.name)] = check.warnings
        for name, (time, values) in check.curves.items():
            curves[region.label(name)] = np.array([retimed(time, region.study.clock, objective.study.clock), values])
    return Check(loss, curves, across_regions(warnings, len(warnings)))


def _by_filter(objective: FilterObjective, point: Floats, top: Summit | None) -> dict[str, Any]:
    found = likelihood_at(objective, point)
    filtering = Filtering(found.error, objective.particles, len(objective.regions))
    if top:
        covariance = np.linalg.inv(top.curvature) + top.scatter
        filtering = Filtering(found.error, objective.particles, filtering.regions, top.noise, covariance, top.quadratic)
    unsettled = (
        "The search did not settle, so a better fit may exist. Try other seeds, narrow the ranges, or raise [fit] "
        "particles."
    )
    return {
        "loss": found.loss,
        "verified_loss": np.nan,
        "rival": {},
        "expected": found.expected,
        "residuals": found.residuals,
        "curves": {o.name: np.array([o.time, found.expected[o.name]]) for o in objective.study.observations},
        "bands": found.bands,
        "filtering": filtering,
        "warnings": found.warnings + [unsettled] * (bool(len(point)) and not (top and top.settled)),
    }


def _about_search(found: Minimum) -> list[str]:
    if found.interrupted:
        return ["The search was interrupted: this is the best point so far, and may be far from the best fit."]
    if is_rare(found.agreed, found.restarts):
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


def no_fit(objective: Objective) -> ComputationError:
    """Why no point has a finite loss."""
    if isinstance(objective, JointObjective):
        tried = objective.from_search(np.linspace(objective.lower, objective.upper, 64))
        solved = [
            np.isfinite(p.losses(tried[:, r.columns])).sum()
            for r, p in zip(objective.regions, objective.parts, strict=True)
        ]
        worst = int(np.argmin(solved))
        return ComputationError(f"In {objective.regions[worst].name}: {no_fit(objective.parts[worst])}")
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
