"""Move all that is constant during a solve out of the stepping loop.

Each node is held as a sum of (constant coefficient) x (varying term). So `beta * S * I / N` needs no division in the
loop, and `- sigma * E - k * E - mu * E` one multiplication.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from episwarm.model.graph import ONE, Expr, apply, depending, rebuild, replace, symbol, total, walk

Terms = dict[Expr, Expr]


def hoist(roots: Sequence[Expr], varies: Callable[[str], bool]) -> tuple[tuple[Expr, ...], dict[str, Expr]]:
    """The roots with their constant parts replaced by new symbols, and what each of those symbols stands for."""
    regrouped = _regroup(roots, varies)
    varying = depending(regrouped, varies)
    used = [*regrouped, *(arg for expr in walk(regrouped) if expr in varying for arg in expr.args)]
    fixed = dict.fromkeys(expr for expr in used if expr not in varying and expr.op != "const")
    names = {expr: symbol(f"#{i}") for i, expr in enumerate(fixed)}
    return replace(regrouped, names), {name.value: expr for expr, name in names.items()}


def _regroup(roots: Sequence[Expr], varies: Callable[[str], bool]) -> list[Expr]:
    order, varying = walk(roots), depending(roots, varies)
    uses = Counter([*roots, *(arg for expr in order for arg in expr.args)])
    terms: dict[Expr, Terms] = {}
    wholes: dict[Expr, Expr] = {}

    def whole(expr: Expr) -> Expr:
        if expr not in wholes:
            wholes[expr] = total(factor * term for term, factor in terms[expr].items())
        return wholes[expr]

    def product(expr: Expr) -> tuple[Expr, Expr]:
        return next(iter(terms[expr].items())) if len(terms[expr]) == 1 else (whole(expr), ONE)

    def opened(expr: Expr) -> Terms:
        # A sum that is used twice is computed once.
        return terms[expr] if uses[expr] == 1 else dict([product(expr)])

    for expr in order:
        if expr.op == "pow" and expr.args[1].op == "const":
            changed = _constant_power(whole(expr.args[0]), expr.args[1].value)
            terms[expr] = {changed: ONE} if expr in varying else {ONE: changed}
        elif expr not in varying:
            terms[expr] = {ONE: rebuild(expr, [whole(arg) for arg in expr.args])}
        elif expr.op in ("add", "sub"):
            terms[expr] = merged = dict(opened(expr.args[0]))
            for term, factor in opened(expr.args[1]).items():
                merged[term] = apply(expr.op, merged.get(term, 0), factor)
        elif expr.op == "neg":
            terms[expr] = {term: -factor for term, factor in opened(expr.args[0]).items()}
        elif expr.op in ("mul", "div"):
            (a, factor_a), (b, factor_b) = map(product, expr.args)
            terms[expr] = {apply(expr.op, a, b): apply(expr.op, factor_a, factor_b)}
        else:
            terms[expr] = {rebuild(expr, [whole(arg) for arg in expr.args]): ONE}
    return [whole(root) for root in roots]


def _constant_power(base: Expr, exponent: float) -> Expr:
    """Small whole and half powers by multiplication."""
    if exponent == 0.5:
        return apply("sqrt", base)
    if abs(exponent) > 16 or not exponent.is_integer():
        return apply("pow", base, exponent)
    result = ONE
    for bit in f"{int(abs(exponent)):b}":
        result = result * result * base if bit == "1" else result * result
    return result if exponent >= 0 else 1 / result
