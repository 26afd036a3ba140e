"""The shape of a rate: the terms that add up to it, and the states without which it is zero."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from episwarm.model.arithmetic import NUMPY
from episwarm.model.graph import ZERO, Expr, apply, depending, total, walk
from episwarm.model.program import evaluate

# A rate is not zero once all the labels of any one clause are present: β S (I + A) has {S, I} and {S, A}.
Clause = frozenset[str]
ALWAYS: Clause = frozenset()
_MOST_TERMS = 256


class Term(NamedTuple):
    sign: int
    size: Expr
    # It has a factor such as (N - I - R) or (1 - x): those who are left, in a model with no state for them.
    has_remainder: bool = False


def split(
    roots: Sequence[Expr], states: Collection[str], values: Mapping[str, float], keep_remainders: bool = True
) -> list[list[Term]]:
    """Each root as a sum of gains and losses. A factor without states, such as (1 - p), stays whole."""
    nodes, varying = walk(roots), depending(roots, states.__contains__)
    fixed = [expr for expr in nodes if expr not in varying and expr.op != "matvec"]
    found = {
        expr: [] if expr is ZERO else [Term(-1, -expr) if value < 0 else Term(1, expr)]
        for expr, value in zip(fixed, evaluate(fixed, values), strict=True)
    }

    remainders: set[Expr] = set()  # (N - I - R) or (1 - x), perhaps times constants

    def factor(expr: Expr, other: Expr) -> list[Term]:
        if expr in remainders and other in varying:
            return [Term(1, expr, True)]
        return _merged(found[expr]) if len(found[expr]) * len(found[other]) > _MOST_TERMS // 8 else found[expr]

    for expr in (expr for expr in nodes if expr in varying):
        a, b = (expr.args[0], expr.args[-1]) if expr.args else (expr, expr)
        match expr.op:
            case "add":
                terms = found[a] + found[b]
            case "sub" | "neg":
                terms = (found[a] if expr.op == "sub" else []) + [t._replace(sign=-t.sign) for t in found[b]]
            case "mul":
                pairs = product(factor(a, b), factor(b, a))
                terms = [Term(x.sign * y.sign, x.size * y.size, x.has_remainder or y.has_remainder) for x, y in pairs]
            case "div":
                terms = [term._replace(size=term.size / b) for term in found[a]]
            case "where":
                terms = [t._replace(size=apply("where", a, t.size, 0)) for t in found[expr.args[1]]]
                terms += [t._replace(size=apply("where", a, 0, t.size)) for t in found[b]]
            case _:
                terms = [Term(1, expr)]
        found[expr] = terms if len(terms) <= _MOST_TERMS else _merged(terms)
        if expr.op in ("mul", "div"):
            if (a in remainders and (b not in varying or expr.op == "div")) or (b in remainders and a not in varying):
                remainders.add(expr)
        elif keep_remainders and _is_remainder(terms, states):
            remainders.add(expr)
    return [found[root] for root in roots]


def _is_remainder(terms: list[Term], states: Collection[str]) -> bool:
    gains, losses = ([term.size for term in terms if term.sign == sign] for sign in (1, -1))
    if not (gains and losses):
        return False
    varying = depending([*gains, *losses], states.__contains__)
    return varying.issuperset(losses) and (all(size.op == "symbol" for size in losses) or varying.isdisjoint(gains))


def _merged(terms: list[Term]) -> list[Term]:
    """One gain and one loss, so that multiplying out stays small."""
    sides = [[term for term in terms if term.sign == sign] for sign in (1, -1)]
    return [Term(s[0].sign, total(t.size for t in s), any(t.has_remainder for t in s)) for s in sides if s]


def clauses(roots: Sequence[Expr], labels: Mapping[str, str]) -> dict[Expr, frozenset[Clause]]:
    """For each node, what it needs so as not to be zero. A symbol without a label counts as always present."""
    level: dict[Expr, float] = {}  # the value with every labelled symbol at zero, and the others at no special value
    found: dict[Expr, frozenset[Clause]] = {}
    rng = np.random.default_rng(0)
    for expr in walk(roots):
        parts = [found[arg] for arg in expr.args]
        if expr.op == "symbol":
            level[expr] = 0.0 if expr.value in labels else rng.uniform(0.1, 0.4)
            needs = {frozenset([labels[expr.value]])} if expr.value in labels else set()
        else:
            level[expr] = _value_without_labels(expr, [level[arg] for arg in expr.args])
            if expr.op in ("mul", "min"):
                needs = {x | y for x, y in product(*parts)}
            elif expr.op in ("div", "pow") and ALWAYS not in parts[0]:
                needs = set(parts[0])
            else:
                needs = set().union(*(parts[1:] if expr.op == "where" else parts))
        needs = needs | {ALWAYS} if level[expr] else needs - {ALWAYS}
        found[expr] = frozenset(sorted(needs, key=in_order)[:_MOST_TERMS] if len(needs) > _MOST_TERMS else needs)
    return found


def in_order(clause: Clause) -> tuple[int, list[str]]:
    return len(clause), sorted(clause)


def _value_without_labels(expr: Expr, args: list[float]) -> float:
    if expr.op == "const":
        return float(expr.value)
    if (expr.op in ("mul", "min") and 0 in args) or (expr.op in ("div", "pow") and args[0] == 0):
        return 0.0
    if expr.op in ("where", "max", "matvec", "item"):  # Either branch may be taken at some time.
        return max(map(abs, args[1:] if expr.op == "where" else args))
    if expr.op in ("lt", "le", "eq", "ne", "and", "or", "not"):
        return 0.5
    with np.errstate(all="ignore"):
        return float(NUMPY[expr.op](*map(np.float64, args)))
