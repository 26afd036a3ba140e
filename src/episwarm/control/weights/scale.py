"""Where every term of the cost has a searched weight, doubling them all changes no plan. One scale is then chosen."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from episwarm.control.choose_solver import Solution
from episwarm.control.problem import Problem
from episwarm.control.replay import Replay
from episwarm.control.weights.cube import Weights
from episwarm.model.graph import names_in
from episwarm.model.program import evaluate
from episwarm.study import Study


def only_ratios_matter(problem: Problem, weights: Weights) -> bool:
    """Whether the weights are in the cost alone, and doubling them doubles it wherever the states and controls are."""
    elsewhere = names_in(*problem.system.dynamics, *problem.roots[len(problem.cost) :])
    if len(weights.names) < 2 or not set(weights.names).isdisjoint(elsewhere):
        return False
    costs, rng = [part.expr for part in problem.cost], np.random.default_rng(0)
    free = {*problem.system.states, *problem.dynamics.controls, *problem.dynamics.timed, *weights.names}
    values = {name: rng.uniform(0.1, 1, 16) if name in free else problem.values[name] for name in names_in(*costs)}
    doubled = {name: 2 * value for name, value in values.items() if name in weights.names}
    once, twice = evaluate(costs, values), evaluate(costs, values | doubled)
    return bool(np.isfinite(once).any() and np.allclose(twice, 2 * once, rtol=1e-12, atol=0, equal_nan=True))


def in_one_scale(
    study: Study, problem: Problem, chosen: Mapping[str, float], solution: Solution
) -> tuple[str | None, dict[str, float], Solution]:
    """The first weight above 0 gets the value that the study gives it, or else 1. Returns its name too."""
    if (anchor := next((name for name, value in chosen.items() if value > 0), None)) is None:
        return None, dict(chosen), solution
    wanted = max(study.values.get(anchor, 0), 0) or 1.0
    factor, draft = wanted / chosen[anchor], solution.draft
    scaled = {name: factor * value for name, value in chosen.items()} | {anchor: wanted}
    draft = replace(draft, cost=factor * draft.cost, optima=tuple(factor * cost for cost in draft.optima))
    outcome = Replay(problem.with_values(scaled), draft.schedule).outcome()
    return anchor, scaled, replace(solution, draft=draft, outcome=outcome)
