"""Candidates for the weights by shooting, for the problems that collocation is too slow for, or cannot take."""

from contextlib import suppress

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.choose_solver import Method, solve
from episwarm.control.limits import at_rest, limit_scales
from episwarm.control.problem import Problem
from episwarm.control.replay import Replay
from episwarm.control.schedule import halved, usual_starts
from episwarm.control.shooting.evaluation import Shooter
from episwarm.control.shooting.programme import Programme
from episwarm.control.shooting.refinement import first_mesh
from episwarm.control.shooting.sqp import Point, descend
from episwarm.control.weights.cube import Weights
from episwarm.errors import ComputationError

_AFRESH = 10  # The first few candidates also start from no effort and from the most, to find local optima.
_TOLERANCE = 1e-8


class ShootingPlans:
    """Each descent starts from the plan of the nearest weights so far; once there are rivals, also afresh."""

    def __init__(self, problem: Problem, weights: Weights) -> None:
        self.problem, self.weights, self.wary = problem, weights, False
        self.scales = limit_scales(problem, problem.limits, at_rest(problem))
        shooter, starts = first_mesh(problem, usual_starts(problem), self.scales)
        self.grid = shooter.grid
        self.nodes, self.afresh = halved(shooter.nodes), starts[:2]
        middle = solve(problem, Method("shooting"))
        self.size = middle.outcome.size or 1.0
        self.points, self.plans = [np.full(len(weights.ranges), 0.5)], [self.grid.sample(middle.draft.schedule)]

    def __call__(self, unit: Floats) -> Floats:
        return np.array([self._measure(point) for point in unit])

    def _measure(self, point: Floats) -> Floats:
        problem = self.problem.with_values(self.weights.named(point))
        margins = np.zeros((len(self.scales), 2))
        programme = Programme(Shooter(problem, self.grid, self.nodes), self.scales, margins, self.size)
        guesses = [self.plans[np.abs(np.array(self.points) - point).max(axis=1).argmin()]]
        guesses += self.afresh * (self.wary or len(self.points) <= _AFRESH)
        starts = (Point(guess, np.zeros(len(programme.owner)), self.size) for guess in guesses)
        ends = [descend(programme, start, _TOLERANCE, warm=False) for start in starts]
        sound = sorted((x for x in ends if (x.converged or x.stalled) and x.excess < 1e-5), key=lambda x: x.cost)
        if sound:
            self.wary |= sound[-1].cost > sound[0].cost + 1e-3 * sound[0].size
            self.points.append(point.copy())
            self.plans.append(sound[0].unknowns)
            with suppress(ComputationError):
                measured = Replay(problem, self.grid.schedule(sound[0].unknowns)).outcome().measured
                return np.array([measured[measure] for measure in problem.measures])
        return np.full(len(problem.measures), np.nan)
