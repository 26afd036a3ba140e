"""Whether a plan keeps to its limits, and what to say when none does."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.problem import INSTANT, Problem
from episwarm.control.replay import Outcome, Replay, excess, scale_of
from episwarm.control.schedule import FEW_KNOTS, resting
from episwarm.errors import ComputationError, listed
from episwarm.model.graph import names_in
from episwarm.study.control_problem import Limit

SLACK = 1e-5  # A limit counts as met when it is passed by no more than this share of itself.
NOTHING = 1e-12  # A cost that has fallen to this share of what it was counts as none.
_WORDS = {"peak": "a peak", "total": "a total", "final": "a final value"}


class Unmet(ComputationError):
    """No plan meets the limits: another solver or start would not help."""


def allowed_breaks(risk: float, draws: int) -> int:
    """In how many of its own draws a plan may break a limit: a standard error under the risk, as they are a sample."""
    return int(risk * draws - np.sqrt(risk * (1 - risk) * draws))


def excesses(limits: Sequence[Limit], outcome: Outcome, scales: Floats) -> Floats:
    return np.array([excess(limit, outcome.measured[limit.measure]) for limit in limits]) / scales


def broken_limits(problem: Problem, outcome: Outcome, idle: Outcome | None) -> list[Limit]:
    """Of those that must hold at the estimates."""
    over = excesses(problem.limits, outcome, limit_scales(problem, problem.limits, idle))
    return [
        limit for limit, share in zip(problem.limits, over, strict=True) if limit.risk is None and not share <= SLACK
    ]


def at_rest(problem: Problem) -> Outcome | None:
    """What happens with no control; None if the model then blows up."""
    # A plan in periods has these knots, so the two share their machine code.
    knots = problem.breaks.repeat(2)[1:-1] if len(problem.breaks) <= FEW_KNOTS / 2 else None
    try:
        return Replay(problem, resting(problem, knots)).outcome()
    except ComputationError:
        return None


def limit_scales(problem: Problem, limits: Sequence[Limit], idle: Outcome | None) -> Floats:
    """`idle` is what `at_rest` gives."""
    return np.array([scale_of(problem, limit, idle.measured[limit.measure] if idle else 0) for limit in limits])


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


def check_past(problem: Problem, scales: Floats) -> None:
    """No plan can lower a peak that comes before its controls begin."""
    begin, controls = min(control.start for control in problem.controls), set(problem.dynamics.controls)
    start, end = problem.span
    peaks = [i for i, limit in enumerate(problem.limits) if limit.measure.kind == "peak" and limit.risk is None]
    if begin == start:
        peaks = [i for i in peaks if controls.isdisjoint(names_in(problem.limits[i].measure.expr))]
    until = max(begin - 2 * INSTANT * (end - start), start + INSTANT * (end - start))
    past = replace(problem, span=(start, until), limits=tuple(problem.limits[i] for i in peaks))
    if peaks and excesses(past.limits, outcome := Replay(past, resting(past)).outcome(), scales[peaks]).max() > SLACK:
        raise _too_late(past, outcome, scales[peaks], begin)


def _too_late(problem: Problem, past: Outcome, scales: Floats, begin: float) -> Unmet:
    """For peaks that pass their limits before `begin`, when the first control may act."""
    limit = problem.limits[int(excesses(problem.limits, past, scales).argmax())]
    when = problem.clock.show(min(past.peak_times[limit.measure], begin))
    return Unmet(
        f"No plan can meet the limits: by {when}, before any control can act, {shortfalls([limit], past)}. "
        f'Relax the limit, or apply it from some time T after t = {begin:g}, as in peak = "where(t >= T, ..., 0)".'
    )
