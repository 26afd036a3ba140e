"""A system's expressions, written as code for one vector of candidates."""

from collections.abc import Sequence
from functools import partial

from episwarm.kernel.assignment import assign, is_short
from episwarm.kernel.hoisting import hoist
from episwarm.kernel.lanes import SHORT, Array, Code, Lanes
from episwarm.kernel.stops import timing
from episwarm.model.calculus import jacobian
from episwarm.model.graph import TIME, Expr, names_in, replace, symbol
from episwarm.model.system import System


class Equations:
    """`context` is the memory that expressions read: the time, each curve's present piece, the hoisted constants."""

    def __init__(self, code: Code, system: System, with_jacobian: bool) -> None:
        self.code, self.system = code, system
        self.size = len(system.states) + len(system.integrals)
        pieces = {
            symbol(curve.name): symbol(f"#level{i}") + symbol(f"#slope{i}") * (TIME - symbol("#since"))
            for i, curve in enumerate(system.curves)
        }
        rates = replace(system.rates + system.integrals, pieces)
        self.autonomous = "t" not in names_in(*rates)
        column = {"t": -1} | {name: j for j, name in enumerate(system.states)}
        rows = jacobian(rates, list(column)) if with_jacobian else []
        self._entries = {(i, column[name]): entry for i, row in enumerate(rows) for name, entry in row.items()}
        self._outputs = replace(system.outputs, pieces)
        self.switches = timing(system).switches

        timed = ["t", "#since", *(f"#{part}{i}" for i in range(len(pieces)) for part in ("level", "slope"))]
        roots = [*rates, *self._entries.values(), *self._outputs]
        hoisted, self._constants = hoist(roots, {*timed, *system.states}.__contains__)
        self._hoisted = dict(zip(roots, hoisted, strict=True))
        self._slot = {name: i for i, name in enumerate([*timed, *self._constants])}
        self._places = {name: (0, i) for name, i in self._slot.items()}
        self._places |= {name: (1, i) for i, name in enumerate(system.states)}
        self.context = code.array(len(self._slot))
        # A small right-hand side is copied into every stage, where its values stay in registers.
        small = self.size <= SHORT and is_short(hoisted[: self.size])
        self._rates = code.routine(partial(self._write, rates), [self.context.size, self.size, self.size], inline=small)

    def _write(self, roots: Sequence[Expr], context: Array, y: Array, result: Array) -> None:
        targets = {(2, i): self._hoisted[root] for i, root in enumerate(roots)}
        assign(self.code, [context, y, result], self._places, targets)

    def begin(self, inputs: Array, y: Array, switches: Array) -> None:
        """From the inputs, fill in the constants, the initial state and the times of the switches."""
        places = {name: (0, i) for i, name in enumerate(self.system.inputs)}
        targets = {(1, self._slot[name]): expr for name, expr in self._constants.items()}
        targets |= {(2, i): expr for i, expr in enumerate(self.system.initial)}
        targets |= {(3, i): expr for i, expr in enumerate(self.switches)}
        assign(self.code, [inputs, self.context, y, switches], places, targets)

    def enter_piece(self, curve: int, since: Lanes, level: Lanes, slope: Lanes) -> None:
        for name, value in (("#since", since), (f"#level{curve}", level), (f"#slope{curve}", slope)):
            self.context[self._slot[name]] = value

    def rates(self, t: Lanes, y: Array, result: Array) -> None:
        self.context[0] = t
        self._rates(self.context, y, result)

    def jacobian(self, t: Lanes, y: Array) -> dict[tuple[int, int], Lanes]:
        self.context[0] = t
        entries = self.code.array(len(self._entries))
        self._write(list(self._entries.values()), self.context, y, entries)
        return {place: entries[i] for i, place in enumerate(self._entries)}

    def outputs(self, t: Lanes, y: Array, result: Array) -> None:
        self.context[0] = t
        self._write(self._outputs, self.context, y, result)
