"""Simulate a schedule with the adaptive integrator, which shares nothing with either solver's grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.problem import Problem
from episwarm.control.schedule import Schedule, resting
from episwarm.kernel.ode.peaks import highest
from episwarm.kernel.reference.solver import solve_with_scipy
from episwarm.kernel.solver import solve_one
from episwarm.model.graph import symbol
from episwarm.model.system import Curve, System
from episwarm.study.control_problem import Limit
from episwarm.study.measures import Measure

_PIECES = 64  # in which the running cost is added up, to tell how much of it cancels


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


def following(system: System, controls: Sequence[str], schedule: Schedule) -> tuple[System, dict[str, float]]:
    """The system with each control as a curve, and the values of the new inputs that give the curves' heights."""
    knots = tuple(schedule.knots.tolist())
    curves = tuple(Curve(name, knots, tuple(f"{name}:{i}" for i in range(len(knots))), "linear") for name in controls)
    heights = dict(zip((name for c in curves for name in c.inputs), schedule.values.ravel().tolist(), strict=True))
    inputs = (*(name for name in system.inputs if name not in controls), *heights)
    return replace(system, inputs=inputs, curves=system.curves + curves), heights


class Replay:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem, self.schedule = problem, schedule
        system, heights = following(problem.system, problem.dynamics.controls, schedule)
        self._values = {**problem.values, **heights}
        self._finals, self._totals, self._peaks = (
            [measure for measure in dict.fromkeys(problem.measures) if measure.kind == kind]
            for kind in ("final", "total", "peak")
        )
        finals, totals, peaks = (tuple(m.expr for m in kind) for kind in (self._finals, self._totals, self._peaks))
        # One system serves both an outcome and a trajectory, since compiling it is most of the work.
        outputs = (*finals, *peaks, *map(symbol, system.states))
        self._system = replace(system, outputs=outputs, integrals=totals, peaks=peaks)

    def idle(self) -> "Replay":
        """With no control. It keeps the knots, and so the machine code."""
        return Replay(self.problem, resting(self.problem, self.schedule.knots))

    def _solve(self, times: Floats) -> tuple[Floats, dict[Measure, Floats], Floats]:
        """The whole solution; each measure's expression or, for a total, its gain since the time before; the states."""
        solved, instants = solve_one(self._system, times, self._values), self._finals + self._peaks
        read, states, gains = np.split(solved, [len(instants), len(self._system.outputs)])
        return solved, dict(zip(instants + self._totals, [*read, *gains], strict=False)), states

    def trajectory(self, times: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The states, and each limited peak's expression or total so far, at times that begin with the start."""
        _, rows, states = self._solve(times)
        rows |= {measure: rows[measure].cumsum() for measure in self._totals}
        limited = {limit.name: rows[limit.measure] for limit in self.problem.limits if limit.measure.kind != "final"}
        return dict(zip(self._system.states, states, strict=True)), limited

    def outcome(self) -> Outcome:
        solved, rows, _ = self._solve(np.linspace(*self.problem.span, _PIECES + 1))
        heights, when = (dict(zip(self._peaks, part.tolist(), strict=True)) for part in highest(self._system, solved))
        measured = {m: float(rows[m].sum() if m.kind == "total" else rows[m][-1]) for m in rows} | heights
        running, *others = self.problem.cost
        size = np.abs(rows[running]).sum() + sum(abs(measured[part]) for part in others)
        return Outcome(sum(measured[part] for part in self.problem.cost), float(size), measured, when)

    def cost_by_scipy(self) -> float:
        """The cost once more, with none of the kernel's code; NaN if SciPy cannot solve it."""
        problem = self.problem
        peaks = (problem.peak,) if problem.peak else ()
        system = replace(self._system, outputs=(problem.final,), integrals=(problem.running,), peaks=peaks)
        solved = solve_with_scipy(system, np.array(problem.span), self._values, rtol=1e-9).values
        return float(solved[:2, -1].sum() + highest(system, solved)[0].sum())
