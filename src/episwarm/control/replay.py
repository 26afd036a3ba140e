"""Simulate a schedule with the adaptive integrator, which shares nothing with either solver's grid."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.problem import INSTANT, Problem
from episwarm.control.schedule import Schedule
from episwarm.kernel.scipy_reference import solve_with_scipy
from episwarm.kernel.solver import Solver, solve_one
from episwarm.model.graph import symbol
from episwarm.model.system import Curve
from episwarm.study.control_problem import Limit
from episwarm.study.measures import Measure

_SAMPLES = 2000
_DRAW_TOLERANCE = 1e-8
_OVER_TIME: Mapping[str, Callable[[Floats], Floats]] = {
    "total": lambda rows: rows.sum(axis=-1),
    "peak": lambda rows: rows.max(axis=-1),
    "final": lambda rows: rows[..., -1],
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a schedule leads to. `measured` has the cost's two parts, the limits and all that is watched."""

    cost: float
    size: float  # the cost with no part of it cancelling another
    measured: Mapping[Measure, float]
    peak_times: Mapping[Measure, float]


def excess(limit: Limit, value: Floats | float) -> Floats:
    """How far the value lies outside the limit; negative inside."""
    return np.asarray(np.maximum(limit.low - value, value - limit.high))


def scale_of(problem: Problem, limit: Limit, *typical: float) -> float:
    """What an excess is small against: the bound or, where that is 0, the first typical value that is not.

    A measure that hardly moves, such as the susceptible of a large country, is judged by how far it does move.
    """
    bounds = sorted((limit.low, limit.high), key=abs)
    size = next(size for size in map(abs, (*bounds, *typical, 1.0)) if 0 < size < np.inf)
    moved = max(abs(bounds[0] - value) for value in (problem.at_start(limit.measure), *typical))
    return min(size, max(100 * moved, 1e-6 * size)) if moved > 0 else size


class Replay:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem, self.schedule = problem, schedule
        names, count = problem.dynamics.controls, len(schedule.knots)
        knots = tuple(schedule.knots.tolist())
        curves = tuple(Curve(name, knots, tuple(f"{name}:{i}" for i in range(count)), "linear") for name in names)
        heights = dict(zip((name for c in curves for name in c.inputs), schedule.values.ravel().tolist(), strict=True))
        self._values = {**problem.values, **heights}
        measures = dict.fromkeys(problem.measures)
        self._instant = [measure for measure in measures if measure.kind != "total"]
        self._totals = [measure for measure in measures if measure.kind == "total"]
        self._system = replace(
            problem.system,
            inputs=(*(name for name in problem.system.inputs if name not in names), *heights),
            curves=problem.system.curves + curves,
            outputs=tuple(measure.expr for measure in self._instant),
            integrals=tuple(measure.expr for measure in self._totals),
        )
        self._with_states = replace(
            self._system, outputs=self._system.outputs + tuple(map(symbol, problem.system.states))
        )

    def trajectory(self, times: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The states, and each limited peak's expression or total so far, at times that begin with the start."""
        solved = solve_one(self._with_states, times, self._values)
        instant, states, totals = np.split(solved, [len(self._instant), len(self._with_states.outputs)])
        rows = dict(zip(self._instant + self._totals, [*instant, *totals.cumsum(axis=1)], strict=True))
        limited = {limit.name: rows[limit.measure] for limit in self.problem.limits if limit.measure.kind != "final"}
        return dict(zip(self._system.states, states, strict=True)), limited

    def _samples(self) -> Floats:
        """Dense enough to catch a peak: within each piece of the schedule, and just before each break."""
        (start, end), breaks = self.problem.span, self.problem.breaks
        if not any(measure.kind == "peak" for measure in self._instant):
            return np.linspace(start, end, 65)
        edges = np.union1d(self.schedule.knots, breaks)
        parts = min(16, -(-4 * _SAMPLES // len(edges)))
        pieces = np.interp(np.arange((len(edges) - 1) * parts + 1) / parts, np.arange(len(edges)), edges)
        before = breaks[1:] - INSTANT * (end - start)
        return np.unique(np.concatenate([np.linspace(start, end, _SAMPLES), pieces, before]))

    def _measure(self, solved: Floats) -> dict[Measure, Floats]:
        """From (..., outputs + integrals, times)."""
        rows = dict(zip(self._instant + self._totals, np.moveaxis(solved, -2, 0), strict=True))
        return {measure: _OVER_TIME[measure.kind](row) for measure, row in rows.items()}

    def outcome(self) -> Outcome:
        times = self._samples()
        solved = solve_one(self._system, times, self._values)
        peaks = [i for i, measure in enumerate(self._instant) if measure.kind == "peak"]
        if peaks:  # Look closer around each.
            tops = solved[peaks].argmax(axis=1)
            around = np.linspace(times[np.maximum(tops - 1, 0)], times[np.minimum(tops + 1, len(times) - 1)], 33)
            times = np.union1d(times, around)
            solved = solve_one(self._system, times, self._values)
        measured = {measure: float(value) for measure, value in self._measure(solved).items()}
        running, final = self.problem.cost
        size = np.abs(solved[len(self._instant) + self._totals.index(running)]).sum() + abs(measured[final])
        when = {self._instant[i]: float(times[solved[i].argmax()]) for i in peaks}
        return Outcome(measured[running] + measured[final], float(size), measured, when)

    def cost_by_scipy(self) -> float:
        """The cost once more, with none of the kernel's code; NaN if SciPy cannot solve it."""
        system = replace(self._system, outputs=(self.problem.final,), integrals=(self.problem.running,))
        final, running = solve_with_scipy(system, np.array(self.problem.span), self._values, rtol=1e-9).values
        return float(final[-1] + running[-1])

    def over_draws(self, names: Sequence[str], draws: Floats) -> dict[Measure, Floats]:
        """Each measure for each row of values of the named parameters; NaN where the model cannot be solved."""
        system = self._system
        known = {name: value for name, value in self._values.items() if name not in names}
        solver = Solver(system, self._samples(), known)
        columns, usual = [system.inputs.index(name) for name in names], [self._values[name] for name in system.inputs]
        at_once = max(16, 4_000_000 // (len(solver.times) * len(self._instant + self._totals)))
        parts = []
        for first in range(0, len(draws), at_once):
            inputs = np.tile(usual, (len(draws[first : first + at_once]), 1))
            inputs[:, columns] = draws[first : first + at_once]
            parts.append(self._measure(solver(inputs, _DRAW_TOLERANCE).values))
        return {measure: np.concatenate([part[measure] for part in parts]) for measure in parts[0]}
