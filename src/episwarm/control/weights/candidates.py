"""The best plans for many sets of weights, measured on one fixed grid: quick, and smooth in the weights."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.choose_solver import Method, choose, collocation_drafts, direct_methods, is_large
from episwarm.control.collocation.mesh import Trajectory, simulated, state_errors
from episwarm.control.problem import Problem
from episwarm.control.schedule import Grid, reduced, usual_starts
from episwarm.control.sweep.solver import Sweeper, Swept, close
from episwarm.control.weights.cube import Weights
from episwarm.errors import ComputationError
from episwarm.model.groups import stem
from episwarm.study import Study

_RESIDUAL, _USABLE = 1e-6, 1e-3
_MOST_SWEEPS = 200
_AT_ONCE = 64
_AFRESH = 10  # The first few candidates also start from no effort and from the most, to find local optima.


def weights_of(study: Study) -> Weights:
    if not study.control_problem.tunable:
        raise study.document.error(
            ("weights",), "there is no weight to search. Give one a range: A = { value = 1, min = 0.1, max = 10 }."
        )
    if risky := next(iter(study.control_problem.risks), None):
        mend = "Choose the weights without it, then put it back and pass them to control with --set."
        raise study.document.error(("limits", stem(risky)), f"weights cannot be searched under a risk. {mend}")
    return Weights(study.control_problem.tunable)


@dataclass(frozen=True)
class CandidatePlans:
    run: Callable[[Floats], Floats]
    """(n, weights) in the unit cube -> (n, `problem.measures`); NaN where no plan was found."""
    quick: bool  # in lanes, as against one direct solve each


def candidate_plans_for(problem: Problem, weights: Weights, method: Method) -> CandidatePlans:
    problem = problem.with_values(weights.middle)
    # Newton steps on the control law serve for any curved Hamiltonian, and are far quicker than IPOPT.
    if choose(problem, method, eager=True)[0] == "sweep":
        try:
            return CandidatePlans(_SweptPlans(problem, weights, method), quick=True)
        except ComputationError:
            if method.sweep_only:
                raise
    ways = direct_methods(problem, method)
    if ways == ("shooting",) or (ways[0] == "shooting" and is_large(problem)):
        from episwarm.control.weights.candidates_by_shooting import ShootingPlans

        return CandidatePlans(ShootingPlans(problem, weights), quick=False)
    return CandidatePlans(_CollocatedPlans(problem, weights), quick=False)


class _SweptPlans:
    def __init__(self, problem: Problem, weights: Weights, method: Method) -> None:
        self.problem, self.weights = problem, weights
        self.sweeper = Sweeper(problem, method.scheme, method.averaging)
        self.starts = usual_starts(problem)
        self.grid = self._fine_enough()

    def _inputs(self, unit: Floats) -> Floats:
        given = {**self.problem.values, **dict(zip(self.weights.names, self.weights.at(unit).T, strict=True))}
        inputs = np.empty((len(unit), len(self.problem.dynamics.inputs)))
        for column, name in zip(inputs.T, self.problem.dynamics.inputs, strict=True):
            column[:] = given[name]
        return inputs

    def _sweep(self, grid: Grid, unit: Floats) -> tuple[Swept, Floats]:
        """Every start for each point; and their costs as (points, starts), infinite without convergence."""
        guesses = np.tile([grid.sample(start) for start in self.starts], (len(unit), 1))
        inputs = self._inputs(unit).repeat(len(self.starts), axis=0)
        found = self.sweeper(grid, inputs, guesses, _RESIDUAL, _MOST_SWEEPS)
        return found, np.where(found.residual <= _USABLE, found.cost, np.inf).reshape(len(unit), -1)

    def _fine_enough(self) -> Grid:
        """A grid on which the cost settles for most of a sample of weights. Drops the starts that never matter."""
        probes = np.random.default_rng(0).random((8, len(self.weights.ranges)))
        grid = self.sweeper.stable_grid(self.problem.inputs, self.starts)
        coarse = self._sweep(grid, probes)[1]
        if np.isfinite(coarse.min(axis=1)).mean() < 0.5:
            raise ComputationError("The sweep does not converge for most of these weights. Try --solver direct.")
        if close(coarse, coarse.min(axis=1, keepdims=True), 1e-3).all():
            # No effort and the most both stay: two optima may compete in a range too narrow for the probes.
            self.starts = self.starts[:2]
        tolerance = 3e-4 if self.sweeper.scheme.order > 1 else 2e-2
        while len(grid) < 8000 and (finer := self.sweeper.finer(grid)):
            grid, fine = finer, self._sweep(finer, probes)[1]
            if (close(coarse.min(axis=1), fine.min(axis=1), tolerance) | np.isinf(fine.min(axis=1))).mean() >= 0.75:
                break
            coarse = fine
        return grid

    def __call__(self, unit: Floats) -> Floats:
        return np.concatenate([self._measure(unit[i : i + _AT_ONCE]) for i in range(0, len(unit), _AT_ONCE)])

    def _measure(self, unit: Floats) -> Floats:
        grid, scheme = self.grid, self.sweeper.scheme
        found, costs = self._sweep(grid, unit)
        rows = np.arange(len(unit)) * len(self.starts) + costs.argmin(axis=1)
        points = (len(scheme.fractions) - 1) * np.arange(len(grid))[:, None] + np.arange(len(scheme.fractions))
        states = found.path[rows].transpose(2, 0, 1)[:, :, points]
        controls = found.unknowns[rows][:, grid.unknown].swapaxes(0, 1)
        weights = dict(zip(self.weights.names, self.weights.at(unit).T[:, :, None, None], strict=True))
        values = self.problem.evaluate(self.problem.roots, grid.times, states, controls, weights)
        with np.errstate(all="ignore"):
            measured = [
                reduced(measure.kind, value, grid.widths, scheme.weights)
                for measure, value in zip(self.problem.measures, values, strict=True)
            ]
        return np.where(np.isfinite(costs.min(axis=1))[:, None], np.column_stack(measured), np.nan)


class _CollocatedPlans:
    """Each solve starts from the plan of the nearest weights so far; with local optima, from two unlike ones."""

    def __init__(self, problem: Problem, weights: Weights) -> None:
        self.problem, self.weights = problem, weights
        starts = usual_starts(problem)
        drafts = (draft for draft, _ in collocation_drafts(problem, starts))
        # Only now: `collocation_drafts` guards the import of CasADi.
        from episwarm.control.collocation.programme import Programme

        coarsest = next(drafts).intervals
        draft = next(draft for draft in drafts if draft.intervals > coarsest)
        edges = np.unique(draft.schedule.knots)
        self.warm, self.cold = (Programme(problem, edges, strategy) for strategy in ("warm", "cold"))
        self.points, self.paths = [np.full(len(weights.ranges), 0.5)], [simulated(problem, draft.schedule, edges)]
        self.afresh, self.wary = list[Trajectory](), max(draft.optima) > min(draft.optima) + 1e-3 * abs(draft.cost)
        for start in starts[:2]:
            with contextlib.suppress(ComputationError):
                self.afresh.append(simulated(problem, start, edges))

    def __call__(self, unit: Floats) -> Floats:
        return np.array([self._measure(point) for point in unit])

    def _measure(self, point: Floats) -> Floats:
        from episwarm.control.collocation.programme import sizes_of

        problem = self.problem.with_values(self.weights.named(point))
        guess, *others = (
            self.paths[i] for i in np.abs(np.array(self.points) - point).max(axis=1).argsort(kind="stable")
        )
        sizes = sizes_of(problem, [guess, *self.afresh], radius=1e-3)
        results = [self.warm.solve(problem, guess, sizes)]
        if not results[0].converged:
            results = [self.cold.solve(problem, guess, sizes)]
        if len(self.points) <= _AFRESH:
            results += [self.cold.solve(problem, path, sizes) for path in self.afresh]
        if self.wary and (other := next((path for path in others if _unlike(path, guess)), None)):
            results.append(self.warm.solve(problem, other, sizes))
        # A mesh that cannot follow a path gives it a false cost.
        sound = [one for one in results if one.converged and state_errors(problem, one.path).max() < 0.5]
        if not sound:
            return np.full(len(problem.measures), np.nan)
        best, *worse = sorted(sound, key=lambda one: one.objective)
        rivals = [one for one in worse if one.objective > best.objective + 1e-3 * best.path.cost_size(problem)]
        self.wary |= bool(rivals)
        for one in (best, *rivals[:1]):
            self.points.append(point.copy())
            self.paths.append(one.path)
        return best.path.measured(problem, problem.measures)


def _unlike(a: Trajectory, b: Trajectory) -> bool:
    first, second = a.schedule.values, b.schedule.values
    return bool(np.abs(first - second).mean() > 0.25 * (np.abs(first) + np.abs(second)).mean())
