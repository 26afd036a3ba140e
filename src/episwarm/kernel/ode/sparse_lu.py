"""Solve (shift - J) x = b on lanes, for a sparse J whose pattern is known when the code is written.

Lanes cannot pivot apart, so the pivots are the diagonal's; a small one shows as a rejected step. A short elimination
is written out, and a long one is a loop over a table, so that the code does not grow with it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from episwarm.kernel.codegen.lanes import Array, Code, Index, Lanes, Variable

Place = tuple[int, int]
_WRITTEN_OUT = 250  # the most operations, or entries, in straight-line code


@dataclass(frozen=True)
class Elimination:
    """Rows are named by their own numbers throughout; `order` is the order in which they are pivots."""

    order: tuple[int, ...]
    slots: dict[Place, int]  # where each entry of the factors is kept
    below: tuple[tuple[int, ...], ...]  # for each pivot in turn, the later rows that have an entry in its column
    beside: tuple[tuple[int, ...], ...]  # and the later columns in which its row has one

    @property
    def operations(self) -> int:
        return sum(len(rows) * len(columns) for rows, columns in zip(self.below, self.beside, strict=True))


@lru_cache(maxsize=32)
def eliminate(places: tuple[Place, ...], size: int, most: float = np.inf) -> Elimination | None:
    """Markowitz's order: next comes the pivot that can fill in least. None if it takes over `most` operations."""
    rows, columns = [set[int]() for _ in range(size)], [set[int]() for _ in range(size)]
    for i, j in places:
        if i != j:
            rows[j].add(i)
            columns[i].add(j)
    costs = np.array([len(a) * len(b) for a, b in zip(rows, columns, strict=True)], dtype=np.float64)
    order, below, beside = [], [], []
    slots: dict[Place, int] = {}
    for _ in range(size):
        k = int(costs.argmin())
        if (most := most - costs[k]) < 0:
            return None
        order.append(k)
        below.append(tuple(sorted(rows[k])))
        beside.append(tuple(sorted(columns[k])))
        for place in ((k, k), *((i, k) for i in below[-1]), *((k, j) for j in beside[-1])):
            slots[place] = len(slots)
        for i in rows[k]:
            columns[i] = (columns[i] | columns[k]) - {i, k}
        for j in columns[k]:
            rows[j] = (rows[j] | rows[k]) - {j, k}
        for other in rows[k] | columns[k]:
            costs[other] = len(rows[other]) * len(columns[other])
        costs[k] = np.inf
    return Elimination(tuple(order), slots, tuple(below), tuple(beside))


@dataclass(frozen=True)
class Factors:
    solve: Callable[[Array], None]  # in place
    least_pivot: Lanes  # of their inverses


def factorise(code: Code, size: int, places: Sequence[Place], entries: Array, shift: Lanes) -> Factors:
    """`entries` holds J at `places`. Those in a column below 0 are no part of it."""
    own = [(n, place) for n, place in enumerate(places) if place[1] >= 0]
    plan = eliminate(tuple(place for _, place in own), size)
    assert plan is not None
    lu, pivots = code.array(len(plan.slots)), [plan.slots[k, k] for k in plan.order]
    for slot in code.each(lu.size):
        lu[slot] = 0.0
    for n, slot in each_row(code, [(n, plan.slots[place]) for n, place in own]):
        lu[slot] = -entries[n]
    for [slot] in each_row(code, [(slot,) for slot in pivots]):
        lu[slot] += shift
    is_short = max(plan.operations, lu.size) <= _WRITTEN_OUT
    (_factorise_written_out if is_short else _factorise_in_loops)(plan, lu)
    least = Variable(code, np.inf)
    for [slot] in each_row(code, [(slot,) for slot in pivots]):
        least.set(lu[slot].at_most(least.value))
    substitute = _substitute_written_out if lu.size <= _WRITTEN_OUT else _substitute_in_loops
    routine = code.routine(lambda lu, x: substitute(plan, lu, x), [lu.size, size], inline=lu.size <= 40)
    return Factors(lambda vector: routine(lu, vector), least.value)


def each_row(code: Code, rows: Sequence[Sequence[int]]) -> Iterator[Sequence[Index | int]]:
    """Each row of whole numbers in turn: written out if they are few, and from a table in a loop if not."""
    if len(rows) <= _WRITTEN_OUT // 4:
        yield from rows
        return
    table, width = code.table(np.array(rows, dtype=np.float64)), len(rows[0])
    for row in code.range(len(rows) * width, width):
        yield [table.index(row + column) for column in range(width)]


def _steps(plan: Elimination) -> Iterator[tuple[int, tuple[int, ...], tuple[int, ...]]]:
    return zip(plan.order, plan.below, plan.beside, strict=True)


def _factorise_written_out(plan: Elimination, lu: Array) -> None:
    """The pivots are left as their inverses, and the entries below them as multipliers."""
    matrix = {place: lu[slot] for place, slot in plan.slots.items()}
    for k, rows, columns in _steps(plan):
        matrix[k, k] = 1 / matrix[k, k]
        for i in rows:
            matrix[i, k] *= matrix[k, k]
            for j in columns:
                matrix[i, j] -= matrix[i, k] * matrix[k, j]
    for place, slot in plan.slots.items():
        lu[slot] = matrix[place]


def _factorise_in_loops(plan: Elimination, lu: Array) -> None:
    """The same. Each pivot is followed in memory by its column and then its row, so only the targets are each_row."""
    code = lu.code
    heads, targets = [], [0]
    for k, rows, columns in _steps(plan):
        heads.append((plan.slots[k, k], len(rows), len(columns), len(targets)))
        targets += [plan.slots[i, j] for i in rows for j in columns]
    table, where = (code.table(np.array(numbers, dtype=np.float64)) for numbers in (heads, targets))
    for head in code.range(4 * len(heads), 4):
        pivot, height, width, first = (table.index(head + column) for column in range(4))
        lu[pivot] = inverse = 1 / lu[pivot]
        for i in code.range(height):
            lu[pivot + i + 1] = multiplier = lu[pivot + i + 1] * inverse
            row, listing = pivot + height + 1, first + i * width
            for j in code.range(width):
                lu[where.index(listing + j)] -= multiplier * lu[row + j]


def _substitute_written_out(plan: Elimination, lu: Array, vector: Array) -> None:
    x = [vector[i] for i in range(vector.size)]
    for k, rows, _ in _steps(plan):
        for i in rows:
            x[i] -= lu[plan.slots[i, k]] * x[k]
    for k, _, columns in reversed(list(_steps(plan))):
        for j in columns:
            x[k] -= lu[plan.slots[k, j]] * x[j]
        vector[k] = x[k] = x[k] * lu[plan.slots[k, k]]


def _substitute_in_loops(plan: Elimination, lu: Array, x: Array) -> None:
    code = lu.code
    for i, slot, k in each_row(code, [(i, plan.slots[i, k], k) for k, rows, _ in _steps(plan) for i in rows]):
        x[i] -= lu[slot] * x[k]
    heads = [(k, plan.slots[k, k], plan.slots[k, k] + len(rows) + 1, len(columns)) for k, rows, columns in _steps(plan)]
    table = code.table(np.array(heads[::-1], dtype=np.float64))
    column_of = code.table(np.array([j for _, j in plan.slots], dtype=np.float64))
    for head in code.range(4 * len(heads), 4):
        row, pivot, first, width = (table.index(head + column) for column in range(4))
        rest = Variable(code, x[row])
        for j in code.range(width):
            rest.set(rest.value - lu[first + j] * x[column_of.index(first + j)])
        x[row] = rest.value * lu[pivot]
