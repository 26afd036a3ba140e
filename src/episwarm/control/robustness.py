"""How a plan fares when the parameters, or chance, are not what it was made for."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.choose_solver import Method, solve
from episwarm.control.infections import Population
from episwarm.control.limits import SLACK, limit_scales
from episwarm.control.problem import Problem
from episwarm.control.replay import Outcome
from episwarm.control.risk import draw_excesses, over_draws
from episwarm.control.schedule import Schedule, resting
from episwarm.errors import ComputationError, listed
from episwarm.model.groups import stem
from episwarm.results import Interval
from episwarm.results.wording import chance
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.scenarios import middle
from episwarm.study import Study
from episwarm.study.measures import Measure

USUAL_RISK = 0.05


@dataclass(frozen=True)
class Margin:
    """What the risks cost: the plan against the one that is made for the estimates alone, in the same draws."""

    cost: float  # the rise in the mean cost
    cost_without: float  # the other plan's mean cost
    chance_of_breaking_without: Mapping[str, float]


@dataclass(frozen=True)
class Robustness:
    """The one fixed plan, replayed for each draw. Intervals hold the middle 95% of the draws."""

    draws: int
    cost: Interval
    cost_uncontrolled: Interval
    infections_averted: Mapping[str, Interval]
    limits: Mapping[str, Interval]
    chance_of_breaking: Mapping[str, float]
    mean_cost: float
    source: str
    margin: Margin | None


def replay_over(
    problem: Problem, schedule: Schedule, among: Sequence[Population], ensemble: Ensemble, at_estimates: Outcome | None
) -> tuple[Robustness, list[str]]:
    """With a warning of any draws that are left out. `at_estimates` is what no control gives, and scales the limits."""
    planned, idle = (over_draws(problem, one, ensemble) for one in (schedule, resting(problem, schedule.knots)))
    costs, scales = _costs(problem, planned), limit_scales(problem, problem.limits, at_estimates)
    if not (solved := np.isfinite(costs)).any():
        raise ComputationError("The plan cannot be simulated for any draw of the parameters.")

    def chances(measured: Mapping[Measure, Floats]) -> dict[str, float]:
        over = draw_excesses(problem, measured, scales)
        return {name: float(np.mean(excesses[solved] > SLACK)) for name, excesses in over.items()}

    margin = None
    if problem.draws and (bare := _without_risks(problem)):
        other = over_draws(problem, bare, ensemble)
        without = _costs(problem, other)
        margin = Margin(float(np.nanmean(costs - without)), float(np.nanmean(without)), chances(other))
    found = Robustness(
        draws=int(solved.sum()),
        cost=middle(costs),
        cost_uncontrolled=middle(_costs(problem, idle)),
        # Each draw is set against itself with no control.
        infections_averted={one.name: middle(idle[one.infections] - planned[one.infections]) for one in among},
        limits={limit.name: middle(planned[limit.measure]) for limit in problem.limits},
        chance_of_breaking=chances(planned),
        mean_cost=float(costs[solved].mean()),
        source=ensemble.source,
        margin=margin,
    )
    left_out = f"{(~solved).sum()} of {len(solved)} draws cannot be simulated, and are left out."
    return found, [left_out] * (not solved.all())


def _costs(problem: Problem, measured: Mapping[Measure, Floats]) -> Floats:
    return np.asarray(np.sum([measured[part] for part in problem.cost], axis=0))


def _without_risks(problem: Problem) -> Schedule | None:
    bare = replace(problem, draws=None, limits=tuple(replace(limit, risk=None) for limit in problem.limits))
    try:
        solution = solve(bare, Method())
    except ComputationError:
        return None
    if solution.interrupted:
        raise KeyboardInterrupt
    return solution.draft.schedule


def broken_too_often(study: Study, spread: Robustness) -> list[str]:
    """A sentence for each limit that is broken more often than its risk, or the usual one, allows. The worst first."""
    said: dict[str, str] = {}
    for limit in sorted(study.control_problem.limits, key=lambda limit: -spread.chance_of_breaking[limit.name]):
        share, name = spread.chance_of_breaking[limit.name], stem(limit.name)
        breaks = f"This plan breaks the limit '{limit.name}' in {chance(share)} of the draws"
        if limit.risk is None and share > USUAL_RISK:
            mend = f"To make one that holds, write in [limits]: {_with_risk(study, name)}"
            said.setdefault(name, f"{breaks}. {mend if limit.low < limit.high else 'No plan hits one value in all.'}")
        elif limit.risk and share > limit.risk + 2 * np.sqrt(limit.risk * (1 - limit.risk) / spread.draws):
            mend = "It is fitted too closely to those that it was made on: raise --draws."
            said.setdefault(name, f"{breaks}, above its risk of {limit.risk * 100:g}%. {mend}")
    return list(said.values())[:3]


def _with_risk(study: Study, name: str) -> str:
    """The limit's line in the study file, with the usual risk added."""
    keys = study.spec.limits[name].model_dump(exclude_none=True) | {"risk": USUAL_RISK}
    return f"{_key(name)} = {{ {listed(f'{key} = {_value(value)}' for key, value in keys.items())} }}"


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _value(name)


def _value(value: str | float | list[float]) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.12g}"
