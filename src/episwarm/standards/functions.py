"""The functions of MathML and of PEtab's formulas, in terms of the few that a study has."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from inspect import signature
from itertools import pairwise
from typing import Any

from episwarm.errors import InputError
from episwarm.model.graph import ONE, ZERO, Expr, apply, const, total

UNDEFINED = const(math.nan)
_LARGEST_FACTORIAL = 20  # of a variable; beyond it the result is undefined

_exp, _log, _sqrt, _abs, _sin, _cos, _tanh, _atan, _not, _where = (
    partial(apply, op) for op in ("exp", "log", "sqrt", "abs", "sin", "cos", "tanh", "atan", "not", "where")
)


def _folded(op: str, empty: Expr) -> Callable[..., Expr]:
    return lambda *args: reduce(partial(apply, op), args) if args else empty


def _logical(op: str, empty: Expr) -> Callable[..., Expr]:
    return lambda *args: _not(_not(args[0])) if len(args) == 1 else _folded(op, empty)(*args)


def _chained(op: str, reverse: bool = False) -> Callable[..., Expr]:
    """`a < b < c` holds if each link does."""
    return lambda *args: _folded("and", ONE)(
        *(apply(op, *(pair[::-1] if reverse else pair)) for pair in pairwise(args))
    )


def _piecewise(*args: Expr) -> Expr:
    """Of value, condition, value, condition, ... the first that holds; an odd one out is the value otherwise."""
    result = args[-1] if len(args) % 2 else UNDEFINED
    for value, condition in reversed(list(zip(args[::2], args[1::2], strict=False))):
        result = _where(condition, value, result)
    return result


def _sign(x: Expr) -> Expr:
    return apply("lt", 0, x) - apply("lt", x, 0)


def _quotient(a: Expr, b: Expr) -> Expr:
    return _where(apply("lt", a / b, 0), apply("ceil", a / b), apply("floor", a / b))


def _factorial(x: Expr) -> Expr:
    if x.op == "const" and x.value in range(171):
        return const(math.factorial(int(x.value)))
    cases = ((const(math.factorial(n)), apply("eq", x, n)) for n in range(_LARGEST_FACTORIAL + 1))
    return _piecewise(*(part for case in cases for part in case))


def _logarithm(x: Expr, base: Expr) -> Expr:
    if x.op == base.op == "const" and base.value == 10 and x.value > 0:
        return const(math.log10(x.value))  # exact at the powers of ten
    return _log(x) / _log(base)


def _cosh(x: Expr) -> Expr:
    return (_exp(x) + _exp(-x)) / 2


def _arcsin(x: Expr) -> Expr:
    return 2 * _atan(x / (1 + _sqrt(1 - x * x)))


def _arccos(x: Expr) -> Expr:
    return math.pi / 2 - _arcsin(x)


def _arcsinh(x: Expr) -> Expr:
    return _sign(x) * _log(_abs(x) + _sqrt(x * x + 1))


def _arccosh(x: Expr) -> Expr:
    return _log(x + _sqrt(x * x - 1))


def _arctanh(x: Expr) -> Expr:
    return (_log(1 + x) - _log(1 - x)) / 2


_OF_ONE: dict[str, Callable[[Expr], Expr]] = {
    **{name: partial(apply, name) for name in ("exp", "sqrt", "abs", "sin", "cos", "tanh", "floor", "not")},
    "ceiling": partial(apply, "ceil"),
    "ln": _log,
    "log10": lambda x: _logarithm(x, const(10)),
    "log2": lambda x: _logarithm(x, const(2)),
    "sign": _sign,
    "factorial": _factorial,
    "tan": lambda x: _sin(x) / _cos(x),
    "sec": lambda x: 1 / _cos(x),
    "csc": lambda x: 1 / _sin(x),
    "cot": lambda x: _cos(x) / _sin(x),
    "sinh": lambda x: _tanh(x) * _cosh(x),
    "cosh": _cosh,
    "sech": lambda x: 1 / _cosh(x),
    "csch": lambda x: 1 / (_tanh(x) * _cosh(x)),
    "coth": lambda x: 1 / _tanh(x),
    "arcsin": _arcsin,
    "arccos": _arccos,
    "arctan": _atan,
    "arcsec": lambda x: _arccos(1 / x),
    "arccsc": lambda x: _arcsin(1 / x),
    "arccot": lambda x: _atan(1 / x),
    "arcsinh": _arcsinh,
    "arccosh": _arccosh,
    "arctanh": _arctanh,
    "arcsech": lambda x: _arccosh(1 / x),
    "arccsch": lambda x: _arcsinh(1 / x),
    "arccoth": lambda x: _arctanh(1 / x),
}
_OTHERS: dict[str, Any] = {
    "plus": lambda *args: total(args),
    "times": _folded("mul", ONE),
    "minus": lambda a, b=None: -a if b is None else a - b,
    "divide": lambda a, b: a / b if b is not ZERO else a * math.inf if a is not ZERO else UNDEFINED,
    "power": lambda a, b: apply("pow", a, b),
    "root": lambda degree, x: _sqrt(x) if degree is const(2) else apply("pow", x, 1 / degree),
    "log": lambda base, x: _logarithm(x, base),
    "quotient": _quotient,
    "rem": lambda a, b: a - b * _quotient(a, b),
    "min": _folded("min", UNDEFINED),
    "max": _folded("max", UNDEFINED),
    "piecewise": _piecewise,
    "and": _logical("and", ONE),
    "or": _logical("or", ZERO),
    "xor": lambda *args: reduce(lambda a, b: apply("ne", _not(a), _not(b)), args, ZERO),
    "implies": lambda a, b: apply("or", _not(a), b),
    "eq": _chained("eq"),
    "neq": lambda a, b: apply("ne", a, b),
    "lt": _chained("lt"),
    "leq": _chained("le"),
    "gt": _chained("lt", reverse=True),
    "geq": _chained("le", reverse=True),
}


def call(name: str, args: Sequence[Expr]) -> Expr:
    """The function of this name in MathML, at the arguments."""
    if name in _OF_ONE and len(args) == 1:
        return _OF_ONE[name](*args)
    if name not in _OF_ONE and name not in _OTHERS:
        raise InputError(f"the function '{name}' is not supported.")
    try:
        signature(_OTHERS[name]).bind(*args)
    except (KeyError, TypeError):
        raise InputError(f"'{name}' cannot take {len(args)} argument(s).") from None
    function: Callable[..., Expr] = _OTHERS[name]
    return function(*args)
