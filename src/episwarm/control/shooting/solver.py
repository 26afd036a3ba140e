"""Shooting from several starts, on a mesh that is refined until the cost settles and the limits truly hold."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.limits import NOTHING, SLACK, at_rest, check_past, limit_scales, unmet
from episwarm.control.problem import Problem
from episwarm.control.replay import Replay
from episwarm.control.risk import too_risky
from episwarm.control.schedule import Draft, Schedule
from episwarm.control.shooting.discarding import Sampled, excesses_in_draws, first_descent, spend_risk
from episwarm.control.shooting.evaluation import Shooter
from episwarm.control.shooting.margins import Bracket, next_margins
from episwarm.control.shooting.programme import Programme
from episwarm.control.shooting.refinement import audit, continuous_controls, finer_edges, first_mesh, refined
from episwarm.control.shooting.sqp import Point, descend, flipped
from episwarm.errors import ComputationError

_MOST_ROUNDS, _MOST_FLIPS = 30, 4
_ALL_STARTS_UP_TO = 100_000  # states × steps × runs in an iteration; a larger problem gets three starts
_ROUGH = 3e-5  # the tolerance at which starts are compared
# The draws are a sample, which leaves the cost of a plan under risk uncertain by a hundredth or so.
_UNDER_RISK = 5e-4
_MANY, _WITH_MANY = 2000, 1e-4  # With so many unknowns, or after a stall, this tolerance is enough.


def shoot(
    problem: Problem, starts: Sequence[Schedule], tolerance: float, lenient: bool
) -> Iterator[tuple[Draft, bool]]:
    """Drafts on ever finer meshes, each with whether it has settled to the relative `tolerance`.

    If `lenient`, a descent that stalls at a corner counts as done, and its draft says so.
    """
    scales = limit_scales(problem, problem.limits, at_rest(problem) if problem.limits else None)
    check_past(problem, scales)
    tolerance = _UNDER_RISK if problem.draws else tolerance
    shooter, guesses = first_mesh(problem, list(starts), scales)
    programme, ends = Programme(shooter, scales, np.zeros((len(scales), 2)), 1.0), list[Sampled]()
    for start in _first_points(programme, guesses):
        programme = replace(programme, least_size=NOTHING * start.size)
        ends.append(first_descent(programme, start, _UNDER_RISK if problem.draws else _ROUGH))
        state = min(ends, key=lambda end: (round(end.point.excess, 3), end.point.cost))
        optima = tuple(end.point.cost for end in ends if end.point.converged and end.point.excess < 1e-3)
        yield _draft(state, state.point.cost, optima := optima or (state.point.cost,)), False
    state = state if problem.draws else _past_near_optima(state)
    yield from _refining(state, optima, tolerance, lenient)


def _refining(
    state: Sampled, optima: tuple[float, ...], tolerance: float, lenient: bool
) -> Iterator[tuple[Draft, bool]]:
    problem, brackets, failures = state.programme.shooter.problem, list[Bracket](), 0
    # `gain` is what the last refinement of the controls saved, and `before` the cost before it.
    gain, before = np.inf if continuous_controls(problem) else 0.0, None
    for number in range(_MOST_ROUNDS):
        shooter, point = state.programme.shooter, state.point
        if (lenient and point.stalled) or (continuous_controls(problem) and shooter.grid.size > _MANY):
            tolerance = max(tolerance, _WITH_MANY)
        found = audit(shooter, point.unknowns, state.programme.scales, point.size, tolerance)
        if not np.isfinite(found.measured).all():
            raise ComputationError("Shooting ends at a plan that cannot be simulated.")
        brackets = brackets or [Bracket() for _ in problem.limits]
        margins, holds, tight = next_margins(state, found, brackets, tolerance)
        cost, done = float(found.measured[: len(problem.cost)].sum()), point.converged or (lenient and point.stalled)
        compared = point.cost if problem.draws else cost
        if before is not None and done:
            gain = abs(before - compared) / point.size
        # Under a risk, the first round spends it and the margins are found; only then do costs compare.
        finer = gain > 3 * tolerance and (not problem.draws or (number > 0 and holds and tight))
        if number:
            yield _draft(state, cost, optima), done and holds and tight and not finer and not len(found.wanted)
        if (failures := 0 if done and (holds or point.excess < tolerance) else failures + 1) == 2 + bool(problem.draws):
            raise _failure(state, tolerance)
        before, brackets = compared if finer else None, [] if finer or len(found.wanted) or not number else brackets
        shooter = refined(shooter, finer_edges(shooter, point.unknowns) if finer else shooter.grid.edges, found.wanted)
        state = spend_risk(_carried(state, shooter, margins), tolerance / (10 if problem.draws else 100))
    raise ComputationError(f"Shooting does not settle; on its finest mesh the cost is {state.point.cost:.6g}.")


def _draft(state: Sampled, cost: float, optima: tuple[float, ...]) -> Draft:
    grid = state.programme.shooter.grid
    return Draft(
        grid.schedule(state.point.unknowns), cost, state.point.residual, len(grid), optima, state.point.stalled
    )


def _past_near_optima(state: Sampled) -> Sampled:
    for _ in range(_MOST_FLIPS * state.point.converged):
        if (start := flipped(state.programme, state.point)) is None:
            break
        point = descend(state.programme, start, _ROUGH / 100, warm=True)
        if not (point.converged and point.excess < SLACK and point.cost < state.point.cost - 1e-6 * point.size):
            break
        state = Sampled(replace(state.programme, size=point.size), point, {})
    return state


def _failure(state: Sampled, tolerance: float) -> ComputationError:
    programme, point = state.programme, state.point
    problem, schedule = programme.shooter.problem, programme.shooter.grid.schedule(point.unknowns)
    if not tolerance <= point.excess < np.inf:
        return ComputationError(f"Shooting does not converge: it stalls at a cost of {point.cost:.6g}.")
    closest = Replay(problem, schedule).outcome()
    return too_risky(problem, schedule, programme.scales) or unmet(problem, closest, programme.scales)


def _first_points(programme: Programme, guesses: list[Floats]) -> list[Point]:
    """Those that come nearest to the limits first, and among them the cheapest."""
    shooter, problem, limited = programme.shooter, programme.shooter.problem, programme.owner >= 0
    values = [programme.at(guess) for guess in guesses]
    parts, over = np.array([one.parts for one in values]), [one.rows[limited].max(initial=0) for one in values]
    for i, guess in enumerate(guesses):  # A limit with a risk has no rows yet. Its middle draw stands for it.
        over[i] = max([over[i], *(np.median(x.max(axis=0)) for x in excesses_in_draws(programme, guess).values())])
    sizes = np.abs(parts).sum(axis=1)
    size = float(sizes[sizes > 0].min()) if (sizes > 0).any() else 1.0
    work = len(problem.dynamics.states) * len(shooter.nodes) * (shooter.grid.size + len(problem.members) / 20)
    chosen = np.lexsort((parts.sum(axis=1), over))[: 3 if work > _ALL_STARTS_UP_TO else None]
    return [Point(guesses[i], np.zeros(len(limited)), size) for i in chosen]


def _carried(state: Sampled, shooter: Shooter, margins: Floats) -> Sampled:
    """Onto a mesh that is as fine or finer. A peak's multipliers are spread over the new times."""
    old, point = state.programme, state.point
    new = replace(old, shooter=shooter, margins=margins, watched={})
    multipliers = np.zeros(len(new.owner))
    for owner in np.unique(new.owner):
        before = point.multipliers[old.owner == owner]
        if len(before) > 2:
            density = before / np.gradient(old.shooter.times)
            spread = np.interp(shooter.times, old.shooter.times, density) * np.gradient(shooter.times)
            before = spread * before.sum() / (spread.sum() or 1)
        multipliers[new.owner == owner] = before
    unknowns = shooter.grid.sample(old.shooter.grid.schedule(point.unknowns))
    return Sampled(new, replace(point, unknowns=unknowns, multipliers=multipliers), state.given_up)
