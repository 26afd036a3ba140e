"""PEtab's formulas as expressions. Their grammar differs from a study's in its logic, and in `log(x, base)`."""

import math
import re
from collections.abc import Callable

from episwarm.errors import InputError
from episwarm.model.graph import Expr, const
from episwarm.standards.functions import call

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z_]\w*|\*\*|&&|\|\||[<>=!]=|\S", re.ASCII)
_LOGIC, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(6)
_INFIX = {
    "&&": (_LOGIC, "and"),
    "||": (_LOGIC, "or"),
    "<": (_COMPARE, "lt"),
    "<=": (_COMPARE, "leq"),
    ">": (_COMPARE, "gt"),
    ">=": (_COMPARE, "geq"),
    "==": (_COMPARE, "eq"),
    "!=": (_COMPARE, "neq"),
    "+": (_SUM, "plus"),
    "-": (_SUM, "minus"),
    "*": (_PRODUCT, "times"),
    "/": (_PRODUCT, "divide"),
    "^": (_POWER, "power"),
    "**": (_POWER, "power"),
}
_PREFIX = {"+": "plus", "-": "minus", "!": "not"}
_CONSTANTS = {"true": 1.0, "false": 0.0, "inf": math.inf}
# Version 1 wrote formulas for SymPy, whose names for some functions differ from MathML's.
_SYNONYMS = {"pow": "power", "ceil": "ceiling", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}


def parse_formula(text: str, meaning: Callable[[str], Expr]) -> Expr:
    """`meaning` gives what an id stands for."""
    tokens = ["", *reversed(_TOKEN.findall(text))]

    def expect(wanted: str) -> None:
        if tokens[-1] != wanted:
            raise unexpected()
        tokens.pop()

    def unexpected() -> InputError:
        return InputError(
            f"the formula '{text[:100]}' cannot be read at {repr(tokens[-1]) if tokens[-1] else 'its end'}."
        )

    def expression(least: int) -> Expr:
        left = operand()
        while (infix := _INFIX.get(tokens[-1])) and infix[0] >= least:
            tokens.pop()
            left = call(infix[1], [left, expression(_SIGN if infix[0] == _POWER else infix[0] + 1)])
        return left

    def operand() -> Expr:
        if not re.match(r"\.?\w|[-+!(]", tokens[-1], re.ASCII):
            raise unexpected()
        token = tokens.pop()
        if token in _PREFIX:
            return call(_PREFIX[token], [expression(_SIGN)])
        if token == "(":
            inner = expression(_LOGIC)
            expect(")")
            return inner
        if not token.isidentifier():
            return const(float(token))
        if tokens[-1] != "(":
            return const(_CONSTANTS[token.lower()]) if token.lower() in _CONSTANTS else meaning(token)
        args: list[Expr] = []
        while not args or tokens[-1] == ",":
            tokens.pop()
            args.append(expression(_LOGIC))
        expect(")")
        if token == "log":
            return call("ln" if len(args) == 1 else "log", args[::-1])
        return call(_SYNONYMS.get(token, token.lower()), args)

    whole = expression(_LOGIC)
    expect("")
    return whole
