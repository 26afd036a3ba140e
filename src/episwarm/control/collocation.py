"""The problem on one mesh as a nonlinear programme, solved by IPOPT.

A state is written x = scale × sinh z, and its equation is divided by scale × cosh z. Above its scale a state is thus
handled by its logarithm, so one case in a billion people counts as much as the peak does.
"""

import contextlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from episwarm.arrays import Floats
from episwarm.control.mesh import POINTS, SLOPES, WEIGHTS, Path, state_scales
from episwarm.control.problem import Problem
from episwarm.control.schedule import Grid, inside
from episwarm.control.smoothing import rounded
from episwarm.model.arithmetic import OPERATORS, Operations
from episwarm.model.graph import Expr, names_in
from episwarm.model.program import evaluate, program, written_out

# The share of the cost charged for one jump across a control's range. It stills the ringing on a singular arc.
_STEADYING = 1e-5
_CASADI: Operations = {
    **OPERATORS,
    **{name: getattr(ca, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "lt", "le", "eq", "ne")},
    **{name: getattr(ca, f"f{name}") for name in ("abs", "min", "max")},
    **{name: getattr(ca, f"logic_{name}") for name in ("and", "or", "not")},
    "const": ca.SX,
    "matvec": lambda matrix, *vector: [ca.SX(row) for row in written_out(matrix, *vector)],
    "where": ca.if_else,
}
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-8,
    "acceptable_tol": 1e-6,
    "max_iter": 400,
    "bound_relax_factor": 0.0,
    "option_file_name": "",  # IPOPT would read ipopt.opt from the working folder.
}
_COLD = {"mu_init": 1e-2, "bound_push": 1e-3, "bound_frac": 1e-3}
_WARM = {"mu_init": 1e-5, "bound_push": 1e-5, "bound_frac": 1e-5, "bound_mult_init_method": "mu-based"}


@dataclass(frozen=True, eq=False)
class Solved:
    path: Path
    objective: float  # the cost or, for an elastic programme, the summed relative excess over the limits
    residual: float
    status: str

    @property
    def converged(self) -> bool:
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level")


@dataclass(frozen=True)
class Sizes:
    """What the cost and each limit are measured against, and the rounding of corners as a share of their range."""

    cost: float
    limits: Floats
    rounding: float


