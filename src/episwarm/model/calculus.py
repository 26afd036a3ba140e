"""Derivatives of expressions."""

from collections.abc import Collection, Sequence

from episwarm.model.arithmetic import JUMPS
from episwarm.model.graph import ONE, ZERO, Expr, apply, const, matrix_of, total, walk

Partials = dict[str, Expr]


def jacobian(roots: Sequence[Expr], names: Sequence[str]) -> list[Partials]:
    """For each root, its derivatives by those of `names` on which it depends.

    Forward mode: the derivative of `where` is then a `where`, and a branch not taken cannot leak a NaN.
    """
    wanted = set(names)
    found: dict[Expr, Partials] = {}
    for expr in walk(roots):
        if expr.op == "symbol":
            found[expr] = {expr.value: ONE} if expr.value in wanted else {}
        elif expr.op == "item":
            found[expr] = _row(expr, found)
        elif expr.op != "matvec":
            parts = [found[arg] for arg in expr.args]
            names_here = dict.fromkeys(name for part in parts for name in part)
            slopes = {name: _chain(expr, [part.get(name, ZERO) for part in parts]) for name in names_here}
            found[expr] = {name: slope for name, slope in slopes.items() if slope is not ZERO}
    return [found[root] for root in roots]


def gradient(root: Expr, names: Sequence[str]) -> tuple[Expr, ...]:
    [partials] = jacobian([root], names)
    return tuple(partials.get(name, ZERO) for name in names)


def varying_continuously(roots: Sequence[Expr], names: Collection[str]) -> set[Expr]:
    """The nodes that vary with these names other than by jumps."""
    found: set[Expr] = set()
    for expr in walk(roots):
        args = () if expr.op in (*JUMPS, "and", "or", "not") else expr.args[expr.op == "where" :]
        if expr.value in names if expr.op == "symbol" else not found.isdisjoint(args):
            found.add(expr)
    return found


def signed_terms(root: Expr) -> dict[Expr, float]:
    """The terms of a sum, each with the number of times that it is added. Those that cancel are left out."""
    counts = {root: 1.0}
    for expr in reversed(walk([root])):
        if expr in counts and expr.op in ("add", "sub", "neg"):
            count = counts.pop(expr)
            for arg, sign in zip(expr.args, {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}[expr.op], strict=True):
                counts[arg] = counts.get(arg, 0) + sign * count
    return {term: count for term, count in counts.items() if count}


def _row(item: Expr, found: dict[Expr, Partials]) -> Partials:
    [product] = item.args
    terms: dict[str, list[Expr]] = {}
    for entry, arg in zip(matrix_of(product)[item.value], product.args, strict=True):
        for name, slope in found[arg].items() if entry else ():
            terms.setdefault(name, []).append(const(entry) * slope)
    return {name: total(parts) for name, parts in terms.items()}


def _chain(expr: Expr, slopes: list[Expr]) -> Expr:
    a, b, da, db = expr.args[0], expr.args[-1], slopes[0], slopes[-1]
    match expr.op:
        case "add" | "sub" | "neg":
            return apply(expr.op, *slopes)
        case "mul":
            return da * b + a * db
        case "div":
            return (da - expr * db) / b
        case "pow":
            by_base = b * apply("pow", a, b - 1) * da
            # 0^b is 0 for every b > 0, though log 0 is not finite.
            return by_base + apply("where", a, expr * apply("log", a) * db, 0)
        case "exp":
            return expr * da
        case "log":
            return da / a
        case "sqrt":
            return da / (2 * expr)
        case "sin":
            return apply("cos", a) * da
        case "cos":
            return -(apply("sin", a) * da)
        case "tanh":
            return (1 - expr * expr) * da
        case "atan":
            return da / (1 + a * a)
        case "abs":
            return apply("where", apply("lt", a, 0), -da, da)
        case "min":
            return apply("where", apply("le", a, b), da, db)
        case "max":
            return apply("where", apply("le", b, a), da, db)
        case "where":
            return apply("where", a, slopes[1], db)
    return ZERO  # A truth value or a rounded one is flat.
