"""Evaluate expressions on any kind of value: numbers, arrays, machine lanes, or another library's symbols."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.model.arithmetic import NUMPY, Operations
from episwarm.model.graph import Expr, matrix_of, names_in, walk


def written_out(matrix: Floats, *vector: Any) -> list[Any]:
    """A matrix product as plain sums, for values that have nothing better."""
    return [sum(float(entry) * x for entry, x in zip(row, vector, strict=True) if entry) for row in matrix]


ARRAYS: Operations = {
    **NUMPY,
    "const": np.float64,
    "matvec": lambda matrix, *vector: np.tensordot(matrix, np.broadcast_arrays(*vector), 1),
}
# For single numbers, on which NumPy's functions are ten times slower. NaN comes through as it does there.
_YES, _NO = np.float64(1), np.float64(0)
NUMBERS: Operations = {
    **ARRAYS,
    "matvec": lambda matrix, *vector: matrix @ vector,
    "abs": abs,
    "min": lambda a, b: a if a < b or a != a else b,
    "max": lambda a, b: a if a > b or a != a else b,
    "lt": lambda a, b: _YES if a < b else _NO,
    "le": lambda a, b: _YES if a <= b else _NO,
    "eq": lambda a, b: _YES if a == b else _NO,
    "ne": lambda a, b: _YES if a != b else _NO,
    "and": lambda a, b: _YES if a and b else _NO,
    "or": lambda a, b: _YES if a or b else _NO,
    "not": lambda a: _NO if a else _YES,
    "where": lambda condition, a, b: a if condition else b,
}


def program(
    roots: Sequence[Expr], names: Sequence[str], operations: Operations = ARRAYS
) -> Callable[[Sequence[Any]], list[Any]]:
    """A function from the values of `names` to the values of `roots`.

    `operations` has the keys of `arithmetic.NUMPY`, and "const" and "matvec". No source text is made or run.
    """
    position = {name: i for i, name in enumerate(names)}
    slot: dict[Expr, int] = {}
    blank: list[Any] = [None] * len(names)
    steps: list[tuple[Callable[..., Any], int, int, list[int] | None, int]] = []
    for expr in walk(roots):
        if expr.op == "symbol":
            slot[expr] = position[expr.value]
            continue
        slot[expr] = len(blank)
        blank.append(operations["const"](expr.value) if expr.op == "const" else None)
        if expr.args:
            args = [slot[arg] for arg in expr.args]
            steps.append((_function(expr, operations), args[0], args[-1], None if len(args) == 2 else args, slot[expr]))
    results = [slot[root] for root in roots]
    rest = blank[len(names) :]

    def run(values: Sequence[Any]) -> list[Any]:
        memory = [*values, *rest]
        fetch = memory.__getitem__
        # SciPy's solver spends its time in this loop, and most steps have two arguments.
        for function, a, b, others, target in steps:
            memory[target] = function(*map(fetch, others)) if others else function(memory[a], memory[b])
        return [memory[i] for i in results]

    return run


def _function(expr: Expr, operations: Operations) -> Callable[..., Any]:
    if expr.op == "matvec":
        return partial(operations["matvec"], matrix_of(expr))
    if expr.op == "item":
        return operator.itemgetter(expr.value)
    return operations[expr.op] if expr.value is None else partial(operations[expr.op], expr.value)


def evaluate(roots: Sequence[Expr], values: Mapping[str, Any]) -> Floats:
    """The roots at numbers, or at arrays that broadcast together: one row a root. What is undefined is NaN."""
    names = names_in(*roots)
    with np.errstate(all="ignore"):
        results = program(roots, names)([np.asarray(values[name], dtype=np.float64)[()] for name in names])
    shape = np.broadcast_shapes(*{np.shape(value) for value in values.values()})
    table = np.empty((len(roots), *shape))
    for row, result in enumerate(results):
        table[row] = result
    return table
