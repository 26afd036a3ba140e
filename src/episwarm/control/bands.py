"""The spread of a plan's course over the draws, for its figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.problem import Problem
from episwarm.control.risk import under_plan
from episwarm.control.schedule import Schedule, resting
from episwarm.model.groups import named
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.forward import run_forward

_MEMBERS, _TIMES = 400, 200


@dataclass(frozen=True, eq=False)
class Bands:
    """Each is (2, 2, times): with the plan and with no control, the ends of the middle 95% of the draws."""

    time: Floats
    states: Mapping[str, Floats]  # summed over groups and stages
    limits: Mapping[str, Floats]  # each limited peak's expression, or total so far


def bands_over(problem: Problem, schedule: Schedule, ensemble: Ensemble) -> Bands:
    study, few = ensemble.study, ensemble.take(slice(_MEMBERS))
    states = {
        name: reduce(add, (study.compartments[one] for one in named(name, study.scope.groups)))
        for name in study.spec.initial
    }
    peaks, totals = (
        {limit.name: limit.measure.expr for limit in problem.limits if limit.measure.kind == kind}
        for kind in ("peak", "total")
    )
    time, outputs, ends = np.linspace(few.start, problem.span[1], _TIMES), [*states.values(), *peaks.values()], []
    for one in schedule, resting(problem, schedule.knots):
        paths = run_forward(under_plan(problem, one, few), time, outputs, list(totals.values()))
        paths[:, len(outputs) :] = paths[:, len(outputs) :].cumsum(axis=2)
        paths = paths[np.isfinite(paths).all(axis=(1, 2))]
        unknown = np.full((2, *paths.shape[1:]), np.nan)
        ends.append(np.quantile(paths, (0.025, 0.975), axis=0) if len(paths) else unknown)
    rows = np.moveaxis(np.array(ends), 2, 0)
    return Bands(
        time,
        dict(zip(states, rows[: len(states)], strict=True)),
        dict(zip([*peaks, *totals], rows[len(states) :], strict=True)),
    )
