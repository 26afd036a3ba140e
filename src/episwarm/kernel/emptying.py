"""Compartments that empty in finite time, as under a flow in `S^0.5`. A step may end a hair below zero."""

from collections.abc import Mapping, Sequence

from episwarm.model.graph import ZERO, Expr, apply, rebuild, walk


def vanishing_with(roots: Sequence[Expr], states: Mapping[str, Expr]) -> dict[Expr, frozenset[str]]:
    """The nodes that are 0 once some states are, such as `S / N` and `S + R`, with those states."""
    found: dict[Expr, frozenset[str]] = {}
    for expr in walk(roots):
        parts = [found[arg] for arg in expr.args if arg in found]
        if expr.op == "symbol" and expr.value in states:
            found[expr] = frozenset([expr.value])
        elif expr.op in ("div", "pow", "sqrt", "item") and expr.args[0] in found:
            found[expr] = parts[0]
        elif parts and (expr.op == "mul" or (expr.op in ("add", "matvec") and len(parts) == len(expr.args))):
            found[expr] = frozenset().union(*parts)
    return found


def is_root(expr: Expr) -> bool:
    """Whether it may be a power that is undefined below zero."""
    whole = expr.op == "pow" and expr.args[1].op == "const" and expr.args[1].value.is_integer()
    return expr.op in ("sqrt", "pow") and not whole


def drained_by_roots(rates: Mapping[str, Expr]) -> frozenset[str]:
    """The states whose own rate holds such a power of them."""
    if not any(map(is_root, walk(rates.values()))):
        return frozenset()
    bases = vanishing_with(list(rates.values()), rates)
    return frozenset(
        state
        for state, rate in rates.items()
        if any(is_root(expr) and state in bases.get(expr.args[0], ()) for expr in walk([rate]))
    )


def guarded(roots: Sequence[Expr], rates: Mapping[str, Expr], empties: frozenset[str]) -> tuple[Expr, ...]:
    """The roots with each such power of an emptying state taken at 0 where the state is below it."""
    if not empties:
        return tuple(roots)
    bases = vanishing_with(roots, rates)
    done: dict[Expr, Expr] = {}
    for expr in walk(roots):
        args = [done[arg] for arg in expr.args]
        done[expr] = rebuild(expr, args)
        if is_root(expr) and not empties.isdisjoint(bases.get(expr.args[0], ())):
            # With `where`, the slope at 0 is 0 too. An exponent that turns out to be whole needs no guard.
            empty, at_zero = apply("le", args[0], 0), ZERO
            if expr.op == "pow":
                empty = apply("and", empty, apply("ne", apply("floor", args[1]), args[1]))
                at_zero = apply("where", apply("lt", 0, args[1]), 0, float("inf"))
            done[expr] = apply("where", empty, at_zero, done[expr])
    return tuple(done[root] for root in roots)
