"""The one place that knows about groups: it turns expressions over vectors and matrices into plain ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from episwarm.arrays import Floats
from episwarm.errors import InputError, suggest
from episwarm.model.graph import ONE, ZERO, Expr, apply, matvec, total, walk

Vector = tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Matrix:
    """A sum of constant matrices, each with its rows scaled: `home + (1 - u) * school` never becomes n² products."""

    terms: tuple[tuple[Expr | Vector, Floats], ...]


Value = Expr | Vector | Matrix


def in_group(name: str, group: str) -> str:
    return f"{name}[{group}]"


def stem(name: str) -> str:
    """The name as the study has it: `I` for `I[port]`."""
    return name.partition("[")[0]


def named(name: str, groups: Sequence[str]) -> list[str]:
    """The name in each group, or just the name where there are none."""
    return [in_group(name, group) for group in groups] or [name]


def spread(value: Value, size: int) -> Vector:
    """One expression a group; a single one is shared by all."""
    if isinstance(value, Matrix):
        raise InputError("a matrix stands where one value a group is needed. Multiply it with @, as in C @ (I / N).")
    return value if isinstance(value, tuple) else (value,) * max(size, 1)


def expand(written: Expr, scope: Mapping[str, Value], groups: Sequence[str]) -> Value:
    """What a parsed expression comes to, given what its names stand for."""
    done: dict[Expr, Value] = {}
    for expr in walk([written]):
        args = [done[arg] for arg in expr.args]
        if expr.op == "symbol":
            if expr.value not in scope:
                raise InputError(f"unknown name '{expr.value}'. {suggest(expr.value, scope)}")
            done[expr] = scope[expr.value]
        elif expr.op in ("sum", "pick", "matmul"):
            done[expr] = _across_groups(expr, args, groups)
        elif any(isinstance(arg, Matrix) for arg in args):
            done[expr] = _of_matrices(expr.op, args)
        else:
            done[expr] = _each(expr.op, *args) if args else expr
    return done[written]


def _each(op: str, *args: Value) -> Expr | Vector:
    size = max(len(arg) if isinstance(arg, tuple) else 0 for arg in args)
    results = tuple(apply(op, *column) for column in zip(*(spread(arg, size) for arg in args), strict=True))
    return results if size else results[0]


def _across_groups(expr: Expr, args: list[Value], groups: Sequence[str]) -> Value:
    size = len(groups)
    if not groups:
        raise InputError("sum, @ and [...] work on groups, and the study has no [groups].")
    if expr.op == "sum":
        return total(spread(args[0], size))
    if expr.op == "pick":
        if expr.value not in groups:
            raise InputError(f"there is no group '{expr.value}'. {suggest(expr.value, groups)}")
        return spread(args[0], size)[groups.index(expr.value)]
    left, right = args
    if isinstance(left, Matrix):
        parts = [_each("mul", scale, matvec(matrix, spread(right, size))) for scale, matrix in left.terms]
    elif isinstance(right, Matrix):
        parts = [matvec(matrix.T, spread(_each("mul", scale, left), size)) for scale, matrix in right.terms]
    elif isinstance(left, tuple) and isinstance(right, tuple):
        return total(a * b for a, b in zip(left, right, strict=True))
    else:
        raise InputError("@ needs a matrix on one side, and neither is one. For a plain product write *.")
    return tuple(map(total, zip(*(spread(part, size) for part in parts), strict=True)))


def _of_matrices(op: str, args: list[Value]) -> Matrix:
    match op, args:
        case "add", [Matrix() as a, Matrix() as b]:
            return _joined(a, b)
        case "sub", [Matrix() as a, Matrix() as b]:
            return _joined(a, _scaled(b, -ONE))
        case "neg", [Matrix() as a]:
            return _scaled(a, -ONE)
        case "mul", [Expr() | tuple() as factor, Matrix() as a]:
            return _scaled(a, factor)
        case "mul" | "div", [Matrix() as a, Expr() as number]:
            return _scaled(a, apply(op, ONE, number))
        case "where", [Expr() | tuple() as test, Matrix() as a, Matrix() as b]:
            return _joined(_scaled(a, _each("where", test, ONE, ZERO)), _scaled(b, _each("where", test, ZERO, ONE)))
    raise InputError(
        "a matrix can be added to a matrix, scaled, or multiplied with @, and nothing else. "
        "Put the vector in brackets, as in C @ (I / N)."
    )


def _scaled(matrix: Matrix, factor: Value) -> Matrix:
    return Matrix(tuple((_each("mul", factor, scale), numbers) for scale, numbers in matrix.terms))


def _joined(a: Matrix, b: Matrix) -> Matrix:
    terms: dict[int, tuple[Expr | Vector, Floats]] = {}
    for scale, numbers in a.terms + b.terms:
        terms[id(numbers)] = (_each("add", terms[id(numbers)][0], scale) if id(numbers) in terms else scale, numbers)
    return Matrix(tuple(terms.values()))