class Programme:
    """An `elastic` one ignores the cost, and comes as close to the limits as it can. A `warm` one trusts its guess."""

    def __init__(self, problem: Problem, edges: Floats, *, warm: bool, elastic: bool = False) -> None:
        self.problem, self.elastic, self.warm = problem, elastic, warm
        self.grid = grid = Grid(problem, edges, (0, 1))
        dynamics, limits = problem.dynamics, problem.limits
        roots = [*dynamics.rates, problem.running, problem.final, *(limit.measure.expr for limit in limits)]
        roots, self._corners = rounded(roots, dynamics)
        count, points = len(dynamics.states), 3 * len(grid)
        z, v = ca.MX.sym("z", count, points), ca.MX.sym("v", grid.size)
        slack = ca.MX.sym("slack", len(limits) * elastic)
        lengths = [len(dynamics.inputs) + len(self._corners), count, count, grid.size, 1, len(limits)]
        given = ca.MX.sym("given", sum(lengths))
        self._inputs, initial, scales, units, cost_size, limit_sizes = ca.vertsplit(
            given, np.cumsum([0, *lengths]).tolist()
        )
        scales = ca.repmat(scales, 1, points)
        self._x, self._u = ca.horzcat(initial, scales * ca.sinh(z)), grid.ranges[:, 2] + units * v
        places = np.arange(len(grid)).repeat(3), np.tile([1, 2, 3], len(grid))
        summed = [i for i, limit in enumerate(limits) if limit.measure.kind != "final"]
        found = self._at([*roots[: count + 1], *(roots[count + 2 + i] for i in summed)], *places)
        widths = grid.widths.repeat(3)
        quadrature = ca.DM(widths * np.tile(WEIGHTS, len(grid)))
        defects = self._x @ _differences(len(grid)) - found[:count, :] * ca.DM(np.tile(widths, (count, 1)))
        rows, self._owners = [ca.vec(defects / (scales * ca.cosh(z)))], [np.full(count * points, -1)]
        for i, limit in enumerate(limits):
            values = found[count + 1 + summed.index(i), :] if i in summed else self._at_end(roots[count + 2 + i])
            if limit.measure.kind == "total":
                values = values @ quadrature
            elif limit.measure.kind == "peak":
                values = ca.horzcat(values, self._after_breaks(roots[count + 2 + i]))
            values = values.T / limit_sizes[i]
            rows += [values - slack[i], values + slack[i]][: 1 + (limit.low > -np.inf)] if elastic else [values]
            self._owners += [np.full(values.numel(), i)] * (len(rows) - len(self._owners))
        self._objective = ca.sum1(slack) if elastic else found[count, :] @ quadrature + self._at_end(roots[count + 1])
        scaled = self._objective / (1 if elastic else cost_size) + _STEADYING * self._roughness(v)
        nlp = {"x": ca.veccat(z, v, slack), "p": given, "f": len(grid) * scaled, "g": ca.vertcat(*rows)}
        self._value = ca.Function("value", [nlp["x"], given], [self._objective])
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
        self._solver = ca.nlpsol("plan", "ipopt", nlp, quiet | {"ipopt": _IPOPT | (_WARM if warm else _COLD)})

    def _at(self, roots: Sequence[Expr], intervals: Any, points: Any) -> Any:
        """(roots, places): the roots at these POINTS of these intervals."""
        dynamics, grid = self.problem.dynamics, self.grid
        groups = dynamics.states, dynamics.controls, dynamics.timed, (*dynamics.inputs, *self._corners)
        symbols = [ca.SX.sym("s", len(group)) for group in groups]
        run = program(roots, [name for group in groups for name in group], _CASADI)
        function = ca.Function("at", symbols, [ca.vertcat(*run(ca.vertcat(*symbols).elements()))])
        left, right = (self._u[grid.unknown[:, intervals, end].ravel("F").tolist()] for end in (0, 1))
        share = ca.DM(POINTS[points].repeat(len(dynamics.controls)))
        controls = ca.reshape(left * (1 - share) + right * share, len(dynamics.controls), -1)
        timed = np.array(self.problem.timed(inside(grid.edges, POINTS)[intervals, points]))
        return function.map(len(points))(self._x[:, (3 * intervals + points).tolist()], controls, timed, self._inputs)

    def _at_end(self, root: Expr) -> Any:
        return self._at([root], np.array([len(self.grid) - 1]), np.array([3]))

    def _after_breaks(self, root: Expr) -> Any:
        """Radau's points leave out an interval's start, where whatever holds a control or the time may have jumped."""
        dynamics = self.problem.dynamics
        if {*dynamics.controls, *dynamics.timed}.isdisjoint(names_in(root)):
            return ca.MX(1, 0)
        intervals = np.searchsorted(self.grid.edges, self.problem.breaks[:-1])
        return self._at([root], intervals, np.zeros_like(intervals))

    def _roughness(self, v: Any) -> Any:
        rows = [row.ravel() for row, c in zip(self.grid.unknown, self.problem.controls, strict=True) if not c.every]
        pairs = np.concatenate([np.empty((2, 0), dtype=int), *([row[:-1], row[1:]] for row in rows)], axis=1)
        free = self.grid.ranges[:, 1] > self.grid.ranges[:, 0]
        first, second = pairs[:, (pairs[0] != pairs[1]) & free[pairs].all(axis=0)].tolist()
        return ca.sumsqr(v[first] - v[second]) if first else 0

    def solve(self, problem: Problem, guess: Path, sizes: Sizes, bounds: Floats | None = None) -> Solved:
        """`problem` may differ from the programme's own in its values. `bounds` (limits, 2) replace the limits' own."""
        grid, scales = self.grid, state_scales(problem, guess)[:, None]
        low, high, rest = grid.ranges.T
        controls, units = grid.sample(guess.schedule), np.ones(grid.size)
        for row, control in zip(grid.unknown, problem.controls, strict=True):
            width = control.high - control.low or 1.0
            units[row] = max(np.abs(controls[row] - control.rest).max(), 1e-3 * width) if self.warm else width
        gaps = np.abs(guess.along(problem, list(self._corners.values()))).mean(axis=(1, 2))
        radii = sizes.rounding * np.where(gaps > 0, gaps, 1.0)
        initial = evaluate(problem.dynamics.initial, problem.values)
        given = np.concatenate([problem.inputs, radii, initial, scales[:, 0], units, [sizes.cost], sizes.limits])
        z, slacks = np.arcsinh(guess.states[:, 1:] / scales).ravel("F"), np.ones(len(problem.limits) * self.elastic)
        # A control held at rest is lifted off it by a hair, since a power such as u^1.5 has no curvature at 0.
        least, most = (np.where(high > low, (bound - rest) / units, 1e-30) for bound in (low, high))
        found = self._run(
            x0=np.concatenate([z, (controls - rest) / units, slacks]),
            lbx=np.concatenate([np.full(z.size, -np.inf), least, 0 * slacks]),
            ubx=np.concatenate([np.full(z.size, np.inf), most, np.inf * slacks]),
            p=given,
            **self._row_bounds(bounds_of(problem) if bounds is None else bounds, sizes.limits),
        )
        with np.errstate(over="ignore"):
            states = np.column_stack([initial, scales * np.sinh(found[: z.size].reshape(len(scales), -1, order="F"))])
        controls = np.clip(rest + units * found[z.size : z.size + grid.size], low, high)
        stats = self._solver.stats()
        steps = stats.get("iterations", {})
        residual = max((steps.get(key) or [np.inf])[-1] for key in ("inf_pr", "inf_du", "mu"))
        path = Path(grid.edges, states, grid.schedule(controls))
        return Solved(path, float(self._value(found, given)), residual, stats["return_status"])

    def _row_bounds(self, bounds: Floats, sizes: Floats) -> dict[str, Floats]:
        """An elastic limit has its rows twice: first for its max, then for its min if it has one."""
        parts, previous = [], -1
        for owners in self._owners:
            low, high = (0, 0) if (i := owners[0]) < 0 else bounds[i] / sizes[i]
            if self.elastic and i >= 0:
                low, high = (low, np.inf) if i == previous else (-np.inf, high)
            parts.append(np.tile([low, high], (len(owners), 1)))
            previous = i
        return dict(zip(("lbg", "ubg"), np.concatenate(parts).T, strict=True))

    def _run(self, **arguments: Floats) -> Floats:
        # CasADi swallows Ctrl-C: it prints a warning, and IPOPT ends with this status.
        with contextlib.redirect_stderr(io.StringIO()):
            try:
                found = self._solver(**arguments)
            except SystemError as error:
                raise KeyboardInterrupt from error
        if self._solver.stats()["return_status"] == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt
        return np.asarray(found["x"].full().ravel())


def bounds_of(problem: Problem) -> Floats:
    return np.array([[limit.low, limit.high] for limit in problem.limits]).reshape(-1, 2)


def _differences(intervals: int) -> Any:
    """The sparse matrix that takes the states at all points to width × slope at Radau's."""
    interval, point, source = np.indices((intervals, 3, 4)).reshape(3, -1)
    rows, columns = (3 * interval + source).tolist(), (3 * interval + point).tolist()
    return ca.DM.triplet(rows, columns, ca.DM(SLOPES[point + 1, source]), 3 * intervals + 1, 3 * intervals)
