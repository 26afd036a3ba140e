"""The forward-backward sweep: batches of problems in lanes, on a grid that is refined until the cost settles."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.control.problem import Problem
from episwarm.control.schedule import Draft, Grid, Schedule, even_edges, halved
from episwarm.control.sweep.difference_schemes import SCHEMES
from episwarm.control.sweep.loop import PER_UNKNOWN, compile_sweep
from episwarm.errors import ComputationError
from episwarm.kernel.codegen.machine import aligned, host
from episwarm.kernel.threads import in_chunks

MOST_SWEEPS = 1000
_FIRST_INTERVALS = 32
_LEAST_INTERVALS = 200  # The cost is flat at the optimum, so it settles before the trajectory does.
_MOST_INTERVALS = 70_000
_MOST_NUMBERS = 30_000_000  # in the memory of one vector of lanes
_BURST = 20_000_000  # states × intervals × sweeps in one call, so that Ctrl-C is heard


@dataclass(frozen=True, eq=False)
class Swept:
    """One row a problem. The cost is infinite where the scheme blew up."""

    unknowns: Floats
    cost: Floats
    residual: Floats
    sweeps: Floats
    path: Floats  # (problems, points, states)


class Sweeper:
    def __init__(self, problem: Problem, scheme: str = "rk4", averaging: bool = False) -> None:
        self.problem, self.scheme, self.averaging = problem, SCHEMES[scheme], averaging
        # One register's worth: the lanes wait for the slowest, and most calls have few problems.
        target = replace(host(), lanes=max(4, host().lanes // 2))
        self.lanes = target.lanes
        self._compiled = compile_sweep(problem.dynamics, self.scheme, averaging, target)

    def grid(self, edges: Floats) -> Grid:
        return Grid(self.problem, edges, self.scheme.fractions)

    def finer(self, grid: Grid) -> Grid | None:
        numbers = (sum(PER_UNKNOWN) * grid.size + 2 * len(grid) * len(self.problem.dynamics.states)) * self.lanes
        return None if 2 * len(grid) > _MOST_INTERVALS or 2 * numbers > _MOST_NUMBERS else self.grid(halved(grid.edges))

    def __call__(self, grid: Grid, inputs: Floats, guesses: Floats, tolerance: float, most: int = MOST_SWEEPS) -> Swept:
        """Sweep from each row of `guesses` with the same row of `inputs`, until the residual is within tolerance."""
        count, states = len(guesses), len(self.problem.dynamics.states)
        inputs = np.broadcast_to(inputs, (count, len(self.problem.dynamics.inputs)))
        columns = np.array([*self.problem.timed(grid.times), *grid.unknown])
        table = np.column_stack([grid.widths, columns.transpose(1, 2, 0).reshape(len(grid), -1)])
        points = len(grid) * (len(self.scheme.fractions) - 1) + 1
        ends = np.cumsum([0, inputs.shape[1], 3, points * states, *(grid.size * each for each in PER_UNKNOWN)]).tolist()
        unknowns, outcomes, path = np.empty((count, grid.size)), np.empty((3, count)), np.empty((count, points, states))
        burst = min(most, max(20, _BURST // (len(grid) * (states + 4 * len(grid.unknown)))))

        def solve(rows: slice) -> None:
            used = len(guesses[rows])
            memory = aligned(ends[-1], self.lanes)
            arrays = [memory[a:b] for a, b in itertools.pairwise(ends)]
            given, outcome, trajectory, controls = arrays[:4]
            lanes = np.minimum(np.arange(self.lanes), used - 1)
            given[:], controls[:] = inputs[rows][lanes].T, guesses[rows][lanes].T
            sweeps = np.zeros(self.lanes)
            for _ in range(0, most, burst):
                self._compiled(
                    [table, grid.ranges, np.array([tolerance, burst], dtype=np.float64), *arrays],
                    [len(grid), grid.size],
                )
                sweeps += outcome[2]
                if outcome[2].max() < burst:
                    break
            outcome[2] = sweeps
            unknowns[rows], outcomes[:, rows] = controls.T[:used], outcome[:, :used]
            path[rows] = trajectory.T[:used].reshape(used, points, states)

        in_chunks(solve, count, self.lanes)
        return Swept(unknowns, outcomes[0], outcomes[1], outcomes[2], path)

    def stable_grid(self, inputs: Floats, starts: Sequence[Schedule]) -> Grid:
        """The coarsest grid that follows the model: halving its steps hardly changes the cost of any start."""
        grid = self.grid(even_edges(self.problem, _FIRST_INTERVALS))

        def costs(grid: Grid) -> Floats:
            return self(grid, inputs, np.array([grid.sample(start) for start in starts]), 0.0, 1).cost

        coarse, partly = costs(grid), None
        while finer := self.finer(grid):
            fine = costs(finer)
            agree = close(coarse, fine, 0.02 if self.scheme.order == 1 else 0.005)
            if agree.all():
                return grid
            # Some starts may blow up on any grid, as full effort can where the bounds are wide.
            if agree.any() and len(grid) > 32 * len(partly := partly or grid):
                break
            grid, coarse = finer, fine
        if partly is None:
            raise ComputationError(f"The sweep cannot follow this model in {len(grid):,} steps: it may be stiff.")
        return partly


def close(a: Floats, b: Floats, tolerance: float) -> Bools:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.isfinite(b) & (np.abs(a - b) <= tolerance * np.abs(b)))


def sweep(sweeper: Sweeper, starts: Sequence[Schedule], tolerance: float) -> Iterator[tuple[Draft, bool]]:
    """Drafts on ever finer grids, each with whether its cost has settled to the relative `tolerance`."""
    inputs, wanted = sweeper.problem.inputs, np.sqrt(tolerance) / 30  # The cost's error is the residual's square.
    grid: Grid | None = sweeper.stable_grid(inputs, starts)
    costs: list[float] = []
    optima: tuple[float, ...] = ()
    schedules, failures = list(starts), 0
    while grid is not None:
        found = sweeper(grid, inputs, np.array([grid.sample(schedule) for schedule in schedules]), wanted)
        converged = found.residual <= wanted
        best = int(found.cost.argmin())
        ties = converged & close(found.cost, found.cost[best], 1e-5)
        if not ties.any():
            # A coarse grid may have no fixed point at all.
            if (failures := failures + 1) == 3:
                raise _no_convergence(sweeper, found, best, wanted)
            schedules, costs = [grid.schedule(row) for row in found.unknowns], []
            grid = sweeper.finer(grid)
            continue
        best = int(np.where(ties, found.cost, np.inf).argmin())
        optima = optima or tuple(found.cost[converged].tolist())
        schedules = [grid.schedule(found.unknowns[row]) for row in _rivals(found.cost, converged, best)]
        costs.append(float(found.cost[best]))
        if len(costs) > 1 and abs(costs[-1] - costs[-2]) > 0.02 * abs(costs[-1]):
            # The last grid's costs were too far off to rank the starts by.
            schedules, optima = [*schedules, *starts], ()
        # Richardson's extrapolation: a first-order cost is far from its limit while its controls are already close.
        limits = costs if sweeper.scheme.order > 1 else [2 * b - a for a, b in itertools.pairwise(costs)]
        settled = len(limits) > 1 and abs(limits[-1] - limits[-2]) <= tolerance * abs(limits[-1])
        settled &= len(grid) >= _LEAST_INTERVALS
        yield (
            Draft(schedules[0], (limits or costs)[-1], float(found.residual[best]), len(grid), optima or (costs[-1],)),
            settled,
        )
        grid = sweeper.finer(grid)
    raise ComputationError("The sweep's cost does not settle on the finest grid that fits in memory.")


def _rivals(costs: Floats, converged: Bools, best: int) -> list[int]:
    """The best row, then one row for each other optimum that a finer grid might put ahead of it."""
    rows = [best]
    for row in np.flatnonzero(converged & close(costs, costs[best], 0.02)).tolist():
        if not close(costs[rows], costs[row], 1e-4).any():
            rows.append(row)
    return rows


def _no_convergence(sweeper: Sweeper, found: Swept, best: int, wanted: float) -> ComputationError:
    how = "Plain averaging" if sweeper.averaging else "The sweep"
    return ComputationError(
        f"{how} does not converge: after {found.sweeps[best]:.0f} sweeps the optimality residual is "
        f"{found.residual[best]:.2g}, where {wanted:.0e} is needed, at a cost of {found.cost[best]:.6g}."
    )
