"""The cost and the limits as functions of the unknowns: the edge between NumPy and the two passes."""

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.control.problem import Problem
from episwarm.control.schedule import Grid
from episwarm.control.shooting.rk4_adjoint import SLOTS, Equations, compile_passes
from episwarm.control.shooting.step_table import step_table
from episwarm.kernel.codegen.machine import aligned, host
from episwarm.kernel.threads import in_chunks
from episwarm.study.measures import Measure

_CHUNK = 100_000  # steps × states × vectors in one call: a few milliseconds


class Shooter:
    """One RK4 step from each of the `nodes` to the next; they include the edges of the controls' `grid`.

    A run has a column of outputs, and `rows` says which of them a measure is made of: one for a total or a final
    value, and one at each of `times` for a peak.
    """

    def __init__(self, problem: Problem, grid: Grid, nodes: Floats) -> None:
        self.problem, self.grid, self.nodes = problem, grid, nodes
        dynamics, system, measures = problem.dynamics, problem.system, problem.decisive
        totals = tuple(dict.fromkeys(m.expr for m in measures if m.kind == "total"))
        instants = tuple(dict.fromkeys(m.expr for m in measures if m.kind != "total"))
        heights = (name for curve in system.curves if curve.name in dynamics.timed for name in curve.inputs)
        inputs = tuple(dict.fromkeys([*dynamics.inputs, *heights]))
        steps = step_table(problem, grid, nodes, inputs)
        symbols = dynamics.states, dynamics.rates, dynamics.initial, steps.jumps, totals, instants, dynamics.controls
        self._equations = Equations(*symbols, dynamics.timed[1:], inputs)
        self._compiled = compile_passes(self._equations, host())
        self._table, self.times = steps.table, steps.times
        self.height = len(totals) + len(self.times) * len(instants)
        position = {name: i for i, name in enumerate(system.inputs)}
        self._inputs = problem.members[:, [position[name] for name in inputs]].T

    def rows(self, measure: Measure) -> Ints:
        totals, instants = self._equations.totals, self._equations.instants
        if measure.kind == "total":
            return np.array([totals.index(measure.expr)])
        rows = np.arange(len(totals) + instants.index(measure.expr), self.height, len(instants))
        return rows if measure.kind == "peak" else rows[-1:]

    def outputs(self, unknowns: Floats, members: Ints | None = None) -> Floats:
        """(rows, members) for one set of unknowns; by default in all of `problem.members`."""
        members = np.arange(self._inputs.shape[1]) if members is None else members
        return self._run(unknowns[None], members)[0].swapaxes(0, 1).reshape(self.height, -1)[:, : len(members)]

    def read(self, unknowns: Floats, rows: Ints, members: Ints) -> Floats:
        """(rows, sets): each of these rows in its own member, for each set of unknowns."""
        if not len(rows):
            return np.empty((0, len(unknowns)))
        distinct, place = np.unique(members, return_inverse=True)
        batch, lane = np.divmod(place[:, None] + len(distinct) * np.arange(len(unknowns)), host().lanes)
        return self._run(unknowns, distinct)[0][batch, rows[:, None], lane]

    def gradients(self, unknowns: Floats, members: Ints, weights: Floats) -> Floats:
        """(sets, members, unknowns): the gradients of the sum of `weights` (rows, members) × the outputs."""
        slopes = self._run(unknowns, members, weights)[1].swapaxes(1, 2).reshape(-1, self.grid.size)
        return slopes[: len(unknowns) * len(members)].reshape(len(unknowns), len(members), self.grid.size)

    def _run(self, unknowns: Floats, members: Ints, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """Each set of unknowns in each member in turn: the outputs and the gradients, as (batches, ..., lanes)."""
        lanes, count, steps = host().lanes, len(unknowns) * len(members), len(self._table)
        runs = np.minimum(np.arange(count + -count % lanes), count - 1)  # Spare lanes repeat the last run.
        sets, which = (index.reshape(-1, lanes) for index in np.divmod(runs, len(members)))
        batches, backwards = len(sets), weights is not None

        def in_lanes(height: int, columns: Floats | None = None, chosen: Ints = which) -> Floats:
            table = aligned(batches * height, lanes).reshape(batches, height, lanes)
            if columns is not None:
                table[:] = np.ascontiguousarray(columns.T)[chosen].swapaxes(1, 2)
            return table

        inputs = in_lanes(len(self._inputs), self._inputs, members[which])
        given, outputs = in_lanes(self.grid.size, unknowns.T, sets), in_lanes(self.height)
        seeds, slopes = in_lanes(self.height * backwards, weights), in_lanes(self.grid.size * backwards)

        def solve(part: slice) -> None:
            path = aligned(steps * SLOTS * len(self._equations.states), lanes)
            arrays = [table[part] for table in (inputs, given, outputs, seeds, slopes)]
            self._compiled((self._table, *arrays, path), (steps, len(arrays[0]), self.grid.size, backwards))

        in_chunks(solve, batches, max(2, _CHUNK // (steps * len(self._equations.states))))
        return outputs, slopes
