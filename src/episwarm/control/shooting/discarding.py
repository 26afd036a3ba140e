"""Limits under a risk, by sampling and discarding: the plan keeps each limit in every draw but those given up.

Few draws decide a plan, so the programme watches only those that have been the worst at some time. Draws are given up
a handful at a time, where the multipliers say that this saves the most, until the risk is spent.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.control.limits import allowed_breaks
from episwarm.control.shooting.programme import Programme
from episwarm.control.shooting.sqp import Point, descend

_HANDFULS = 6
_ROUGH = 1e-3  # the tolerance while draws are still given up
_MOST_EXCHANGES = 30
_PASSED, _PASSED_ON_THE_WAY = 2e-4, 1e-2  # an excess that counts: at the end, and while draws are still given up
_NEAR = 0.05  # A row this far inside its limit is not worth watching.


@dataclass(frozen=True, eq=False)
class Sampled:
    """A descent's end. For each limit with a risk, `given_up` marks the members in which it need not hold."""

    programme: Programme
    point: Point
    given_up: Mapping[int, Bools]

    def may_break(self, limit: int) -> int:
        """In how many draws. Those that the plan only just keeps count as broken: in their like, half would be."""
        problem, (_, members) = self.programme.shooter.problem, self.programme.watched[limit]
        tight = len(np.unique(members[self.point.multipliers[self.programme.owner == limit] > 0]))
        risk = problem.limits[limit].risk
        assert risk is not None
        return max(allowed_breaks(risk, len(problem.members) - 1) - max(tight - 1, 0), 0)


@np.errstate(all="ignore")
def excesses_in_draws(programme: Programme, unknowns: Floats) -> dict[int, Floats]:
    """For each limit with a risk, (sides, members). The first member is no draw, and one that is not solved breaks."""
    limits, found = programme.shooter.problem.limits, {}
    if risky := [number for number, limit in enumerate(limits) if limit.risk is not None]:
        outputs = programme.shooter.outputs(unknowns)
    for number in risky:
        sides = programme.sides(number)
        found[number] = excesses = outputs[sides.outputs] * sides.slopes[:, None] - sides.offsets[:, None]
        excesses[:, ~np.isfinite(excesses.sum(axis=0))] = np.inf
        excesses[:, 0] = -np.inf
    return found


def first_descent(programme: Programme, start: Point, tolerance: float) -> Sampled:
    """A few of the worst draws are given up at once, so that no freak decides which optimum is found."""
    given_up = {}
    for number, excesses in excesses_in_draws(programme, start.unknowns).items():
        worst, risk = excesses.max(axis=0), programme.shooter.problem.limits[number].risk or 0
        given_up[number] = worst == np.inf
        given_up[number][np.argsort(-worst)[: allowed_breaks(risk, len(worst) - 1) // 8]] = True
    return _held(Sampled(programme, start, given_up), tolerance, _PASSED_ON_THE_WAY, warm=False)


def spend_risk(state: Sampled, tolerance: float) -> Sampled:
    """The descent from a point near its end, with all the draws given up that may be."""
    if not state.given_up:
        return _held(state, tolerance, _PASSED)
    state, exact = _held(state, _ROUGH, _PASSED_ON_THE_WAY), False
    for _ in range(2 * _HANDFULS):
        given_up, changed = {}, False
        for number, excesses in excesses_in_draws(state.programme, state.point.unknowns).items():
            worst, allowed = excesses.max(axis=0), state.may_break(number)
            broken = state.given_up[number] & (worst > 0)  # The others are kept at no cost.
            if (spare := allowed - int(broken.sum())) < 0:
                broken[np.argsort(np.where(broken, worst, np.inf))[:-spare]] = False
            elif spare > allowed // 25:
                broken[_dearest(state, number, excesses, broken, min(spare, -(-allowed // _HANDFULS)))] = True
            changed |= spare < 0 or bool((broken & ~state.given_up[number]).any())
            given_up[number] = broken
        if exact and not changed:
            return state
        exact |= not changed
        state = replace(state, given_up=given_up)
        state = _held(state, tolerance, _PASSED) if exact else _held(state, _ROUGH, _PASSED_ON_THE_WAY)
    return state if exact else _held(state, tolerance, _PASSED)


def _dearest(state: Sampled, limit: int, excesses: Floats, broken: Bools, count: int) -> Ints:
    """So many more draws to give up: those like one that holds the plan back, or the worst, whichever saves more."""
    multipliers = state.point.multipliers[state.programme.owner == limit]
    (sides, members), prices = state.programme.watched[limit][:, multipliers > 0], multipliers[multipliers > 0]
    if not len(prices):
        return np.empty(0, dtype=np.int64)
    kept = np.where(broken, -np.inf, excesses[sides])
    scores = [kept.max(axis=0), *(prices[members == one] @ kept[members == one] for one in np.unique(members))]
    handfuls = [np.argsort(-score)[:count] for score in scores]
    return min(handfuls, key=lambda handful: prices @ np.delete(kept, handful, axis=1).max(axis=1))


def _held(state: Sampled, tolerance: float, slack: float, warm: bool = True) -> Sampled:
    """Descend, watch the draws that this has made the worst, and again, until all that are kept are within `slack`."""
    programme, point = state.programme, state.point
    for number in range(_MOST_EXCHANGES):
        watched, passed = {}, not number
        for limit, excesses in excesses_in_draws(programme, point.unknowns).items():
            excesses[:, state.given_up[limit]] = -np.inf
            old = programme.watched.get(limit, np.empty((2, 0), dtype=np.int64))
            passed |= excesses.max() > point.excess + slack
            new = np.array([np.arange(len(excesses)), excesses.argmax(axis=1)])
            # Each side is always watched in some draw, or the plan would run wild there.
            old, new = (old, new[:, excesses[*new] > -_NEAR]) if number else (old[:, excesses[*old] > -_NEAR], new)
            watched[limit] = np.unique(np.hstack([old, new]), axis=1)
        if not passed:
            return Sampled(programme, point, state.given_up)
        known = dict(zip(programme.keys, point.multipliers.tolist(), strict=True))
        programme = replace(programme, watched=watched, size=point.size)
        point = replace(point, multipliers=np.array([known.get(key, 0.0) for key in programme.keys]))
        point = descend(programme, point, tolerance, warm or number > 0)
        programme = replace(programme, size=point.size)
        if not np.isfinite(point.cost):
            break
    return Sampled(programme, replace(point, converged=False), state.given_up)
