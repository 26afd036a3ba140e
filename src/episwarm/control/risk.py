"""A plan in each member of an ensemble: how often it breaks its limits."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.limits import SLACK, Unmet, allowed_breaks
from episwarm.control.problem import Problem
from episwarm.control.replay import excess, following
from episwarm.control.schedule import Schedule
from episwarm.errors import listed
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.outcomes import outcomes_of
from episwarm.study.measures import Measure

_DRAW_TOLERANCE = 1e-7


def under_plan(problem: Problem, schedule: Schedule, ensemble: Ensemble) -> Ensemble:
    """The same members, in a study whose controls follow the schedule."""
    study = ensemble.study
    system, heights = following(study.system, problem.dynamics.controls, schedule)
    weights = {name: problem.values[name] for name in study.control_problem.weights}
    return replace(ensemble, study=replace(study, system=system, values={**study.values, **weights, **heights}))


def over_draws(problem: Problem, schedule: Schedule, ensemble: Ensemble) -> dict[Measure, Floats]:
    """Each of the problem's measures in each member; NaN where the model cannot be solved."""
    planned, measures = under_plan(problem, schedule, ensemble), list(dict.fromkeys(problem.measures))
    found = outcomes_of(planned, {str(i): m for i, m in enumerate(measures)}, problem.span[1], rtol=_DRAW_TOLERANCE)
    return dict(zip(measures, found.values(), strict=True))


def draw_excesses(problem: Problem, measured: Mapping[Measure, Floats], scales: Floats) -> dict[str, Floats]:
    """For each limit and member, as a share of the limit's scale. A member that cannot be solved breaks it."""
    return {
        limit.name: np.nan_to_num(excess(limit, measured[limit.measure]) / scale, nan=np.inf)
        for limit, scale in zip(problem.limits, scales, strict=True)
    }


def too_risky(problem: Problem, closest: Schedule, scales: Floats) -> Unmet | None:
    """The error for a closest plan that still passes a risk."""
    if problem.draws is None:
        return None
    over = draw_excesses(problem, over_draws(problem, closest, problem.draws), scales)
    said = [
        f"'{limit.name}' in {broken.mean():.1%} of the draws, where its risk is {limit.risk * 100:g}%"
        for limit in problem.limits
        if limit.risk and (broken := over[limit.name] > SLACK).sum() > allowed_breaks(limit.risk, len(broken))
    ]
    mend = "Relax a limit, accept more risk, widen the range of a control, or start it sooner."
    return (
        Unmet(f"No plan was found that keeps to the risk. The closest breaks {listed(said, 3)}. {mend}")
        if said
        else None
    )
