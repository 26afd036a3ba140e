"""RK4 forwards and its exact adjoint backwards, as machine code: each lane has its own inputs and controls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from episwarm.control.shooting.pullback import pullback
from episwarm.kernel.codegen.assignment import assign, is_short
from episwarm.kernel.codegen.hoisting import hoist
from episwarm.kernel.codegen.lanes import SHORT, Array, Code, Index
from episwarm.kernel.codegen.machine import Compiled, Target
from episwarm.model.graph import Expr, symbol

# For each stage of RK4: how far into the step it looks, its weight, and which of the step's three points it is at.
_STAGES = ((0.0, 1 / 6, 0), (0.5, 1 / 3, 1), (0.5, 1 / 3, 1), (1.0, 1 / 6, 2))
SLOTS = 5  # sets of states that are kept for each step: at each stage, and before a jump


@dataclass(frozen=True)
class Equations:
    """`totals` are integrated over the whole run, and `instants` are read at the start of every step.

    Each of the `jumps` gives every state a new value. At most one opens a step.
    """

    states: tuple[str, ...]
    rates: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    jumps: tuple[tuple[Expr, ...], ...]
    totals: tuple[Expr, ...]
    instants: tuple[Expr, ...]
    controls: tuple[str, ...]
    curves: tuple[str, ...]
    inputs: tuple[str, ...]


@lru_cache(maxsize=16)
def compile_passes(equations: Equations, target: Target) -> Compiled:
    """The code takes a plain buffer, then arrays of lanes:

    table     a row a step: its width; 1 if that is above 0; for each control, the unknowns at the two ends of its
              interval; 1 or 0 for each jump; then at the step's start, middle and end: the share of that interval,
              t, and for each curve the first three of its `pieces`
    inputs    (batches, inputs)
    unknowns  (batches, unknowns)
    outputs   (batches, totals + steps × instants)
    weights   like `outputs`: the backward pass differentiates their weighted sum
    gradient  like `unknowns`; the backward pass adds to it
    path      (steps, SLOTS, states): room for what the backward pass needs

    and the counts of steps, batches and unknowns, then 1 or 0 for whether to go backwards too.
    """
    code = Code(target.lanes, buffers=7, counts=4)
    passes = _Passes(code, equations)
    for batch in code.range(code.counts[1]):
        passes.begin(batch)
        passes.forwards(batch)
        for _ in code.range(code.counts[3]):
            passes.backwards(batch)
    return Compiled(code, target)


class _Passes:
    """`context` is the memory that expressions read: the time, the curves, the controls, and the hoisted constants."""

    def __init__(self, code: Code, equations: Equations) -> None:
        self.code, self.equations = code, equations
        self.table = code.buffers[0]
        self.inputs, self.unknowns, self.outputs, self.weights, self.gradient, self.path = (
            Array(code, buffer.ref, 0) for buffer in code.buffers[1:]
        )
        self.steps, self.unknown_count = code.counts[0], code.counts[2]
        self.height = self.steps * len(equations.instants) + len(equations.totals)
        self.count, self.size = len(equations.states), len(equations.states) + len(equations.totals)
        varying = ["t", *equations.curves, *equations.controls]
        roots = [*equations.rates, *equations.totals, *equations.instants]
        first = len(roots)
        roots += [value for jump in equations.jumps for value in jump]
        hoisted, self._constants = hoist(roots, {*varying, *equations.states}.__contains__)
        self._slot = {name: i for i, name in enumerate([*varying, *self._constants])}
        self.context, self.given = code.array(len(self._slot)), code.array(len(equations.inputs))
        self.y, self.stage = code.array(self.size), code.array(self.size)
        self.rates, self.rates_back = self._both_ways(hoisted[: self.size], optional=False)
        self.instants, self.instants_back = self._both_ways(hoisted[self.size : first], optional=True)
        self.jumps = [self._both_ways(hoisted[i : i + self.count], False) for i in range(first, len(roots), self.count)]

    def _both_ways(self, roots: Sequence[Expr], optional: bool) -> tuple[Callable[..., None], Callable[..., None]]:
        """Routines of (context, y, result) and of (context, y, result, weights): by the states, then the controls."""
        states, weights = self.equations.states, [f"#weight{i}" for i in range(len(roots))]
        places = {name: (0, i) for name, i in self._slot.items()} | {name: (1, i) for i, name in enumerate(states)}
        places |= {name: (3, i) for i, name in enumerate(weights)}

        def routine(results: Sequence[Expr], *more: int) -> Callable[..., None]:
            def body(*arrays: Array) -> None:
                assign(self.code, arrays, places, {(2, i): result for i, result in enumerate(results)})

            sizes = [self.context.size, self.size, len(results), *more]
            return self.code.routine(body, sizes, inline=self.size <= SHORT and is_short(results))

        back = pullback(roots, list(map(symbol, weights)), [*states, *self.equations.controls], optional)
        return routine(roots), routine(back, len(roots))

    def begin(self, batch: Index) -> None:
        code, equations = self.code, self.equations
        for i in code.range(self.given.size):
            self.given[i] = self.inputs[batch * self.given.size + i]
        for j in code.each(self.size):
            self.y[j] = 0.0
        targets = {(1, self._slot[name]): expr for name, expr in self._constants.items()}
        targets |= {(2, i): expr for i, expr in enumerate(equations.initial)}
        places = {name: (0, i) for i, name in enumerate(equations.inputs)}
        assign(code, [self.given, self.context, self.y], places, targets)

    def _row(self, step: Index, point: int | None = None) -> Index:
        """Where a step begins in the table, or one of its three points."""
        head = 2 + 2 * len(self.equations.controls) + len(self.equations.jumps)
        each = 2 + 3 * len(self.equations.curves)
        return step * (head + 3 * each) + (0 if point is None else head + point * each)

    def _ends(self, step: Index, control: Index | int, batch: Index) -> list[Index]:
        first = batch * self.unknown_count
        return [first + self.table.index(self._row(step) + 2 * control + side) for side in (2, 3)]

    def _enter(self, step: Index, point: int, batch: Index) -> None:
        """Put the time, the curves and the controls at one of the step's three points into the context."""
        table, curves, first = self.table, len(self.equations.curves), self._row(step, point)
        self.context[0] = table[first + 1]
        for curve in self.code.each(curves):
            at = first + 2 + 3 * curve
            left, right = self.given[table.index(at)], self.given[table.index(at + 1)]
            self.context[curve + 1] = left + (right - left) * table[at + 2]
        for i in self.code.each(len(self.equations.controls)):
            left, right = (self.unknowns[at] for at in self._ends(step, i, batch))
            self.context[i + (1 + curves)] = left + (right - left) * table[first]

    def _place(self, step: Index, stage: int) -> Index:
        return (step * SLOTS + stage) * self.count

    def _instant(self, step: Index, i: Index | int, batch: Index) -> Index:
        return batch * self.height + step * len(self.equations.instants) + i + len(self.equations.totals)

    def _fires(self, step: Index, jump: int) -> Index:
        return self.table.index(self._row(step, 0) - (len(self.jumps) - jump))

    def forwards(self, batch: Index) -> None:
        code, y, stage = self.code, self.y, self.stage
        slope, mean, read = code.array(self.size), code.array(self.size), code.array(len(self.equations.instants))
        for step in code.range(self.steps):
            self._enter(step, 0, batch)
            for number, (jump, _) in enumerate(self.jumps):
                for _ in code.range(self._fires(step, number)):
                    for i in code.each(self.count):
                        self.path[self._place(step, SLOTS - 1) + i] = stage[i] = y[i]
                    jump(self.context, stage, y)
            self.instants(self.context, y, read)
            for i in code.each(read.size):
                self.outputs[self._instant(step, i, batch)] = read[i]
            for i in code.each(self.count):
                self.path[self._place(step, 0) + i] = y[i]
            h = self.table[self._row(step)]
            for _ in code.range(self.table.index(self._row(step) + 1)):
                for number, (reach, weight, point) in enumerate(_STAGES):
                    for i in code.each(self.count) if number else ():
                        self.path[self._place(step, number) + i] = stage[i] = y[i] + h * reach * slope[i]
                    if number % 2:
                        self._enter(step, point, batch)
                    self.rates(self.context, stage if number else y, slope)
                    for i in code.each(self.size):
                        mean[i] = mean[i] + weight * slope[i] if number else weight * slope[i]
                for i in code.each(self.size):
                    y[i] += h * mean[i]
        for i in code.each(self.size - self.count):
            self.outputs[batch * self.height + i] = y[i + self.count]

    def backwards(self, batch: Index) -> None:
        code, count = self.code, self.count
        adjoint, gained, weights = code.array(self.size), code.array(count), code.array(self.size)
        back, read = code.array(count + len(self.equations.controls)), code.array(len(self.equations.instants))
        for i in code.each(count):
            adjoint[i] = 0.0
        for i in code.each(self.size - count):
            adjoint[i + count] = self.weights[batch * self.height + i]
        for done in code.range(self.steps):
            step = self.steps - 1 - done
            h = self.table[self._row(step)]
            for _ in code.range(self.table.index(self._row(step) + 1)):
                for number, (_, weight, _) in reversed(list(enumerate(_STAGES))):
                    for i in code.each(self.size):
                        weights[i] = h * weight * adjoint[i]
                    for i in code.each(count) if number < 3 else ():  # The next stage set out along this one's slope.
                        weights[i] += h * _STAGES[number + 1][0] * back[i]
                    self._pull(self.rates_back, step, number, batch, weights, back)
                    for i in code.each(count):
                        gained[i] = gained[i] + back[i] if number < 3 else back[i]
                for i in code.each(count):
                    adjoint[i] += gained[i]
            for i in code.each(read.size):
                read[i] = self.weights[self._instant(step, i, batch)]
            self._pull(self.instants_back, step, 0, batch, read, back)
            for i in code.each(count):
                adjoint[i] += back[i]
            for number, (_, jump_back) in enumerate(self.jumps):
                for _ in code.range(self._fires(step, number)):
                    self._pull(jump_back, step, SLOTS - 1, batch, adjoint, back)
                    for i in code.each(count):
                        adjoint[i] = back[i]

    def _pull(
        self, routine: Callable[..., None], step: Index, stage: int, batch: Index, weights: Array, back: Array
    ) -> None:
        """Pull the weights back through one stage into `back`, and add the controls' part to the gradient."""
        code, point = self.code, _STAGES[stage % len(_STAGES)][2]
        self._enter(step, point, batch)
        for i in code.each(self.count):
            self.stage[i] = self.path[self._place(step, stage) + i]
        routine(self.context, self.stage, back, weights)
        for i in code.each(len(self.equations.controls)):
            first, last = self._ends(step, i, batch)
            later = back[i + self.count] * self.table[self._row(step, point)]
            self.gradient[first] += back[i + self.count] - later
            self.gradient[last] += later
