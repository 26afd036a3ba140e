"""One forward and one backward pass over the grid, as machine code, by either difference scheme."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from episwarm.control.pontryagin.hamiltonian import hamiltonian
from episwarm.control.problem import Dynamics
from episwarm.kernel.codegen.elementary import on_lanes
from episwarm.kernel.codegen.hoisting import hoist
from episwarm.kernel.codegen.lanes import Array, Buffer, Code, Index, Lanes, Variable
from episwarm.model.calculus import gradient
from episwarm.model.graph import ZERO, Expr, names_in, walk

Scope = dict[str, Lanes]
Function = Callable[[Scope], list[Lanes]]
_INLINE_OPERATIONS = 250


class Writer:
    """Turns expressions into functions on lanes, with all that is constant in a solve computed beforehand."""

    def __init__(self, code: Code, inputs: Scope) -> None:
        self.code, self.inputs = code, inputs

    def __call__(self, roots: Sequence[Expr]) -> Function:
        code = self.code
        hoisted, fixed = hoist(roots, lambda name: name not in self.inputs)
        constants, slot = code.array(len(fixed)), {name: i for i, name in enumerate(fixed)}
        for i, value in enumerate(on_lanes(code, list(fixed.values()), self.inputs)):
            constants[i] = value
        place = {name: i for i, name in enumerate(name for name in names_in(*hoisted) if name not in fixed)}

        def body(constants: Array, given: Array, results: Array) -> None:
            found = on_lanes(code, hoisted, lambda name: constants[slot[name]] if name in slot else given[place[name]])
            for i, value in enumerate(found):
                results[i] = value

        small = len(walk(hoisted)) <= _INLINE_OPERATIONS
        routine = code.routine(body, [len(fixed), len(place), len(roots)], inline=small)
        given, results = code.array(len(place)), code.array(len(roots))

        def call(scope: Scope) -> list[Lanes]:
            for name, i in place.items():
                given[i] = scope[name]
            routine(constants, given, results)
            return [results[i] for i in range(len(roots))]

        return call


class Step(Protocol):
    def __call__(self, y: list[Lanes], h: Lanes, scopes: list[Scope]) -> list[list[Lanes]]:
        """From y at the first of an interval's points, y at each of the others. `scopes` hold all else there."""


def _runge_kutta(write: Writer, names: Sequence[str], rates: Sequence[Expr]) -> Step:
    function = write(rates)

    def step(y: list[Lanes], h: Lanes, scopes: list[Scope]) -> list[list[Lanes]]:
        def slope(point: int, along: list[Lanes], length: Lanes) -> list[Lanes]:
            return function(scopes[point] | {name: a + length * k for name, a, k in zip(names, y, along, strict=True)})

        k1 = function(scopes[0] | dict(zip(names, y, strict=True)))
        k2 = slope(1, k1, h * 0.5)
        k3 = slope(1, k2, h * 0.5)
        k4 = slope(2, k3, h)
        stages = [(start, a, b + c, d) for start, a, b, c, d in zip(y, k1, k2, k3, k4, strict=True)]
        # The method's own cubic gives the midpoint. The mean of the two ends would bring the order down to 2.
        middle = [start + h * (1 / 24) * (5 * a + 4 * both - d) for start, a, both, d in stages]
        return [middle, [start + h * (1 / 6) * (a + 2 * both + d) for start, a, both, d in stages]]

    return step


def _semi_implicit(write: Writer, names: Sequence[str], rates: Sequence[Expr]) -> Step:
    """Gauss-Seidel: each in turn, from the newest values of the others, and (linearly) implicit in itself."""
    functions = [write([rate, *gradient(rate, [name])]) for name, rate in zip(names, rates, strict=True)]

    def step(y: list[Lanes], h: Lanes, scopes: list[Scope]) -> list[list[Lanes]]:
        scope = scopes[0] | dict(zip(names, y, strict=True))
        for name, function in zip(names, functions, strict=True):
            rate, own = function(scope)
            scope[name] = scope[name] + h * rate / (1 - h * own)
        return [[scope[name] for name in names]]

    return step


@dataclass(frozen=True)
class Scheme:
    fractions: tuple[float, ...]  # the points of an interval
    weights: tuple[float, ...]  # of the quadrature on those points
    order: int
    stepper: Callable[[Writer, Sequence[str], Sequence[Expr]], Step]


