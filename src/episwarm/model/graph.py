"""Expressions as a graph in which equal subexpressions are one object.

Sharing keeps every pass linear in what the user wrote, however often a definition is used, and makes `is` the test
of equality. No pass recurses, so a long chain of definitions cannot overflow the stack.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.model.arithmetic import NUMPY


class Expr:
    """One node: `op` applied to `args`. Build them with `const`, `symbol`, `apply` and the operators.

    `op` is a key of `arithmetic.NUMPY`, or "const" or "symbol" (the number or name is in `value`), or "matvec" (a
    constant square matrix, in `value`, times `args`), or "item" (row `value` of a matvec).
    """

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple[Expr, ...]
    value: Any

    def __add__(self, other: Expr | float) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Expr | float) -> Expr:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Expr:
        return apply("sub", other, self)

    def __mul__(self, other: Expr | float) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return apply("div", other, self)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __repr__(self) -> str:
        return f"<{self.op} {self.value}>" if not self.args else f"<{self.op} of {len(self.args)}>"


_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()
_lock = threading.Lock()


def node(op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
    """The one node with these parts, not simplified."""
    # A node keeps its arguments alive, so their ids are unique for as long as its key is in the table.
    key = (op, value, *map(id, args))
    with _lock:
        found = _nodes.get(key)
        if found is None:
            found = _nodes[key] = Expr()
            found.op, found.args, found.value = op, args, value
    return found


def const(value: float) -> Expr:
    return node("const", value=float(value) + 0.0)


def symbol(name: str) -> Expr:
    return node("symbol", value=name)


ZERO, ONE, TIME = const(0), const(1), symbol("t")


def apply(op: str, *operands: Expr | float) -> Expr:
    """`op` of the operands, with constants folded and the identities of 0 and 1 used."""
    args = tuple(x if isinstance(x, Expr) else const(x) for x in operands)
    if all(x.op == "const" for x in args):
        with np.errstate(all="ignore"):
            return const(NUMPY[op](*(np.float64(x.value) for x in args)))
    return _identity(op, args) or node(op, args)


def _identity(op: str, args: tuple[Expr, ...]) -> Expr | None:
    a, b = args[0], args[-1]
    match op:
        case "add" if a is ZERO or b is ZERO:
            return b if a is ZERO else a
        case "sub" if a is ZERO or b is ZERO or a is b:
            return ZERO if a is b else a if b is ZERO else -b
        case "mul" if a is ZERO or b is ZERO:
            return ZERO
        case "mul" if a is ONE or b is ONE:
            return b if a is ONE else a
        case "div" if a is ZERO or b is ONE:
            return a
        case "pow" if b is ONE or b is ZERO:
            return a if b is ONE else ONE
        case "neg" if a.op == "neg":
            return a.args[0]
        case "where" if a.op == "const" or args[1] is b:
            return b if a is ZERO else args[1]
    return None


def total(terms: Iterable[Expr]) -> Expr:
    return sum(terms, ZERO)


def matvec(matrix: Floats, vector: Sequence[Expr]) -> tuple[Expr, ...]:
    """A constant square matrix times a vector. A large product stays one node, so that it compiles to a loop."""
    if len(vector) <= 8:
        return tuple(total(float(entry) * x for entry, x in zip(row, vector, strict=True)) for row in matrix)
    product = node("matvec", tuple(vector), np.ascontiguousarray(matrix, dtype=np.float64).tobytes())
    return tuple(node("item", (product,), row) for row in range(len(vector)))


def matrix_of(product: Expr) -> Floats:
    return np.frombuffer(product.value).reshape(len(product.args), -1)


def walk(roots: Iterable[Expr]) -> list[Expr]:
    """Every node under the roots, once, each after its arguments."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in roots][::-1]
    while stack:
        expr, ready = stack.pop()
        if ready:
            order.append(expr)
        elif expr not in seen:
            seen.add(expr)
            stack.append((expr, True))
            stack.extend((arg, False) for arg in reversed(expr.args) if arg not in seen)
    return order


def names_in(*roots: Expr) -> list[str]:
    return [expr.value for expr in walk(roots) if expr.op == "symbol"]


def depending(roots: Iterable[Expr], on: Callable[[str], bool]) -> set[Expr]:
    """The nodes under the roots that depend on a symbol whose name passes the test."""
    found: set[Expr] = set()
    for expr in walk(roots):
        if on(expr.value) if expr.op == "symbol" else not found.isdisjoint(expr.args):
            found.add(expr)
    return found


def rebuild(expr: Expr, args: Sequence[Expr]) -> Expr:
    """The same operation on other arguments."""
    if all(new is old for new, old in zip(args, expr.args, strict=True)):
        return expr
    return apply(expr.op, *args) if expr.op in NUMPY else node(expr.op, tuple(args), expr.value)


def replace(roots: Sequence[Expr], changes: Mapping[Expr, Expr]) -> tuple[Expr, ...]:
    """The roots with some of their nodes (most often symbols) replaced, all at once."""
    done: dict[Expr, Expr] = {}
    for expr in walk(roots):
        done[expr] = changes.get(expr) or rebuild(expr, [done[arg] for arg in expr.args])
    return tuple(done[root] for root in roots)
