"""Move whole people, step by step, with a particle in each lane."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from episwarm.arrays import Floats
from episwarm.kernel.codegen.assignment import assign
from episwarm.kernel.codegen.hoisting import hoist
from episwarm.kernel.codegen.lanes import Array, Buffer, Code, Index, Variable
from episwarm.kernel.codegen.machine import Compiled, Target, host
from episwarm.kernel.threads import in_chunks
from episwarm.kernel.whole_people.samplers import binomial, if_any, next_bits, poisson, xor
from episwarm.model.graph import ZERO, Expr, symbol
from episwarm.model.jumps import BEGINS, ENDS, LENGTH, Draw, Jumps, running
from episwarm.model.system import System

_TIMES = (BEGINS.value, ENDS.value, LENGTH.value, "t")
_WORK = 200_000  # steps of one particle in a chunk: a few milliseconds


class Stepper:
    """A resumed system on ascending `edges`, which are where its steps begin and end."""

    def __init__(self, model: Jumps, edges: Floats, target: Target | None = None) -> None:
        self.system, self.edges = model.system, edges
        self._compiled = _compile(model, target or host())
        begins, ends = edges, np.append(edges[1:], edges[-1])
        middles = (begins + ends) / 2
        # A step's salt depends on its number alone, so runs of any length agree where they overlap.
        salts = np.random.default_rng(0).bit_generator.random_raw(len(edges)).view(np.float64)
        columns = [begins, ends, ends - begins, middles, salts]
        position = {name: i for i, name in enumerate(self.system.inputs)}
        for curve in self.system.curves:
            inputs = np.array([position[name] for name in curve.inputs])
            i, j, weight, _ = curve.pieces(middles)
            columns += [inputs[i], inputs[j], weight]
        self._table = np.column_stack(columns)

    def __call__(self, inputs: Floats, keys: Floats, first: int, last: int) -> Floats:
        """What the system reports, a row for each of `inputs`, after going from one edge to another.

        The bits of a particle's key decide its chance. One that meets a rate below 0 is NaN.
        """
        results, table = np.empty((len(inputs), self.system.reported)), self._table[first:]

        def step(rows: slice) -> None:
            self._compiled((inputs[rows], keys[rows], table, results[rows]), (len(results[rows]), last - first))

        in_chunks(step, len(inputs), 16 * max(1, _WORK // (16 * max(last - first, 1))))
        return results


class _Memory:
    """Named values in one array, and the code that changes them."""

    def __init__(self, code: Code, model: Jumps) -> None:
        system = model.system
        draws = [draw for draws in model.rounds for draw in draws]
        updates = [pair for part in (model.before, model.moves, *model.events) for pair in part]
        roots = [*system.outputs, *system.peaks, *(expr for _, expr in updates)]
        roots += [expr for draw in draws for expr in (draw.amount, draw.people) if expr]
        inputs = set(system.inputs)
        hoisted, self.constants = hoist(roots, lambda name: name not in inputs)
        self._hoisted = dict(zip(roots, hoisted, strict=True))
        names = [*system.inputs, *(draw.name for draw in draws), *_TIMES, *system.states, *self.constants]
        names += [*(curve.name for curve in system.curves), *(name for name, _ in updates)]
        self.slot = {name: i for i, name in enumerate(dict.fromkeys(names))}
        self.code, self.array = code, code.array(len(self.slot))

    def values(self, roots: list[Expr], hoisted: bool = True) -> Array:
        result, places = self.code.array(len(roots)), {name: (0, i) for name, i in self.slot.items()}
        targets = {(1, i): self._hoisted.get(root, root) if hoisted else root for i, root in enumerate(roots)}
        assign(self.code, [self.array, result], places, targets)
        return result

    def update(self, changes: Mapping[str, Expr], hoisted: bool = True) -> None:
        """All at once: each new value is worked out from the old ones."""
        if not changes:
            return
        new = self.values(list(changes.values()), hoisted)
        slots = self.code.table(np.array([self.slot[name] for name in changes], dtype=np.float64))
        for i in self.code.each(new.size):
            self.array[self.slot[list(changes)[i]] if isinstance(i, int) else slots.index(i)] = new[i]


@lru_cache(maxsize=16)
def _compile(model: Jumps, target: Target) -> Compiled:
    """The code takes the buffers

    inputs   (particles, inputs)
    keys     (particles,)
    table    (steps + 1, 5 + 3 curves): the times of `_TIMES`, the salt, each curve's two inputs and their weight
    results  (particles, reported)

    and the counts of particles and steps.
    """
    code, system = Code(target.lanes, buffers=4, counts=2), model.system
    (inputs, keys, table, results), (particles, steps) = code.buffers, code.counts
    memory, width = _Memory(code, model), 5 + 3 * len(system.curves)
    array, integrals = memory.array, [running(i) for i in range(len(system.integrals))]
    for rows in code.batches(particles):
        for i in code.each(len(system.inputs)):
            array[i] = inputs.gather(rows, len(system.inputs), i)
        key = keys.gather(rows, 1, 0)
        start = dict(zip(system.states, system.initial, strict=True)) | dict.fromkeys(integrals, ZERO)
        memory.update(memory.constants | start, hoisted=False)
        peaks = code.array(2 * len(system.peaks))
        for i in code.each(peaks.size):
            peaks[i] = -math.inf
        _enter_step(memory, system, table, 0)
        array[memory.slot["t"]] = table[0]
        _note_peaks(memory, list(system.peaks), peaks)
        for step in code.range(steps):
            _enter_step(memory, system, table, row := step * width)
            memory.update(dict(model.before))
            counter = Variable(code, xor(key, table[row + 4]))
            for draws in model.rounds:
                _draw(memory, draws, counter)
            memory.update(dict(model.moves))
            array[memory.slot["t"]] = table[row + 1]
            for event in model.events:
                memory.update(dict(event))
            _note_peaks(memory, list(system.peaks), peaks)
        found = memory.values([*system.outputs, *map(symbol, integrals)])
        for first, part in ((0, found), (found.size, peaks)):
            for i in code.each(part.size):
                results.scatter(rows, system.reported, i + first, part[i])
    return Compiled(code, target)


def _enter_step(memory: _Memory, system: System, table: Buffer, row: Index | int) -> None:
    array = memory.array
    for column, name in enumerate(_TIMES):
        array[memory.slot[name]] = table[row + column]
    for i, curve in enumerate(system.curves):
        low, high = (array[table.index(row + (5 + 3 * i + end))] for end in (0, 1))
        array[memory.slot[curve.name]] = low + (high - low) * table[row + (7 + 3 * i)]


def _draw(memory: _Memory, draws: tuple[Draw, ...], counter: Variable) -> None:
    """The draws of one round are of one kind, and their names stand side by side in memory."""
    first, amounts = memory.slot[draws[0].name], memory.values([draw.amount for draw in draws])
    people = memory.values([draw.people for draw in draws if draw.people])
    for i in memory.code.range(len(draws)):
        bits = next_bits(counter)
        memory.array[i + first] = 0.0
        # An outbreak that has died out in all lanes costs little.
        for _ in if_any(~(amounts[i].equals(0) | (people[i] if people.size else amounts[i]).equals(0))):
            memory.array[i + first] = (
                binomial(people[i], amounts[i], bits) if people.size else poisson(amounts[i], bits)
            )


def _note_peaks(memory: _Memory, exprs: list[Expr], peaks: Array) -> None:
    now = memory.values(exprs)
    for i in memory.code.each(now.size):
        higher = now[i] > peaks[i]
        peaks[i] = higher.where(now[i], peaks[i])
        peaks[i + now.size] = higher.where(memory.array[memory.slot["t"]], peaks[i + now.size])
