"""The problem on one mesh as a nonlinear programme, in CasADi's symbols.

A state is written x = scale × sinh z, and its equation is divided by scale × cosh z. Above its scale a state is thus
handled by its logarithm, so one case in a billion people counts as much as the peak does.
"""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from episwarm.arrays import Ints
from episwarm.control.collocation.corners import without_corners
from episwarm.control.collocation.mesh import POINTS, SLOPES, WEIGHTS
from episwarm.control.problem import Problem
from episwarm.control.schedule import Grid, inside
from episwarm.model.arithmetic import OPERATORS, Operations
from episwarm.model.graph import Expr, names_in
from episwarm.model.program import program, written_out
from episwarm.study.measures import Measure

# The share of the cost charged for one jump across a control's range. It stills the ringing on a singular arc.
_STEADYING = 1e-5
_CASADI: Operations = {
    **OPERATORS,
    **{name: getattr(ca, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "lt", "le", "eq", "ne")},
    **{name: getattr(ca, name) for name in ("floor", "ceil", "atan")},
    **{name: getattr(ca, f"f{name}") for name in ("abs", "min", "max")},
    **{name: getattr(ca, f"logic_{name}") for name in ("and", "or", "not")},
    "const": ca.SX,
    "matvec": lambda matrix, *vector: [ca.SX(row) for row in written_out(matrix, *vector)],
    "where": ca.if_else,
}


class Transcription:
    """`unknowns` and `given` name the blocks of the variables and of the parameters, in order.

    The rows begin with `equations` that are 0, and `ceilings` that are at most 0. Each of `limit_rows` follows: (the
    limit's number, whether the rows take its min, whether they take its max, how many there are).
    """

    def __init__(self, problem: Problem, grid: Grid, elastic: bool) -> None:
        self.problem, self.grid = problem, grid
        dynamics, count, points = problem.dynamics, len(problem.dynamics.states), 3 * len(grid)
        self.corners = corners = without_corners([*dynamics.rates, *(m.expr for m in problem.decisive)], dynamics)
        bends, slacks = len(corners.names), len(problem.limits) * elastic
        shapes = {"z": (count, points), "v": (grid.size,), "p": (bends, points), "q": (bends, points), "s": (slacks,)}
        shapes["top"] = (int(problem.peak is not None and not elastic),)  # the cost's peak, which no point may pass
        self.unknowns = {name: ca.MX.sym(name, *shape) for name, shape in shapes.items()}
        lengths = {"inputs": len(dynamics.inputs), "initial": count, "states": count, "controls": grid.size}
        lengths |= {"cost": 1, "limits": len(problem.limits), "gaps": bends, "radius": 1}
        self.given = given = {name: ca.MX.sym(name, length) for name, length in lengths.items()}

        z, v, p, q, slack, top = self.unknowns.values()
        scales, gaps = ca.repmat(given["states"], 1, points), ca.repmat(given["gaps"], 1, points)
        self._x = ca.horzcat(given["initial"], scales * ca.sinh(z))
        self._u = grid.ranges[:, 2] + given["controls"] * v
        self._corners = ca.horzcat(ca.MX(bends, 1), gaps * (p + q))
        self._places = np.arange(len(grid)).repeat(3), np.tile([1, 2, 3], len(grid))
        found = self._at([*corners.roots[:count], *corners.gaps], *self._places)
        defects = self._x @ _differences(len(grid)) - found[:count, :] * np.tile(grid.widths.repeat(3), (count, 1))
        rows = [ca.vec(defects / (scales * ca.cosh(z)))]
        if bends:
            rows += [ca.vec(p - q - found[count:, :] / gaps), ca.vec(p * q / given["radius"] - given["radius"] / 4)]
        self.equations = sum(row.numel() for row in rows)

        running, final, *limited = (
            self._measure(measure, root) for measure, root in zip(problem.measures, corners.roots[count:], strict=False)
        )
        heights = limited.pop(0) if problem.peak else None
        if top.numel():
            rows.append(heights / given["cost"] - top)
            final += top * given["cost"]
        self.ceilings = rows[-1].numel() * top.numel()
        self.limit_rows: list[tuple[int, bool, bool, int]] = []
        for i, (limit, reached) in enumerate(zip(problem.limits, limited, strict=True)):
            sides = [(True, True, 0)]
            if elastic:
                sides = [(True, False, slack[i])] * (limit.low > -np.inf)
                sides += [(False, True, -slack[i])] * (limit.high < np.inf)
            for low, high, relief in sides:
                rows.append(reached / given["limits"][i] + relief)
                self.limit_rows.append((i, low, high, reached.numel()))
        objective = ca.sum1(slack) if elastic else running + final
        scaled = objective / (1 if elastic else given["cost"]) + _STEADYING * self._roughness(v)
        x, parameters = ca.veccat(*self.unknowns.values()), ca.veccat(*given.values())
        self.nlp = {"x": x, "p": parameters, "f": len(grid) * scaled, "g": ca.vertcat(*rows)}
        self.objective = ca.Function("objective", [x, parameters], [objective])

    def _at(self, roots: Sequence[Expr], intervals: Ints, points: Ints) -> Any:
        """(roots, places): the roots at these POINTS of these intervals."""
        dynamics, grid = self.problem.dynamics, self.grid
        groups = dynamics.states, self.corners.names, dynamics.controls, dynamics.timed, dynamics.inputs
        symbols = [ca.SX.sym("s", len(group)) for group in groups]
        run = program(roots, [name for group in groups for name in group], _CASADI)
        function = ca.Function("at", symbols, [ca.vertcat(*run(ca.vertcat(*symbols).elements()))])
        left, right = (self._u[grid.unknown[:, intervals, end].ravel("F").tolist()] for end in (0, 1))
        share = ca.DM(POINTS[points].repeat(len(dynamics.controls)))
        controls = ca.reshape(left * (1 - share) + right * share, len(dynamics.controls), -1)
        timed = np.array(self.problem.timed(inside(grid.edges, POINTS)[intervals, points]))
        columns = (3 * intervals + points).tolist()
        given = self._x[:, columns], self._corners[:, columns], controls, timed, self.given["inputs"]
        return function.map(len(points))(*given)

    def _measure(self, measure: Measure, root: Expr) -> Any:
        """One value for a total or a final value; a column of them for a peak."""
        grid, dynamics = self.grid, self.problem.dynamics
        if measure.kind == "final":
            return self._at([root], np.array([len(grid) - 1]), np.array([3]))
        values = self._at([root], *self._places)
        if measure.kind == "total":
            return values @ ca.DM(np.outer(grid.widths, WEIGHTS).ravel())
        if {*dynamics.controls, *dynamics.timed}.isdisjoint(names_in(measure.expr)):
            return values.T
        # Radau's points leave out an interval's start, where whatever holds a control or the time may have jumped.
        intervals = np.searchsorted(grid.edges, self.problem.breaks[:-1])
        return ca.horzcat(values, self._at([measure.expr], intervals, np.zeros_like(intervals))).T

    def _roughness(self, v: Any) -> Any:
        first, second = self.grid.neighbours(self.problem).tolist()
        return ca.sumsqr(v[first] - v[second]) if first else 0


def _differences(intervals: int) -> Any:
    """The sparse matrix that takes the states at all points to width × slope at Radau's."""
    interval, point, source = np.indices((intervals, 3, 4)).reshape(3, -1)
    rows, columns = (3 * interval + source).tolist(), (3 * interval + point).tolist()
    return ca.DM.triplet(rows, columns, ca.DM(SLOPES[point + 1, source]), 3 * intervals + 1, 3 * intervals)
