"""A system's expressions, written as code for one vector of candidates."""

from collections.abc import Callable, Sequence

from episwarm.kernel.elementary import on_lanes
from episwarm.kernel.hoisting import hoist
from episwarm.kernel.lanes import SHORT, Array, Code, Lanes
from episwarm.kernel.stops import timing
from episwarm.model.calculus import jacobian
from episwarm.model.graph import TIME, Expr, names_in, replace, symbol, walk
from episwarm.model.system import System

# A right-hand side with more operations than this is called, not copied into every stage.
_INLINE_OPERATIONS = 150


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
        roots = [*rates, *self._entries.values(), *self._outputs, *system.initial, *self.switches]
        hoisted, self._constants = hoist(roots, {*timed, *system.states}.__contains__)
        self._hoisted = dict(zip(roots, hoisted, strict=True))
        self._slot = {name: i for i, name in enumerate([*timed, *self._constants])}
        self._state = {name: i for i, name in enumerate(system.states)}
        self.context = code.array(len(self._slot))
        small = self.size <= SHORT and len(walk(hoisted[: self.size])) <= _INLINE_OPERATIONS
        self._rates = code.routine(self._writer(rates), [self.context.size, self.size, self.size], inline=small)

    def _values(self, roots: Sequence[Expr], context: Array, y: Array) -> list[Lanes]:
        def load(name: str) -> Lanes:
            return y[self._state[name]] if name in self._state else context[self._slot[name]]

        return on_lanes(self.code, [self._hoisted[root] for root in roots], load)

    def _writer(self, roots: Sequence[Expr]) -> Callable[[Array, Array, Array], None]:
        def write(context: Array, y: Array, result: Array) -> None:
            for i, value in enumerate(self._values(roots, context, y)):
                result[i] = value

        return write

    def begin(self, inputs: Array, y: Array, switches: Array) -> None:
        """From the inputs, fill in the constants, the initial state and the times of the switches."""
        position = {name: i for i, name in enumerate(self.system.inputs)}
        constants = on_lanes(self.code, list(self._constants.values()), lambda name: inputs[position[name]])
        for name, value in zip(self._constants, constants, strict=True):
            self.context[self._slot[name]] = value
        self._writer(self.system.initial)(self.context, y, y)
        self._writer(self.switches)(self.context, y, switches)

    def enter_piece(self, curve: int, since: Lanes, level: Lanes, slope: Lanes) -> None:
        for name, value in (("#since", since), (f"#level{curve}", level), (f"#slope{curve}", slope)):
            self.context[self._slot[name]] = value

    def rates(self, t: Lanes, y: Array, result: Array) -> None:
        self.context[0] = t
        self._rates(self.context, y, result)

    def jacobian(self, t: Lanes, y: Array) -> dict[tuple[int, int], Lanes]:
        self.context[0] = t
        return dict(zip(self._entries, self._values(list(self._entries.values()), self.context, y), strict=True))

    def outputs(self, t: Lanes, y: Array, result: Array) -> None:
        self.context[0] = t
        self._writer(self._outputs)(self.context, y, result)
