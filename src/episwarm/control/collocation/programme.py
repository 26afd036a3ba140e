"""Solve the problem on one mesh with IPOPT: scale it, start it from a guess, and read the answer back."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from episwarm.arrays import Floats
from episwarm.control.collocation.corners import without_corners
from episwarm.control.collocation.mesh import Trajectory, never_negative, state_scales
from episwarm.control.collocation.transcription import Transcription
from episwarm.control.problem import Problem
from episwarm.control.replay import excess, scale_of
from episwarm.control.schedule import Grid
from episwarm.interrupts import interrupt_kept
from episwarm.model.program import evaluate

_running = threading.Lock()
_QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # IPOPT would read ipopt.opt from the working folder.
    "tol": 1e-8,
    "acceptable_tol": 1e-6,
    "bound_relax_factor": 0.0,
    # The programme comes scaled, and nested dissection suits its chain of dense blocks.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 5,
}
# How far to trust the guess, and how long to try. Most poor guesses that take long never converge.
START_STRATEGIES: Mapping[str, Mapping[str, object]] = {
    "warm": {
        "mu_init": 1e-5,
        "bound_push": 1e-5,
        "bound_frac": 1e-5,
        "bound_mult_init_method": "mu-based",
        "max_iter": 200,
    },
    "cold": {"mu_init": 1e-2, "bound_push": 1e-3, "bound_frac": 1e-3, "max_iter": 150},
    "patient": {"mu_init": 1e-1, "max_iter": 600},
}


@dataclass(frozen=True, eq=False)
class Answer:
    path: Trajectory
    objective: float  # the cost or, for an elastic programme, the summed relative excess over the limits
    residual: float
    status: str

    @property
    def converged(self) -> bool:
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level")


@dataclass(frozen=True, eq=False)
class Sizes:
    """What each part of the problem is measured against. `radius` rounds the corners, as a share of their `gaps`."""

    states: Floats
    cost: float
    limits: Floats
    gaps: Floats
    radius: float


def sizes_of(problem: Problem, paths: Sequence[Trajectory], radius: float = 1e-2) -> Sizes:
    costs = [size for path in paths if 0 < (size := path.cost_size(problem)) < np.inf]
    reached = np.array([path.measured(problem, [limit.measure for limit in problem.limits]) for path in paths])
    limits = [scale_of(problem, limit, *values) for limit, values in zip(problem.limits, reached.T, strict=True)]
    corners = without_corners([*problem.dynamics.rates, *(m.expr for m in problem.decisive)], problem.dynamics)
    gaps = np.median([np.abs(path.along(problem, corners.exact_gaps)).mean(axis=(1, 2)) for path in paths], axis=0)
    return Sizes(
        state_scales(problem, paths), min(costs, default=1.0), np.array(limits), np.where(gaps > 0, gaps, 1), radius
    )


def bounds_of(problem: Problem) -> Floats:
    return np.array([[limit.low, limit.high] for limit in problem.limits]).reshape(-1, 2)


@contextmanager
def _casadi_running() -> Iterator[None]:
    """CasADi swallows Ctrl-C: it may print a warning, and then fails, ends IPOPT or carries on.

    Neither CasADi's symbols nor IPOPT's linear solver may be used by two threads at once.
    """
    with _running, interrupt_kept():
        yield


class Programme:
    """An `elastic` one ignores the cost, and comes as close to the limits as it can."""

    @_casadi_running()
    def __init__(self, problem: Problem, edges: Floats, strategy: str, elastic: bool = False) -> None:
        self.strategy, self.elastic, self.grid = strategy, elastic, Grid(problem, edges, (0, 1))
        self._form = Transcription(problem, self.grid, elastic)
        self._solver = ca.nlpsol(
            "plan", "ipopt", self._form.nlp, _QUIET | {"ipopt": {**_IPOPT, **START_STRATEGIES[strategy]}}
        )

    @_casadi_running()
    def solve(self, problem: Problem, guess: Trajectory, sizes: Sizes, bounds: Floats | None = None) -> Answer:
        """`problem` may differ from the programme's own in its values. `bounds` (limits, 2) replace the limits' own."""
        grid, form, scales = self.grid, self._form, sizes.states[:, None]
        (low, high, rest), controls = grid.ranges.T, grid.sample(guess.schedule)
        units, initial = self._units(problem, controls), evaluate(problem.dynamics.initial, problem.values)
        given = {"inputs": problem.inputs, "initial": initial, "controls": units, **vars(sizes)}
        gaps = guess.along(problem, form.corners.exact_gaps)[..., 1:] / sizes.gaps[:, None, None]
        gaps = gaps.reshape(len(gaps), 3 * len(grid))
        rounded, z = np.hypot(gaps, sizes.radius), np.arcsinh(guess.states[:, 1:] / scales)
        reached = guess.measured(problem, [limit.measure for limit in problem.limits])
        over = np.array([excess(limit, value) for limit, value in zip(problem.limits, reached, strict=True)])
        first = {"z": z, "v": (controls - rest) / units, "p": (rounded + gaps) / 2, "q": (rounded - gaps) / 2}
        first["s"] = (over / sizes.limits).clip(0) + 0.01 if self.elastic else np.empty(0)
        first["top"] = guess.measured(problem, problem.cost[2:])[: form.unknowns["top"].numel()] / sizes.cost + 0.01
        # A control held at rest is lifted off it by a hair, since a power such as u^1.5 has no curvature at 0.
        least, most = (np.where(high > low, (bound - rest) / units, 1e-30) for bound in (low, high))
        # Floors stop the search from straying among negative counts, but slow it where it would not have.
        floored = never_negative(problem, guess) if self.strategy == "patient" else np.zeros(len(z), dtype=bool)
        floors = np.broadcast_to(np.where(floored, -0.01, -np.inf)[:, None], z.shape)
        parameters = _packed(form.given, given)
        answer = self._solver(
            x0=_packed(form.unknowns, first),
            lbx=_packed(form.unknowns, dict.fromkeys(first, 0) | {"z": floors, "v": least, "top": -np.inf}),
            ubx=_packed(form.unknowns, dict.fromkeys(first, np.inf) | {"v": most}),
            p=parameters,
            **self._row_bounds((bounds_of(problem) if bounds is None else bounds) / sizes.limits[:, None]),
        )
        found = answer["x"].full().ravel()
        with np.errstate(over="ignore"):
            states = np.column_stack([initial, scales * np.sinh(found[: z.size].reshape(z.shape, order="F"))])
        controls = np.clip(rest + units * found[z.size : z.size + grid.size], low, high)
        stats = self._solver.stats()
        residual = max((stats.get("iterations", {}).get(key) or [np.inf])[-1] for key in ("inf_pr", "inf_du", "mu"))
        path = Trajectory(grid.edges, states, grid.schedule(controls))
        return Answer(path, float(form.objective(found, parameters)), residual, stats["return_status"])

    def _units(self, problem: Problem, guess: Floats) -> Floats:
        """A control is measured against its range or, once the guess is good, against how much of that it uses."""
        units = np.ones(self.grid.size)
        for row, control in zip(self.grid.unknown, problem.controls, strict=True):
            width = control.high - control.low or 1.0
            units[row] = (
                max(np.abs(guess[row] - control.rest).max(), 1e-3 * width) if self.strategy == "warm" else width
            )
        return units

    def _row_bounds(self, bounds: Floats) -> dict[str, Floats]:
        parts = [np.zeros((self._form.equations, 2)), np.tile([-np.inf, 0], (self._form.ceilings, 1))]
        for i, low, high, count in self._form.limit_rows:
            parts.append(np.tile(np.where([low, high], bounds[i], [-np.inf, np.inf]), (count, 1)))
        return dict(zip(("lbg", "ubg"), np.concatenate(parts).T, strict=True))


def _packed(blocks: Mapping[str, Any], values: Mapping[str, Any]) -> Floats:
    """Numbers for CasADi's blocks, which go column by column."""
    parts = (np.broadcast_to(np.ravel(values[name], "F"), block.numel()) for name, block in blocks.items())
    return np.concatenate(list(parts), dtype=np.float64)
