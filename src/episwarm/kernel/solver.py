"""Solve a system for a batch of candidates: the edge between NumPy and the machine code."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.errors import ComputationError, InputError, suggest
from episwarm.kernel.codegen.machine import Compiled, Target, host
from episwarm.kernel.hybrid.stops import sliver, with_stops
from episwarm.kernel.hybrid.system import hybrid
from episwarm.kernel.ode.integrator import Status, compile_integrator
from episwarm.kernel.ode.methods import DORMAND_PRINCE, EULER, RK4, RODAS, Method
from episwarm.kernel.ode.stiffness import is_sparse_enough
from episwarm.kernel.ode.stiffness_order import stiffness_order
from episwarm.kernel.ode.tolerance import Trough
from episwarm.kernel.reference.solver import solve_with_scipy
from episwarm.kernel.threads import in_chunks
from episwarm.model.graph import walk
from episwarm.model.system import System

USUAL, TIGHT = 5e-6, 1e-10  # relative tolerances: for searching, and for what is reported or differenced
MAX_FIXED_STEPS = 10_000_000
# The implicit method takes long to compile for more states than this, so the explicit one gets more steps first.
_SMALL = 24
# At one tolerance it is the more accurate by far, so a search may ask this much less of it.
_IMPLICIT_SLACK = 4
_METHODS = {"adaptive": DORMAND_PRINCE, "rk4": RK4, "euler": EULER}


@dataclass(frozen=True)
class Integrator:
    """How to integrate: "adaptive", or "rk4" or "euler" at a fixed `step`."""

    name: str = "adaptive"
    step: float | None = None

    def __post_init__(self) -> None:
        if self.name not in _METHODS:
            raise InputError(f"There is no integrator '{self.name}'. {suggest(self.name, _METHODS)}")
        if self.name == "adaptive" and self.step is not None:
            raise InputError("The adaptive integrator chooses its own steps. Drop --step, or add --integrator rk4.")
        if self.name != "adaptive" and not (self.step is not None and 0 < self.step < np.inf):
            raise InputError(f"The {self.name} integrator needs a step above 0: add --step, as in --step 0.1.")


ADAPTIVE = Integrator()


@dataclass(frozen=True)
class Solution:
    values: Floats  # (candidates, System.reported, times); NaN for a candidate that was not solved
    status: Ints
    reached: Floats  # the time at which each candidate ended
    steps: Floats  # how many the kernel tried


class Solver:
    """A system on ascending output `times`, the first of which is the start.

    `known` holds the inputs that are the same for every candidate; stops that have no closed form come from them.
    """

    def __init__(
        self,
        system: System,
        times: Floats,
        known: Mapping[str, float],
        integrator: Integrator = ADAPTIVE,
        target: Target | None = None,
    ) -> None:
        self.system, self.times, self.integrator = system, np.array(times, dtype=np.float64), integrator
        if system.settles:  # The states at the start are found first, and passed on as more inputs.
            system = replace(system.resumed(), carries_on=False)
        if self.times.ndim != 1 or not len(times) or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
            raise ValueError("the output times must be finite and ascending")
        self._span = float(self.times[-1] - self.times[0])
        if integrator.step and self._span / integrator.step > MAX_FIXED_STEPS:
            raise InputError(f"A step of {integrator.step:g} makes over {MAX_FIXED_STEPS:,} steps. Use a longer one.")
        self._first_step = self._span * 1e-3
        self._target = target or host()
        self._stops = self._table(with_stops(system, self.times, known))
        self._hybrid, self._known = hybrid(system, known), known
        self._sliver = sliver(self.times)
        self.gave_up = False  # whether any candidate so far took too many steps
        self._compiled: dict[tuple[Method, bool], Compiled] = {}
        self._small = len(self._hybrid.rates) <= _SMALL
        self._sorts = self._small and not integrator.step
        self.work = len(walk(system.rates)) * (
            len(self._stops) + int(self._span / integrator.step if integrator.step else 100)
        )
        # About a millisecond of ordinary work, in whole vectors.
        self.chunk = self._target.lanes * max(1, min(64, 2_000_000 // (self.work * self._target.lanes)))

    @cached_property
    def _order(self) -> Callable[[Floats], Ints | None]:
        return stiffness_order(self._hybrid.system, self.times[0], self._known)

    def leg(self, number: int) -> "Solver":
        """The same solver from output time `number` to the next, for a system that is `resumed`. It costs little."""
        leg = copy.copy(self)
        leg.times, leg._sorts = self.times[number : number + 2], False
        leg._span = leg._first_step = float(leg.times[1] - leg.times[0])
        first, last = np.searchsorted(self._stops[:, 0], leg.times)
        leg._stops = self._stops[first : last + 1].copy()
        leg._stops[-1, 1] = leg.times[1]
        leg._stops[:, 3] -= number
        return leg

    def _table(self, stops: Floats) -> Floats:
        reported = np.isin(stops, self.times)
        columns = [stops, np.append(stops[1:], stops[-1]), reported, np.cumsum(reported) - 1]
        position = {name: i for i, name in enumerate(self.system.inputs)}
        for curve in self.system.curves:
            inputs = np.array([position[name] for name in curve.inputs])
            i, j, weight, slope = curve.pieces(stops)
            columns += [inputs[i], inputs[j], weight, slope]
        return np.column_stack(columns)

    def __call__(self, inputs: Floats, rtol: float = USUAL, patience: int = 1, tails: bool = False) -> Solution:
        """Solve for each row of `inputs`, whose columns are `system.inputs`. `patience` allows hard ones more steps.

        With `tails`, a state that dies away keeps its relative accuracy even if it never comes back.
        """
        inputs = np.ascontiguousarray(inputs, dtype=np.float64)
        if inputs.ndim != 2 or inputs.shape[1] != len(self.system.inputs):
            raise ValueError(f"expected an array of shape (n, {len(self.system.inputs)}), not {inputs.shape}")
        if self.system.settles:
            from episwarm.kernel.steady import settled  # It is built on this class.

            inputs = np.hstack([inputs, settled(self.system, inputs)])
        sortable = self._sorts and len(inputs) >= 4 * self._target.lanes
        order = self._order(inputs) if sortable else None
        first = inputs if order is None else inputs[order]
        values, ends = self._run(_METHODS[self.integrator.name], first, rtol, 1 if self._small else 10, hasty=True)
        if order is not None:
            back = np.argsort(order)
            values, ends = values[back], ends[back]
        if ends[:, ::3].any():
            stiff = self._retry(inputs, rtol, patience, values, ends)
            # One long implicit step can pass over a whole return, so what is reported does not wait to see it.
            enough = np.where(tails | (stiff & (patience > 1)), Trough.SANK, Trough.RETURNED)
            sunk = (ends[:, 3] >= enough) & (ends[:, 0] != Status.OUT_OF_STEPS)
            self._retry_carefully(inputs, sunk, stiff, rtol, patience, values, ends)
            values[ends[:, 0] != Status.SOLVED] = np.nan
            if (ends[:, 0] == Status.OUT_OF_STEPS).any():
                self.gave_up = True
        return Solution(values, ends[:, 0].astype(np.int64), ends[:, 1], ends[:, 2])

    def _has_implicit(self) -> bool:
        """A large system whose Jacobian is dense goes to SciPy instead."""
        return self._small or is_sparse_enough(self._hybrid.rates, self.system.states)

    def _retry(self, inputs: Floats, rtol: float, patience: int, values: Floats, ends: Floats) -> Bools:
        """A candidate that runs out of steps is most likely stiff; if not, it may just be long. Gives the stiff."""
        stiff = np.zeros(len(inputs), dtype=bool)
        for method, effort in ((RODAS, 5), (DORMAND_PRINCE, 8 * patience)):
            if len(rows := np.flatnonzero(ends[:, 0] == Status.OUT_OF_STEPS)) and self._has_implicit():
                values[rows], ends[rows] = self._run(method, inputs[rows], rtol, effort)
                stiff[rows] = method.implicit
        left = np.flatnonzero(ends[:, 0] == Status.OUT_OF_STEPS)

        def with_scipy(which: slice) -> None:
            [row] = left[which]
            given = dict(zip(self._hybrid.system.inputs, inputs[row], strict=True))
            path = solve_with_scipy(self._hybrid.system, self.times, given, rtol / 10, most_calls=100_000)
            values[row], ends[row, :2] = path.values, (path.status, path.reached)
            ends[row, 3] = Trough.NONE  # It has taken its own care.

        # What has beaten both methods in the kernel is not worth SciPy's time in a search.
        if len(left) and (patience > 1 or not self._has_implicit()):
            in_chunks(with_scipy, len(left), 1)
        return stiff

    def _retry_carefully(
        self, inputs: Floats, sunk: Bools, stiff: Bools, rtol: float, patience: int, values: Floats, ends: Floats
    ) -> None:
        """Solve again with no absolute tolerance. A state that is mere rounding defeats that, and needed no care."""
        for method in (DORMAND_PRINCE, RODAS):
            rows = np.flatnonzero(sunk if method.implicit else sunk & ~stiff)
            if len(rows) and (not method.implicit or self._has_implicit()):
                found, how = self._run(method, inputs[rows], rtol, 10 * min(patience, 5), careful=True)
                solved = how[:, 0] == Status.SOLVED
                values[rows[solved]], ends[rows[solved]] = found[solved], how[solved]
                sunk[rows] = how[:, 0] == Status.OUT_OF_STEPS

    def _run(
        self, method: Method, inputs: Floats, rtol: float, effort: int = 1, careful: bool = False, hasty: bool = False
    ) -> tuple[Floats, Floats]:
        """`effort` is the number of steps allowed, in multiples of what an ordinary model could need.

        If `hasty`, a lane that is plainly stiff does not wait to use them up.
        """
        if (method, careful) not in self._compiled:
            self._compiled[method, careful] = compile_integrator(self._hybrid, method, self._target, careful)
        compiled, step = self._compiled[method, careful], self.integrator.step
        if step:
            most = 2.0 * MAX_FIXED_STEPS
        else:
            most = effort * (1000 * (USUAL / rtol) ** (1 / method.error_order) + 20 * len(self._stops))
        worth = most / (1 if self._small else 5) if hasty else np.inf
        rtol *= _IMPLICIT_SLACK if method.implicit and rtol >= USUAL and not careful else 1
        settings = np.array([rtol, step or self._first_step, most, self._sliver, self.times[-1], worth])
        values = np.empty((len(inputs), self.system.reported, len(self.times)))
        ends = np.empty((len(inputs), 4))

        def solve(rows: slice) -> None:
            part = inputs[rows]
            buffers = (part, self._stops, settings, values[rows], ends[rows])
            compiled(buffers, (len(part), len(self._stops), len(self.times)))

        in_chunks(solve, len(inputs), self.chunk if effort == 1 else self._target.lanes)
        return values, ends


def solve_one(
    system: System, times: Floats, values: Mapping[str, float], integrator: Integrator = ADAPTIVE, tails: bool = False
) -> Floats:
    """One tight solve, as (System.reported, times). A failure is an error that says when it happened."""
    if system.settles:
        from episwarm.kernel.steady import started

        system = started(system, values)
    inputs = np.array([[values[name] for name in system.inputs]])
    solution = Solver(system, times, values, integrator)(inputs, TIGHT, patience=20, tails=tails)
    when = f"t = {float(f'{solution.reached[0]:.5g}'):g}"
    if solution.status[0] == Status.FAILED:
        mend = "Try a shorter --step." if integrator.step else "Check the signs and sizes of the rates there."
        raise ComputationError(f"The solution blows up or stops being a number at {when}. {mend}")
    if solution.status[0] == Status.OUT_OF_STEPS:
        cause = "Events may set each other off without end, or a rate" if system.events else "A rate"
        raise ComputationError(
            f"The solver makes no headway at {when}. {cause} that switches on a state may chatter: smooth it with "
            "tanh, or switch on and off at two different levels with [events]."
        )
    return np.asarray(solution.values[0])
