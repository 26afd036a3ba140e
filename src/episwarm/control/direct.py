"""The direct solver: collocation from several starts, on a mesh that is refined until the cost settles."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.collocation import Programme, Sizes, Solved, bounds_of
from episwarm.control.limits import SLACK, excesses, unmet
from episwarm.control.mesh import Path, control_bends, peaks_between, simulated, state_errors
from episwarm.control.problem import Problem
from episwarm.control.replay import Replay, excess, scale_of
from episwarm.control.schedule import Draft, Schedule, even_edges, halved
from episwarm.errors import ComputationError

_FIRST_INTERVALS = 40
_MOST_ROUNDS = 10
_MOST_VARIABLES = 300_000
_FEASIBLE = 1e-7
_ALL_STARTS_UP_TO = 4000  # variables; a larger programme gets two starts


def first_paths(problem: Problem, starts: Sequence[Schedule]) -> list[Path]:
    """The starts that can be simulated, on a mesh that follows most of them."""
    edges = even_edges(problem, _FIRST_INTERVALS)
    for _ in range(12):
        paths, failure = [], None
        for start in starts:
            try:
                paths.append(simulated(problem, start, edges))
            except ComputationError as error:
                failure = failure or error
        if not paths:
            raise ComputationError(f"No first guess at the controls can be simulated. {failure}")
        starts = [path.schedule for path in paths]
        rough = np.median([state_errors(problem, path) for path in paths], axis=0) > 5e-3
        if not rough.any() or len(edges) > 2000:
            break
        edges = halved(edges, rough)
    return paths


def sizes_of(problem: Problem, paths: Sequence[Path], rounding: float = 1e-2) -> Sizes:
    costs = [size for path in paths if 0 < (size := path.cost_size(problem)) < np.inf]
    reached = np.array([path.measured(problem, [limit.measure for limit in problem.limits]) for path in paths])
    limits = [scale_of(limit, *values) for limit, values in zip(problem.limits, reached.T, strict=True)]
    return Sizes(min(costs, default=1.0), np.array(limits), rounding)


def direct(problem: Problem, starts: Sequence[Schedule], tolerance: float) -> Iterator[tuple[Draft, bool]]:
    """Drafts on ever finer meshes, each with whether its cost has settled to the relative `tolerance`."""
    paths = first_paths(problem, starts)
    sizes = sizes_of(problem, paths)
    paths.sort(key=lambda path: (_violation(problem, path, sizes), path.measured(problem, problem.cost).sum()))
    if _violation(problem, paths[0], sizes) > _FEASIBLE:
        feasible = _meeting_limits(problem, paths, sizes)
        paths = [feasible, *(path.on(feasible.edges) for path in paths)]
    best, optima = _best_start(problem, paths, sizes)
    least = 1e-6 * sizes.cost
    yield _draft(best, optima), False
    for number in range(_MOST_ROUNDS):
        edges = _refined(problem, best.path, number)
        if 3 * len(edges) * len(problem.dynamics.states) > _MOST_VARIABLES:
            break
        sizes = Sizes(max(best.path.cost_size(problem), least), sizes.limits, max(sizes.rounding / 5, 1e-6))
        before, (best, programme) = best, _again(problem, best.path.on(edges), sizes)
        settled = abs(best.objective - before.objective) <= 3 * tolerance * sizes.cost
        if settled := settled and (number > 0 or control_bends(problem, best.path).max() < 0.01):
            best = _within_limits(problem, programme, best, sizes)
        yield _draft(best, optima), settled
    raise ComputationError(f"The direct solver's cost does not settle; on its finest mesh it is {best.objective:.6g}.")


def _draft(solved: Solved, optima: tuple[float, ...]) -> Draft:
    return Draft(solved.path.schedule, solved.objective, solved.residual, len(solved.path.edges) - 1, optima)


def _violation(problem: Problem, path: Path, sizes: Sizes) -> float:
    values = path.measured(problem, [limit.measure for limit in problem.limits])
    over = np.array([excess(limit, value) for limit, value in zip(problem.limits, values, strict=True)])
    return float(np.nan_to_num(np.maximum(over / sizes.limits, 0).sum(), nan=np.inf))


def _enough(paths: Sequence[Path]) -> int:
    return len(paths) if paths[0].states.size <= _ALL_STARTS_UP_TO else 2


def _best_start(problem: Problem, paths: Sequence[Path], sizes: Sizes) -> tuple[Solved, tuple[float, ...]]:
    programme, results = Programme(problem, paths[0].edges, warm=False), list[Solved]()
    for path in paths:
        results.append(programme.solve(problem, path, sizes))
        if sum(result.converged for result in results) >= _enough(paths):
            break
    if not (converged := [result for result in results if result.converged]):
        raise _no_convergence(min(results, key=lambda result: result.residual))
    return min(converged, key=lambda result: result.objective), tuple(result.objective for result in converged)


def _again(problem: Problem, guess: Path, sizes: Sizes, elastic: bool = False) -> tuple[Solved, Programme]:
    for warm in (True, False):
        programme = Programme(problem, guess.edges, warm=warm, elastic=elastic)
        if (solved := programme.solve(problem, guess, sizes)).converged:
            return solved, programme
    if problem.limits and not elastic:  # The coarser mesh may have flattered a limit.
        feasible = _meeting_limits(problem, [guess], sizes)
        programme = Programme(problem, feasible.edges, warm=False)
        if (solved := programme.solve(problem, feasible, sizes)).converged:
            return solved, programme
    raise _no_convergence(solved)


def _refined(problem: Problem, path: Path, number: int) -> Floats:
    """Halve the intervals that look too long, by a standard that tightens with each round; all, if none does."""
    rough = state_errors(problem, path) > 3e-4 / 3**number
    rough |= control_bends(problem, path) > 2e-3
    rough |= peaks_between(problem, path, SLACK)
    return halved(path.edges, rough) if rough.any() else halved(path.edges)


def _meeting_limits(problem: Problem, paths: Sequence[Path], sizes: Sizes) -> Path:
    """Some path that meets every limit, or an error that says how close the closest comes."""
    programme, results = Programme(problem, paths[0].edges, warm=False, elastic=True), list[Solved]()
    for path in paths:
        results.append(solved := programme.solve(problem, path, sizes))
        if solved.converged and solved.objective <= _FEASIBLE:
            return solved.path
        if sum(result.converged for result in results) >= _enough(paths):
            break
    best = min(results, key=lambda result: (not result.converged, result.objective))
    for number in range(5 * best.converged):
        sizes = replace(sizes, rounding=sizes.rounding / 5)
        before, (best, _) = best, _again(problem, best.path.on(_refined(problem, best.path, number)), sizes, True)
        if best.objective <= _FEASIBLE:
            return best.path
        if abs(before.objective - best.objective) < 0.02 * best.objective:
            break
    if not best.converged:
        raise _no_convergence(best)
    outcome = Replay(problem, best.path.schedule).outcome()
    if excesses(problem.limits, outcome, sizes.limits).max() <= _FEASIBLE:
        return best.path
    raise unmet(problem, outcome, sizes.limits)


def _within_limits(problem: Problem, programme: Programme, solved: Solved, sizes: Sizes) -> Solved:
    """Move each bound in by what the true course, as against the mesh's, passes it by."""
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
        solved = moved
    return solved


def _no_convergence(solved: Solved) -> ComputationError:
    status = solved.status.replace("_", " ").lower()
    return ComputationError(
        f"The direct solver does not converge: IPOPT ends with '{status}' at an optimality residual of "
        f"{solved.residual:.2g}. Check that the cost is defined and bounded below for every control within its range."
    )
