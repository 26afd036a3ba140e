"""How a plan fares when the parameters are not those it was made for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.alternatives import Population
from episwarm.control.choose_solver import limit_scales
from episwarm.control.limits import SLACK
from episwarm.control.problem import Problem
from episwarm.control.replay import Outcome, Replay, excess
from episwarm.control.schedule import Schedule, resting
from episwarm.errors import ComputationError
from episwarm.results import Interval

_WORRYING = 0.05


@dataclass(frozen=True)
class Robustness:
    """The one fixed plan, replayed for each draw. Intervals hold the middle 95% of the draws."""

    draws: int
    cost: Interval
    cost_uncontrolled: Interval
    infections_averted: Mapping[str, Interval]
    limits: Mapping[str, Interval]
    chance_of_breaking: Mapping[str, float]


def replay_over(
    problem: Problem,
    schedule: Schedule,
    among: Sequence[Population],
    names: Sequence[str],
    draws: Floats,
    at_estimates: Outcome | None,
) -> tuple[Robustness, list[str]]:
    """`at_estimates` is the outcome with no control, by which the limits are scaled."""
    planned, idle = (Replay(problem, one).over_draws(names, draws) for one in (schedule, resting(problem)))
    running, final = problem.cost
    solved = np.isfinite(planned[running] + planned[final])
    if not solved.any():
        raise ComputationError("The plan cannot be simulated for any draw of the parameters.")
    chances = {
        limit.name: float(np.mean(~(excess(limit, planned[limit.measure][solved]) <= SLACK * scale)))
        for limit, scale in zip(problem.limits, limit_scales(problem, problem.limits, at_estimates), strict=True)
    }
    found = Robustness(
        draws=int(solved.sum()),
        cost=_middle(planned[running] + planned[final]),
        cost_uncontrolled=_middle(idle[running] + idle[final]),
        # Each draw is set against itself with no control.
        infections_averted={one.name: _middle(idle[one.infections] - planned[one.infections]) for one in among},
        limits={limit.name: _middle(planned[limit.measure]) for limit in problem.limits},
        chance_of_breaking=chances,
    )
    warnings = [
        f"The plan breaks the limit '{name}' in {chance:.0%} of the parameter draws. Tighten it to leave a margin."
        for name, chance in chances.items()
        if chance > _WORRYING
    ]
    if not solved.all():
        warnings.append(f"{(~solved).sum()} of {len(solved)} parameter draws cannot be simulated, and are left out.")
    return found, warnings


def _middle(values: Floats) -> Interval:
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.025, 0.975]) if len(finite) else (np.nan, np.nan)
    return float(low), float(high)
