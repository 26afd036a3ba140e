"""How large an error each state may have.

A solve gives up on the digits of a state that sinks far below the smallest initial value. That is cheap, and
harmless unless the state comes back, as an epidemic does after a deep trough. So a solve notes such a return, and
that candidate is solved again with *care*: every state to its own relative accuracy.
"""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from episwarm.kernel.codegen.lanes import SHORT, Array, Index, Lanes, Mask, Variable
from episwarm.kernel.hybrid.emptying import HAIR
from episwarm.kernel.ode.equations import Equations
from episwarm.model.graph import ZERO

# In multiples of the smallest initial value (or of 1): the absolute tolerance over the relative, and a trough's depth.
ABSOLUTE, DEEP = 1e-3, 1e-5
NEGLIGIBLE = 1e-14  # An initial value counts as no smaller than this share of the largest.
# A compartment may run empty with an error of this share of its initial value, which counts as no less than FILLS of
# the largest, since it may fill later.
EMPTY, FILLS = 1e-12, 1e-4
HAIRS = 100  # So many times that error still counts as empty.
SMALLEST = 1e-300


class Trough(IntEnum):
    NONE = 0
    SANK = 1
    RETURNED = 2


class Tolerance:
    def __init__(self, equations: Equations, y: Array, relative: Lanes, careful: bool) -> None:
        self.code, self._relative, self._careful = equations.code, relative, careful
        system, empties = equations.system, equations.hybrid.empties
        self._states = len(system.states)
        # An outbreak grows from its smallest compartment, so that sets the absolute tolerance, whatever the units.
        smallest, largest = Variable(self.code, 1.0), Variable(self.code, 0.0)
        for i in self.code.each(self._states):
            size = abs(y[i])
            smallest.set(size, only=(size > 0) & (size < smallest.value))
            largest.set(size.at_least(largest.value))
        unit = smallest.value.at_least(largest.value * NEGLIGIBLE)
        self._absolute, self._deep = relative * ABSOLUTE * unit, unit * DEEP
        self._is_empty = self._chooser([state in empties for state in system.states], y.size)
        full = Variable(self.code, largest.value * FILLS)
        for i in self.code.each(self._states if empties else 0):
            full.set(self._is_empty(i, abs(y[i]), full.value).at_least(full.value))
        self._empty = self._absolute.at_least(full.value * EMPTY)
        equations[HAIR] = self._empty * HAIRS
        pairs = zip(system.states, system.rates, strict=True)
        self._can_sink = self._chooser([rate is not ZERO and state not in empties for state, rate in pairs], y.size)
        # A solve that carries on from inside a trough needs care from its start.
        self.trough = Variable(self.code, 0.0)
        for i in self.code.each(self._states):
            self.trough.set(Trough.RETURNED, only=(abs(y[i]) > 0) & (self._is_deep(i, y) > 0))
        self._sunken = Variable(self.code, self._count_sunken(y))

    def _chooser(self, flags: list[bool], size: int) -> Callable[[Index | int, Lanes, Lanes], Lanes]:
        """What picks the first of two values for the flagged states, and the second for the other components."""
        flags = flags + [False] * (size - len(flags))
        table = self.code.table(np.array(flags, dtype=np.float64)) if size > SHORT and any(flags) else None

        def choose(i: Index | int, yes: Lanes, no: Lanes) -> Lanes:
            if isinstance(i, int):
                return yes if flags[i] else no
            return no if table is None else (table[i] > 0).where(yes, no)

        return choose

    def allowed(self, i: Index | int, before: Lanes, after: Lanes) -> Lanes:
        """For a step that takes one component from `before` to `after`."""
        usual = self._is_empty(i, self._empty, self._absolute) + self._relative * abs(after)
        if not self._careful:
            return usual
        own = self._relative * abs(after).at_least(abs(before)) + SMALLEST
        return self._can_sink(i, before.equals(0).where(usual, own), usual)

    def _is_deep(self, i: Index | int, y: Array) -> Lanes:
        return self._can_sink(i, (abs(y[i]) < self._deep).where(1.0, 0.0), self.code.number(0))

    def _count_sunken(self, y: Array) -> Lanes:
        count = Variable(self.code, 0.0)
        for i in self.code.each(self._states):
            count.set(count.value + self._is_deep(i, y))
        return count.value

    def note(self, y: Array, only: Mask | None = None, hidden_growth: Mask | None = None) -> None:
        """Look for a trough. States that begin at 0 rise too, but before any has sunk."""
        count, before, trough = self._count_sunken(y), self._sunken.value, self.trough.value
        rises = count < before if hidden_growth is None else (count < before) | hidden_growth
        after = rises.where(trough * 2, (count > before).where(Trough.SANK, trough))
        self.trough.set(after.at_least(trough), only)
        self._sunken.set(count, only)
