"""A system's expressions, written as code for one vector of candidates."""

from collections.abc import Callable, Sequence
from functools import partial

from episwarm.kernel.codegen.assignment import assign, is_short
from episwarm.kernel.codegen.hoisting import hoist
from episwarm.kernel.codegen.lanes import SHORT, Array, Code, Lanes, Mask
from episwarm.kernel.hybrid.emptying import HAIR
from episwarm.kernel.hybrid.stops import timing
from episwarm.kernel.hybrid.switches import NOW, RTOL, SLIVER
from episwarm.kernel.hybrid.system import Hybrid, margin_name, piece_names
from episwarm.model.calculus import jacobian
from episwarm.model.graph import Expr, names_in, symbol


class Equations:
    """`context` is what expressions read: the time, each curve's present piece, the memory, the hoisted constants."""

    def __init__(self, code: Code, hybrid: Hybrid, with_jacobian: bool) -> None:
        self.code, self.hybrid, self.system = code, hybrid, hybrid.system
        system, rates = hybrid.system, hybrid.rates
        self.size = len(rates)
        self.autonomous = not (hybrid.memory or hybrid.peaks or "t" in names_in(*rates))
        column = {"t": -1} | {name: j for j, name in enumerate(system.states)}
        rows = jacobian(rates, list(column)) if with_jacobian else []
        self._entries = {(i, column[name]): entry for i, row in enumerate(rows) for name, entry in row.items()}
        self.switches = timing(system).switches

        timed = ["t", "#since", *(name for i in range(len(system.curves)) for name in piece_names(i))]
        timed += [HAIR.value] * bool(hybrid.empties)
        if hybrid.memory:
            timed += [NOW.value, RTOL.value, SLIVER.value, *hybrid.memory]
            timed += map(margin_name, range(len(hybrid.margins)))
        roots = [*rates, *self._entries.values(), *hybrid.outputs, *hybrid.peaks, *hybrid.margins]
        # A round stays as it is written: regrouped, its allowances for rounding would be lost.
        self._instant = [*hybrid.memory.values(), *hybrid.round.values(), hybrid.busy]
        self._inputs = [name for name in names_in(*self._instant) if name in system.inputs]
        hoisted, self._constants = hoist(roots, {*timed, *system.states}.__contains__)
        self._hoisted = dict(zip(roots, hoisted, strict=True))
        self._slot = {name: i for i, name in enumerate([*timed, *self._constants, *self._inputs])}
        self._places = {name: (0, i) for name, i in self._slot.items()}
        self._places |= {name: (1, i) for i, name in enumerate(system.states)}
        self.context = code.array(len(self._slot))
        # A small right-hand side is copied into every stage, where its values stay in registers.
        small = self.size <= SHORT and is_short(hoisted[: self.size])
        self._rates = self._routine([self._hoisted[rate] for rate in rates], inline=small)
        if hybrid.margins or hybrid.peaks:
            # One copy, so that a step and an instant agree on a margin to the last bit.
            self._watched = self._routine([self._hoisted[root] for root in hybrid.margins + hybrid.peaks], inline=False)
        if hybrid.memory:
            self._round = self._routine([*hybrid.round.values(), hybrid.busy], inline=False)

    def _routine(self, roots: Sequence[Expr], inline: bool) -> Callable[..., None]:
        return self.code.routine(partial(self._write, roots), [self.context.size, self.size, len(roots)], inline)

    def _write(self, roots: Sequence[Expr], context: Array, y: Array, result: Array) -> None:
        assign(self.code, [context, y, result], self._places, {(2, i): root for i, root in enumerate(roots)})

    def __getitem__(self, name: Expr) -> Lanes:
        return self.context[self._slot[name.value]]

    def __setitem__(self, name: Expr, value: Lanes) -> None:
        if name.value in self._slot:
            self.context[self._slot[name.value]] = value

    def begin(self, inputs: Array, t: Lanes, y: Array, switches: Array) -> None:
        """From the inputs, fill in the constants, the initial state and memory, and the times of the switches."""
        places = {name: (0, i) for i, name in enumerate(self.system.inputs)}
        targets = {(1, self._slot[name]): expr for name, expr in self._constants.items()}
        targets |= {(1, self._slot[name]): symbol(name) for name in self._inputs}
        targets |= {(2, i): expr for i, expr in enumerate(self.system.initial)}
        targets |= {(3, i): expr for i, expr in enumerate(self.switches)}
        if self.hybrid.memory:
            self[NOW], places[NOW.value] = t, (1, self._slot[NOW.value])
            targets |= {(1, self._slot[name]): first for name, first in self.hybrid.memory.items()}
        assign(self.code, [inputs, self.context, y, switches], places, targets)

    def enter_piece(self, curve: int, since: Lanes, level: Lanes, slope: Lanes) -> None:
        for name, value in zip(("#since", *piece_names(curve)), (since, level, slope), strict=True):
            self.context[self._slot[name]] = value

    def rates(self, t: Lanes, y: Array, result: Array) -> None:
        self.context[0] = self[NOW] = t
        self._rates(self.context, y, result)

    def jacobian(self, t: Lanes, y: Array) -> tuple[list[tuple[int, int]], Array]:
        """The places of its entries, and their values."""
        self.context[0] = self[NOW] = t
        entries = self.code.array(len(self._entries))
        self._write([self._hoisted[entry] for entry in self._entries.values()], self.context, y, entries)
        return list(self._entries), entries

    def outputs(self, t: Lanes, y: Array, result: Array) -> None:
        self.context[0] = self[NOW] = t
        self._write([self._hoisted[output] for output in self.hybrid.outputs], self.context, y, result)

    def watched(self, now: Lanes, inside: Lanes, y: Array) -> Array:
        """The margins, then the peaks. `inside` is the time as the foreseen switches see it."""
        self.context[0], self[NOW] = inside, now
        result = self.code.array(len(self.hybrid.margins) + len(self.hybrid.peaks))
        self._watched(self.context, y, result)
        return result

    def round(self, now: Lanes, inside: Lanes, y: Array, only: Mask) -> Mask:
        """Play one round of an instant in some lanes. Gives those that need another."""
        if count := len(self.hybrid.margins):
            margins = self.watched(now, inside, y)
            for i in self.code.each(count):
                self.context[i + self._slot[margin_name(0)]] = margins[i]
        self.context[0], self[NOW] = inside, now
        new = self.code.array(len(self.hybrid.round) + 1)
        self._round(self.context, y, new)
        for i, name in enumerate(self.hybrid.round):
            array, at = self._places[name]
            target = y if array else self.context
            target[at] = only.where(new[i], target[at])
        return only & (new[new.size - 1] > 0)
