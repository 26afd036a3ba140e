"""Whether a plan keeps to its limits, and what to say when none does."""

from collections.abc import Sequence

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.problem import Problem
from episwarm.control.replay import Outcome, excess
from episwarm.errors import ComputationError, listed
from episwarm.study.control_problem import Limit

SLACK = 1e-5  # A limit counts as met when it is passed by no more than this share of itself.
_WORDS = {"peak": "a peak", "total": "a total", "final": "a final value"}


class Unmet(ComputationError):
    """No plan meets the limits: another solver or start would not help."""


def excesses(limits: Sequence[Limit], outcome: Outcome, scales: Floats) -> Floats:
    return np.array([excess(limit, outcome.measured[limit.measure]) for limit in limits]) / scales


def _shortfall(limit: Limit, value: float) -> str:
    """As in: 'beds' has a peak of 0.26, where at most 0.05 is allowed."""
    high = value > limit.high
    bound = limit.high if high else limit.low
    digits = 6 if abs(value - bound) > 1e-4 * abs(bound) else 11
    wanted = f"at most {bound:.{digits}g} is allowed" if high else f"at least {bound:.{digits}g} is needed"
    return f"'{limit.name}' has {_WORDS[limit.measure.kind]} of {value:.{digits}g}, where {wanted}"


def shortfalls(limits: Sequence[Limit], outcome: Outcome) -> str:
    said = [_shortfall(limit, outcome.measured[limit.measure]) for limit in limits[:4]]
    return "; ".join(said) + f"; and {len(limits) - 4} more are missed" * (len(limits) > 4)


def unmet(problem: Problem, closest: Outcome, scales: Floats) -> Unmet:
    over = excesses(problem.limits, closest, scales)
    failed = [limit for limit, share in zip(problem.limits, over, strict=True) if share >= min(SLACK, over.max())]
    tight = [x.name for x, share in zip(problem.limits, over, strict=True) if x not in failed and share > -1e-3]
    misses = shortfalls(failed, closest)
    said = [f"No plan was found that meets the limits. In the closest, {misses}."]
    if tight:
        said.append(
            f"It also stands at the limit {listed(repr(name) for name in tight)}, which may be what holds it back."
        )
    return Unmet(" ".join([*said, "Relax a limit, or widen the range of a control."]))


def too_late(problem: Problem, past: Outcome, scales: Floats, begin: float) -> Unmet:
    """For peaks that pass their limits before `begin`, when the first control may act."""
    limit = problem.limits[int(excesses(problem.limits, past, scales).argmax())]
    when = problem.clock.show(min(past.peak_times[limit.measure], begin))
    return Unmet(
        f"No plan can meet the limits: by {when}, before any control can act, {shortfalls([limit], past)}. "
        f'Relax the limit, or apply it from some time T after t = {begin:g}, as in peak = "where(t >= T, ..., 0)".'
    )
