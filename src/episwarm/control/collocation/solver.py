"""Collocation from several starts, on a mesh that is refined until the cost settles."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.collocation.mesh import Trajectory, peaks_between, simulated, state_errors, state_scales
from episwarm.control.collocation.programme import START_STRATEGIES, Answer, Programme, Sizes, bounds_of, sizes_of
from episwarm.control.limits import SLACK, check_past, excesses, unmet
from episwarm.control.problem import Problem
from episwarm.control.replay import Replay, excess
from episwarm.control.schedule import Draft, Grid, Schedule, control_bends, even_edges, halved
from episwarm.errors import ComputationError

_FIRST_INTERVALS = 40
_MOST_ROUNDS = 10
_MOST_VARIABLES = 300_000
_FEASIBLE = 1e-7
_ALL_STARTS_UP_TO = 4000  # variables; a larger programme gets three starts


def first_paths(problem: Problem, starts: Sequence[Schedule]) -> list[Trajectory]:
    """The starts that can be simulated, on a mesh that follows most of them."""
    edges = even_edges(problem, _FIRST_INTERVALS)
    grid = Grid(problem, edges, (0, 1))
    starts = [grid.schedule(grid.sample(start)) for start in starts]  # Now they keep to `start` and `every`.
    for _ in range(12):
        paths, failure = [], None
        for start in starts:
            try:
                paths.append(simulated(problem, start, edges))
            except ComputationError as error:
                failure = failure or error
        if not paths:
            raise ComputationError(f"No first guess at the controls can be simulated with its cost. {failure}")
        starts = [path.schedule for path in paths]
        rough = np.median([state_errors(problem, path) for path in paths], axis=0) > 5e-3
        if not rough.any() or len(edges) > 2000:
            break
        edges = halved(edges, rough)
    return paths


def collocate(problem: Problem, starts: Sequence[Schedule], tolerance: float) -> Iterator[tuple[Draft, bool]]:
    """Drafts on ever finer meshes, each with whether its cost has settled to the relative `tolerance`."""
    paths = first_paths(problem, starts)
    sizes = sizes_of(problem, paths)
    paths.sort(key=lambda path: (_violation(problem, path, sizes), path.measured(problem, problem.cost).sum()))
    paths = [_moved_towards_safest(problem, path, paths[0], sizes) for path in paths]
    if _violation(problem, paths[0], sizes) > _FEASIBLE:
        feasible = _meeting_limits(problem, paths, sizes)
        paths = [feasible, *(path.on(feasible.edges) for path in paths)]
    results = []
    for solved in _from_each_start(problem, paths, sizes):
        results.append(solved)
        best, optima = min(results, key=lambda one: one.objective), tuple(one.objective for one in results)
        yield _draft(best, optima), False
    for number in range(_MOST_ROUNDS):
        edges = _refined(problem, best.path, number)
        if 3 * len(edges) * len(problem.dynamics.states) > _MOST_VARIABLES:
            break
        cost = max(best.path.cost_size(problem), 1e-6 * sizes.cost)
        sizes = replace(_with_sharper_corners(problem, best.path, sizes), cost=cost)
        before, (best, programme) = best, _solve_on_mesh(problem, best.path.on(edges), sizes)
        settled = abs(best.objective - before.objective) <= 3 * tolerance * best.path.cost_size(problem)
        if settled := settled and (number > 0 or control_bends(problem, edges, best.path.schedule).max() < 0.01):
            best = _within_limits(problem, programme, _snapped(problem, best), sizes)
        yield _draft(best, optima), settled
    raise ComputationError(f"Collocation does not settle; on its finest mesh the cost is {best.objective:.6g}.")


def _draft(solved: Answer, optima: tuple[float, ...]) -> Draft:
    return Draft(solved.path.schedule, solved.objective, solved.residual, len(solved.path.edges) - 1, optima)


def _violation(problem: Problem, path: Trajectory, sizes: Sizes) -> float:
    values = path.measured(problem, [limit.measure for limit in problem.limits])
    over = np.array([excess(limit, value) for limit, value in zip(problem.limits, values, strict=True)])
    return float(np.nan_to_num(np.maximum(over / sizes.limits, 0).sum(), nan=np.inf))


def _moved_towards_safest(problem: Problem, path: Trajectory, safest: Trajectory, sizes: Sizes) -> Trajectory:
    """A start that breaks the limits many times over leads nowhere, so it is moved towards the safest."""
    for _ in range(8):
        if _violation(problem, path, sizes) <= 0.5 + _violation(problem, safest, sizes):
            break
        between = Schedule(path.schedule.knots, 0.6 * path.schedule.values + 0.4 * safest.schedule.values)
        try:
            path = simulated(problem, between, path.edges)
        except ComputationError:
            break
    return path


def _snapped(problem: Problem, solved: Answer) -> Answer:
    """An interior-point method stops a hair short of a bound."""
    schedule = solved.path.schedule
    low, high, rest = np.array([[c.low, c.high, c.rest] for c in problem.controls]).T[..., None]
    hair = np.maximum(2e-5 * np.abs(schedule.values - rest).max(axis=1, keepdims=True), 1e-8 * (high - low))
    values = np.where(schedule.values < low + hair, low, np.where(schedule.values > high - hair, high, schedule.values))
    return replace(solved, path=replace(solved.path, schedule=Schedule(schedule.knots, values)))


def _with_sharper_corners(problem: Problem, path: Trajectory, sizes: Sizes) -> Sizes:
    return replace(sizes, states=state_scales(problem, [path]), radius=max(sizes.radius / 10, 1e-7))


def _from_each_start(
    problem: Problem, paths: Sequence[Trajectory], sizes: Sizes, elastic: bool = False
) -> Iterator[Answer]:
    """What the starts converge to. Unless two do so soundly, those that did not are given longer."""
    large = paths[0].states.size > _ALL_STARTS_UP_TO
    sound, failures, left = 0, list[Answer](), list(paths)
    for strategy in ("cold", "patient"):
        programme = Programme(problem, paths[0].edges, strategy, elastic)
        for path in left[: None if strategy == "cold" else 3]:
            solved = programme.solve(problem, path, sizes)
            if solved.converged and (elastic or _agrees_with_simulation(problem, solved, sizes)):
                yield solved
                left.remove(path)
                sound += 1
            else:
                failures.append(solved)
            if large and sound and sound + len(failures) >= 3:
                return
        if sound >= min(2, len(paths)):
            return
    if not sound:
        if not (converged := [solved for solved in failures if solved.converged]):
            raise _no_convergence(min(failures, key=lambda solved: solved.residual))
        # The mesh is too coarse for any of them, so its costs say little.
        yield min(converged, key=lambda solved: state_errors(problem, solved.path).max())


def _agrees_with_simulation(problem: Problem, solved: Answer, sizes: Sizes) -> bool:
    """A coarse mesh has false optima, as where the infected step over zero. Simulation shows them up."""
    try:
        outcome = Replay(problem, solved.path.schedule).outcome()
    except ComputationError:
        return False
    near = abs(outcome.cost - solved.objective) <= 0.01 * max(outcome.size, 1e-3 * sizes.cost)
    return near and bool(excesses(problem.limits, outcome, sizes.limits).max(initial=0) < 0.1)


def _solve_on_mesh(
    problem: Problem, guess: Trajectory, sizes: Sizes, elastic: bool = False
) -> tuple[Answer, Programme]:
    for strategy in START_STRATEGIES:
        if strategy == "patient" and problem.limits and not elastic:  # The coarser mesh may have flattered a limit.
            guess = _meeting_limits(problem, [guess], sizes)
        programme = Programme(problem, guess.edges, strategy, elastic)
        if (solved := programme.solve(problem, guess, sizes)).converged:
            return solved, programme
    raise _no_convergence(solved)


def _refined(problem: Problem, path: Trajectory, number: int) -> Floats:
    """Halve the intervals that look too long, by a standard that tightens with each round; all, if none does."""
    rough = state_errors(problem, path) > 3e-4 / 3**number
    rough |= control_bends(problem, path.edges, path.schedule) > 2e-3
    rough |= peaks_between(problem, path, SLACK)
    return halved(path.edges, rough) if rough.any() else halved(path.edges)


def _meeting_limits(problem: Problem, paths: Sequence[Trajectory], sizes: Sizes) -> Trajectory:
    """Some path that meets every limit, or an error that says how close the closest comes."""
    check_past(problem, sizes.limits)
    results = []
    for solved in _from_each_start(problem, paths, sizes, elastic=True):
        if solved.objective <= _FEASIBLE:
            return solved.path
        results.append(solved)
    best = min(results, key=lambda solved: solved.objective)
    for number in range(5):
        sizes = _with_sharper_corners(problem, best.path, sizes)
        before, (best, _) = (
            best,
            _solve_on_mesh(problem, best.path.on(_refined(problem, best.path, number)), sizes, True),
        )
        if best.objective <= _FEASIBLE:
            return best.path
        if abs(before.objective - best.objective) < 0.02 * best.objective:
            break
    outcome = Replay(problem, best.path.schedule).outcome()
    if excesses(problem.limits, outcome, sizes.limits).max() <= _FEASIBLE:
        return best.path
    raise unmet(problem, outcome, sizes.limits)


def _within_limits(problem: Problem, programme: Programme, solved: Answer, sizes: Sizes) -> Answer:
    """Move each bound in by what the true trajectory, as against the mesh's, passes it by."""
    own = bounds_of(problem)
    bounds = own.copy()
    for _ in range(3 * bool(problem.limits)):
        measured = Replay(problem, solved.path.schedule).outcome().measured
        values = np.array([measured[limit.measure] for limit in problem.limits])
        over = values - np.clip(values, *own.T)
        if not 1e-9 < np.abs(over / sizes.limits).max() < 1e-3:
            break
        bounds -= (over * np.where(own[:, 0] < own[:, 1], 1.2, 1))[:, None]
        if not (moved := programme.solve(problem, solved.path, sizes, bounds)).converged:
            break
        solved = _snapped(problem, moved)
    return solved


def _no_convergence(solved: Answer) -> ComputationError:
    status = solved.status.replace("_", " ").lower()
    return ComputationError(
        f"Collocation does not converge: IPOPT ends with '{status}' at an optimality residual of "
        f"{solved.residual:.2g}. Check that the cost is defined and bounded below for every control within its range."
    )
