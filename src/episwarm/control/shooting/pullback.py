"""Reverse-mode derivatives: a weighted sum of gradients, for about twice the work of the expressions themselves."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from episwarm.model.calculus import gradient
from episwarm.model.graph import ZERO, Expr, apply, depending, matrix_of, matvec, node, replace, symbol, total, walk

_OPERANDS = tuple(symbol(f":operand{i}") for i in range(3))


def pullback(
    roots: Sequence[Expr], weights: Sequence[Expr], names: Sequence[str], optional: bool = False
) -> tuple[Expr, ...]:
    """Σ weight × ∂root/∂name, for each name. If the roots are `optional`, one of weight 0 may be undefined."""
    order, moving = walk(roots), depending(roots, set(names).__contains__)
    # A branch that is not taken may be NaN, and 0 × NaN would leak out of it.
    guarded = set(order if optional else walk(arg for expr in order if expr.op == "where" for arg in expr.args))
    terms: dict[Expr, list[Expr]] = defaultdict(list)
    rows: dict[Expr, dict[int, Expr]] = defaultdict(dict)
    for root, weight in zip(roots, weights, strict=True):
        terms[root].append(weight)
    for expr in reversed(order):
        if expr not in moving or not expr.args:
            continue
        weight = total(terms[expr])
        if expr.op == "item":
            rows[expr.args[0]][expr.value] = weight
        elif expr.op == "matvec":
            back = matvec(matrix_of(expr).T, [rows[expr].get(row, ZERO) for row in range(len(expr.args))])
            for arg, share in zip(expr.args, back, strict=True):
                terms[arg].append(share)
        else:
            slopes = replace(_slopes(expr.op, len(expr.args)), _operands(expr))
            for arg, slope in zip(expr.args, slopes, strict=True):
                if arg in moving:
                    safe = expr not in guarded or slope.op == "const"
                    terms[arg].append(weight * slope if safe else apply("where", weight, weight * slope, 0))
    return tuple(total(terms[symbol(name)]) for name in names)


@cache
def _slopes(op: str, count: int) -> tuple[Expr, ...]:
    """The derivatives of one operation by its operands, by the same rules as everywhere else."""
    return gradient(node(op, _OPERANDS[:count]), [operand.value for operand in _OPERANDS[:count]])


def _operands(expr: Expr) -> dict[Expr, Expr]:
    return dict(zip(_OPERANDS, expr.args, strict=False))
