"""States at the collocation points of a mesh, and which of its intervals are too long.

The method is Radau IIA with three points: order 5, and stable however stiff the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.control.problem import Problem
from episwarm.control.replay import Replay, scale_of
from episwarm.control.schedule import Schedule, inside, reduced
from episwarm.model.graph import ZERO, Expr, replace, symbol
from episwarm.study.control_problem import Limit
from episwarm.study.measures import Measure

POINTS = np.array([0, (4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1])  # an interval's start, then Radau's points
WEIGHTS = np.array([(16 - 6**0.5) / 36, (16 + 6**0.5) / 36, 1 / 9])
_POWERS = np.vander(POINTS, increasing=True)
# SLOPES[i] @ (values at POINTS) is the slope, at point i, of the cubic through them.
SLOPES = np.column_stack([np.zeros(4), _POWERS[:, :3] * [1, 2, 3]]) @ np.linalg.inv(_POWERS)


@dataclass(frozen=True, eq=False)
class Trajectory:
    edges: Floats
    states: Floats  # (states, 1 + 3 intervals): at the start, then at Radau's points
    schedule: Schedule

    def on(self, edges: Floats) -> "Trajectory":
        old, new = point_times(self.edges), point_times(edges)
        return Trajectory(edges, np.array([np.interp(new, old, row) for row in self.states]), self.schedule)

    @property
    def by_interval(self) -> Floats:
        """(states, intervals, POINTS)"""
        return self.states[:, 3 * np.arange(len(self.edges) - 1)[:, None] + np.arange(4)]

    def along(self, problem: Problem, roots: Sequence[Expr]) -> Floats:
        """(roots, intervals, POINTS)"""
        times = inside(self.edges, POINTS)
        return problem.evaluate(roots, times, self.by_interval, self.schedule.at(times))

    def measured(self, problem: Problem, measures: Sequence[Measure]) -> Floats:
        """The measures as the mesh sees them."""
        rows = zip(measures, self.along(problem, [measure.expr for measure in measures]), strict=True)
        return np.array([reduced(m.kind, values, np.diff(self.edges), (0, *WEIGHTS)) for m, values in rows])

    def cost_size(self, problem: Problem) -> float:
        running, final = np.abs(self.along(problem, [problem.running, problem.final]))
        peak = np.abs(self.measured(problem, problem.cost[2:])).sum()
        return float(np.diff(self.edges) @ running[:, 1:] @ WEIGHTS + final[-1, -1] + peak)


def point_times(edges: Floats) -> Floats:
    return np.append(edges[0], edges[:-1, None] * (1 - POINTS[1:]) + edges[1:, None] * POINTS[1:])


def simulated(problem: Problem, schedule: Schedule, edges: Floats) -> Trajectory:
    states, _ = Replay(problem, schedule).trajectory(point_times(edges))
    return Trajectory(edges, np.array([states[name] for name in problem.dynamics.states]), schedule)


def state_scales(problem: Problem, paths: Sequence[Trajectory]) -> Floats:
    """For each state, the size below which its error is judged absolutely and not in proportion.

    That is what it would reach in a twentieth of the horizon at its first rate, with no effort or with the most:
    about its seed for an outbreak, and its full size for a state that fills steadily.
    """
    (start, end), initial = problem.span, paths[0].states[:, :1]
    efforts = np.array([[control.low, control.rest, control.high] for control in problem.controls])
    rates = problem.evaluate(problem.dynamics.rates, np.full(3, start), initial, efforts)
    reach = np.abs(initial[:, 0]) + np.abs(np.nan_to_num(rates, posinf=0, neginf=0)).max(axis=1) * (end - start) / 20
    states = np.hstack([path.states for path in paths])
    largest, seed = np.abs(states).max(axis=1), np.abs(initial[initial != 0]).min(initial=np.inf)
    crosses = (states.min(axis=1) < -1e-3 * largest) & (states.max(axis=1) > 1e-3 * largest)
    scales = np.where(crosses, largest, np.minimum(np.where(reach > 0, reach, seed), largest))
    # A state that these paths leave empty may fill under another plan.
    return np.where(scales > 1e-9 * min(seed, 1), scales, np.where(reach > 0, reach, seed if seed < np.inf else 1.0))


def never_negative(problem: Problem, path: Trajectory) -> Bools:
    """The states that start at 0 or above and, anywhere along the path and at any effort, cannot fall from 0."""
    dynamics, times = problem.dynamics, point_times(path.edges)
    emptied = [
        replace([rate], {symbol(name): ZERO})[0] for name, rate in zip(dynamics.states, dynamics.rates, strict=True)
    ]
    efforts = np.array([[[control.low], [control.high]] for control in problem.controls])
    rates = problem.evaluate(emptied, times, np.abs(path.states), efforts)
    return np.asarray((path.states[:, 0] >= 0) & (rates >= 0).all(axis=(1, 2)))


def state_errors(problem: Problem, path: Trajectory) -> Floats:
    """For each interval, how far the cubic's slope at its start, where nothing ties it, is from the model's."""
    states, widths = path.by_interval, np.diff(path.edges)
    rates = path.along(problem, problem.dynamics.rates)[..., 0]
    sizes = np.hypot(state_scales(problem, [path])[:, None], np.abs(states).max(axis=2))
    return np.asarray(np.nan_to_num(np.abs(states @ SLOPES[0] - widths * rates) / sizes).max(axis=0))


def peaks_between(problem: Problem, path: Trajectory, tolerance: float) -> Bools:
    """The intervals in which a peak may pass its bound, or the height that the cost counts, between the points."""
    limits = [limit for limit in problem.limits if limit.measure.kind == "peak"]
    limits += [Limit("cost", peak, -np.inf, path.measured(problem, [peak])[0]) for peak in problem.cost[2:]]
    fine = np.vander(np.linspace(0, 1, 17), 4, increasing=True) @ np.linalg.inv(_POWERS)
    found = np.zeros(len(path.edges) - 1, dtype=bool)
    for limit, values in zip(limits, path.along(problem, [limit.measure.expr for limit in limits]), strict=True):
        ceiling = max(limit.high, values.max())
        found |= (values @ fine.T).max(axis=1) > ceiling + tolerance * scale_of(problem, limit, np.abs(values).max())
    return found
