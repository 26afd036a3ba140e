"""Compartments that empty in finite time, under a flow such as `S^0.5` or `where(S > 0, doses, 0)`.

A step may leave one a hair below zero, where its powers are undefined and growth would carry it further down.
"""

from collections.abc import Collection, Sequence

from episwarm.model.calculus import signed_terms
from episwarm.model.graph import ZERO, Expr, apply, names_in, rebuild, symbol, walk
from episwarm.model.program import evaluate
from episwarm.model.system import System

HAIR = symbol("#hair")  # a size that the solver cannot tell from empty


def vanishing_with(roots: Sequence[Expr], states: Collection[str]) -> dict[Expr, frozenset[str]]:
    """The nodes that are 0 once some states are, such as `S / N` and `S + R`, with those states."""
    found: dict[Expr, frozenset[str]] = {}
    for expr in walk(roots):
        args = expr.args[expr.op == "where" :]
        parts = [found[arg] for arg in args if arg in found]
        if expr.op == "symbol" and expr.value in states:
            found[expr] = frozenset([expr.value])
        elif expr.op in ("div", "pow", "sqrt", "item") and expr.args[0] in found:
            found[expr] = parts[0]
        elif parts and (
            expr.op == "mul"
            or (expr.op == "max" and ZERO in expr.args)
            or (expr.op in ("add", "matvec", "where") and len(parts) == len(args))
        ):
            found[expr] = frozenset().union(*parts)
    return found


def is_root(expr: Expr) -> bool:
    """Whether it may be a power that is undefined below zero."""
    whole = expr.op == "pow" and expr.args[1].op == "const" and expr.args[1].value.is_integer()
    return expr.op in ("sqrt", "pow") and not whole


def under_roots(system: System) -> tuple[frozenset[str], frozenset[str]]:
    """The states whose own rate holds such a power of them, and those of them that it drains."""
    rooted, drained = set(), set()
    bases = vanishing_with(system.rates, set(system.states)) if any(map(is_root, walk(system.rates))) else {}
    for state, rate in zip(system.states, system.rates, strict=True) if bases else ():
        for term, sign in signed_terms(rate).items():
            if any(is_root(expr) and state in bases.get(expr.args[0], ()) for expr in walk([term])):
                rooted.add(state)
                # Any ordinary positive values show which way a term points.
                if not sign * evaluate([term], dict.fromkeys(names_in(term), 0.37))[0] > 0:
                    drained.add(state)
    return frozenset(rooted), frozenset(drained)


def with_defined_powers(roots: Sequence[Expr], states: Collection[str], rooted: frozenset[str]) -> tuple[Expr, ...]:
    """Each such power of a `rooted` state is taken at 0 where the state is below it."""
    if not rooted:
        return tuple(roots)
    bases = vanishing_with(roots, states)
    done: dict[Expr, Expr] = {}
    for expr in walk(roots):
        args = [done[arg] for arg in expr.args]
        done[expr] = rebuild(expr, args)
        if is_root(expr) and not rooted.isdisjoint(bases.get(expr.args[0], ())):
            # With `where`, the slope at 0 is 0 too. An exponent that turns out to be whole needs no guard.
            empty, at_zero = apply("le", args[0], 0), ZERO
            if expr.op == "pow":
                empty = apply("and", empty, apply("ne", apply("floor", args[1]), args[1]))
                at_zero = apply("where", apply("lt", 0, args[1]), 0, float("inf"))
            done[expr] = apply("where", empty, at_zero, done[expr])
    return tuple(done[root] for root in roots)


def with_empty_states(roots: Sequence[Expr], empties: frozenset[str]) -> tuple[Expr, ...]:
    """A state that is a hair below 0 counts as 0, and a share of next to nobody, as in S / (S + R), fades with them."""
    if not empties:
        return tuple(roots)
    done: dict[Expr, Expr] = {}
    sums: set[Expr] = set()
    for expr in walk(roots):
        args = [done[arg] for arg in expr.args]
        if expr.op == "div" and expr.args[1] in sums:
            args[1] = apply("where", apply("lt", apply("abs", args[1]), HAIR), HAIR, args[1])
        done[expr] = rebuild(expr, args)
        if expr.op == "symbol" and expr.value in empties:
            done[expr] = apply("where", apply("lt", expr, -HAIR), expr, apply("max", expr, 0))
            sums.add(expr)
        elif expr.op == "add" and sums.issuperset(expr.args):
            sums.add(expr)
    return tuple(done[root] for root in roots)