SCHEMES = {
    "rk4": Scheme((0, 0.5, 1), (1 / 6, 4 / 6, 1 / 6), 4, _runge_kutta),
    "semi-implicit": Scheme((0, 1), (0.5, 0.5), 1, _semi_implicit),
}


class Passes:
    """A row of `table` is an interval: its width, then for each point the timed values and each control's unknown.

    `path` gets the states at every point.
    """

    def __init__(
        self, write: Writer, dynamics: Dynamics, scheme: Scheme, table: Buffer, intervals: Index, path: Array
    ) -> None:
        self.code, self.dynamics, self.scheme = write.code, dynamics, scheme
        self.table, self.intervals, self.path = table, intervals, path
        found = hamiltonian(dynamics)
        self._adjoints = found.adjoints
        self._initial = write([*dynamics.initial, ZERO])
        self._forward = scheme.stepper(write, [*dynamics.states, ":cost"], [*dynamics.rates, dynamics.running])
        self._ends = write([dynamics.final, *found.adjoint_ends])
        self._backward = scheme.stepper(write, found.adjoints, found.adjoint_rates)
        self._law = write([*found.slopes, *found.curvatures])
        self._points = range(len(scheme.fractions))
        self._columns = len(dynamics.timed) + len(dynamics.controls)

    def _row(self, interval: Index) -> Index:
        return interval * (1 + len(self._points) * self._columns)

    def _unknowns(self, interval: Index, point: int) -> list[Index]:
        first = self._row(interval) + (1 + point * self._columns + len(self.dynamics.timed))
        return [self.table.index(first + i) for i in range(len(self.dynamics.controls))]

    def _scope(self, interval: Index, point: int, controls: Array) -> Scope:
        first = self._row(interval) + (1 + point * self._columns)
        scope = {name: self.table[first + i] for i, name in enumerate(self.dynamics.timed)}
        unknowns = self._unknowns(interval, point)
        return scope | {name: controls[at] for name, at in zip(self.dynamics.controls, unknowns, strict=True)}

    def _place(self, interval: Index, point: int) -> Index:
        return (interval * self._points[-1] + point) * len(self.dynamics.states)

    def _scope_with_states(self, interval: Index, point: int, controls: Array) -> Scope:
        first = self._place(interval, point)
        states = {name: self.path[first + i] for i, name in enumerate(self.dynamics.states)}
        return self._scope(interval, point, controls) | states

    def sweep(self, controls: Array, slopes: Array, curvatures: Array) -> Lanes:
        """The cost of the controls. Adds ∫ ∂H/∂u dt and ∫ ∂²H/∂u² dt, over the reach of each unknown, to the arrays."""
        running = self._go_forward(controls)
        final, *ends = self._ends(self._scope_with_states(self.intervals - 1, self._points[-1], controls))
        adjoints, count = [Variable(self.code, value) for value in ends], len(self.dynamics.controls)
        for done in self.code.range(self.intervals):
            interval = self.intervals - 1 - done
            h, latest = self.table[self._row(interval)], [adjoint.value for adjoint in adjoints]
            scopes = [self._scope_with_states(interval, point, controls) for point in self._points]
            # The semi-implicit scheme reads one scope: the states at the step's end, and the controls at its start.
            held = {name: scopes[0][name] for name in self.dynamics.controls if self.scheme.order == 1}
            found = [latest, *self._backward(latest, -h, [scopes[-1] | held, *scopes[-2::-1]])][::-1]
            for point, weight in enumerate(self.scheme.weights):
                law = self._law(scopes[point] | dict(zip(self._adjoints, found[point], strict=True)))
                for i, at in enumerate(self._unknowns(interval, point)):
                    slopes[at] += h * weight * law[i]
                    curvatures[at] += h * weight * law[count + i]
            for adjoint, value in zip(adjoints, found[0], strict=True):
                adjoint.set(value)
        return running + final

    def _go_forward(self, controls: Array) -> Lanes:
        y = [Variable(self.code, value) for value in self._initial({})]
        for i, state in enumerate(y[:-1]):
            self.path[i] = state.value
        for interval in self.code.range(self.intervals):
            scopes = [self._scope(interval, point, controls) for point in self._points]
            found = self._forward([state.value for state in y], self.table[self._row(interval)], scopes)
            for point, values in enumerate(found, 1):
                first = self._place(interval, point)
                for i, value in enumerate(values[:-1]):
                    self.path[first + i] = value
            for state, value in zip(y, found[-1], strict=True):
                state.set(value)
        return y[-1].value
