"""Is a contact matrix the right way round? Contacts are mutual: N[i] C[i, j] = N[j] C[j, i]."""

from collections.abc import Iterator, Mapping

import numpy as np

from episwarm.arrays import Floats
from episwarm.model.graph import Expr, names_in, replace, symbol, walk
from episwarm.model.groups import Matrix, Value, expand, stem
from episwarm.model.parser import parse
from episwarm.model.program import evaluate
from episwarm.model.system import Flow, System
from episwarm.study.dynamics.scope import Scope
from episwarm.study.schema.spec import Spec


def transposed_matrices(
    spec: Spec,
    scope: Scope,
    system: System,
    flows: tuple[Flow, ...],
    values: Mapping[str, float],
) -> list[str]:
    """A warning for each matrix that fits the sizes of the groups much better the other way round."""
    matrices = {name: value for name in spec.parameters if isinstance(value := scope.values[name], Matrix)}
    if not matrices:
        return []
    start = dict(zip(map(symbol, system.states), system.initial, strict=True))

    def at_start(value: Value) -> Floats:
        exprs = replace(value, start) if isinstance(value, tuple) else ()
        return evaluate(exprs, {name: values.get(name, np.nan) for name in names_in(*exprs)})

    people = {stem(end) for flow in flows for end in (flow.source, flow.target) if end} & set(spec.initial)
    sizes = sum(at_start(scope.values[name]) for name in people or spec.initial)
    found = {}
    for matrix, flipped, divisors in _uses(spec, scope):
        totals = [total for divisor in divisors if _is_like(total := at_start(divisor), np.asarray(sizes))]
        for _, numbers in matrix.terms if totals else ():
            used, other = (
                _imbalance(totals[0], m) for m in ((numbers.T, numbers) if flipped else (numbers, numbers.T))
            )
            for name in (name for name, own in matrices.items() if own.terms[0][1] is numbers):
                if used > max(0.05, 2.5 * other):
                    found[name] = (
                        f"The contact matrix {name} may be the wrong way round. As it is used, the contacts between "
                        f"two groups differ by {used:.0%} when counted from either side; transposed, by {other:.0%}. "
                        f"In {name} @ (I / N), row i holds the contacts of one person of group i. If yours has them "
                        f"in column i, write (I / N) @ {name}."
                    )
    return list(found.values())


def _uses(spec: Spec, scope: Scope) -> Iterator[tuple[Matrix, bool, list[Value]]]:
    """Each product with a matrix, whether it needs a person's contacts in a column, and what it is divided by."""
    texts = [text.partition(":")[2] for text in spec.flows.values()]
    texts += [text for text in (*spec.define.values(), *spec.equations.values()) if isinstance(text, str)]
    written = walk(map(parse, texts))

    def value(expr: Expr) -> Value:
        dates = {name: scope.calendar(name) for name in names_in(expr) if scope.is_calendar(name)}
        return expand(expr, scope.values | dates, scope.groups)

    def divisors(expr: Expr) -> list[Value]:
        defined = [parse(text) for name in names_in(expr) if isinstance(text := spec.define.get(name), str)]
        return [value(part.args[1]) for part in walk([expr, *defined]) if part.op == "div"]

    for product in (expr for expr in written if expr.op == "matmul"):
        for side in (0, 1):
            if isinstance(matrix := value(product.args[side]), Matrix):
                yield matrix, side == 1, divisors(product.args[1 - side])
                # (C @ I) / N shares each infectious person's contacts among the group that they meet.
                outer = [expr for expr in written if expr.op == "div" and product in walk(expr.args[:1])]
                yield matrix, side == 0, [value(expr.args[1]) for expr in outer]


def _is_like(divisor: Floats, sizes: Floats) -> bool:
    """Whether it is the size of each group. Where the sizes are not all known, any one value a group will do."""
    if not len(divisor) or not (divisor > 0).all():
        return False
    return not np.isfinite(sizes).all() or bool(np.allclose(divisor * sizes.sum(), sizes * divisor.sum(), rtol=0.1))


def _imbalance(sizes: Floats, matrix: Floats) -> float:
    contacts = sizes[:, None] * matrix * (1 - np.eye(len(sizes)))
    return float(np.abs(contacts - contacts.T).sum() / max(np.abs(contacts).sum(), 1e-300))
