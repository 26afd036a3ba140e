"""Text to expression, by precedence climbing. Whatever the grammar does not name is refused, and nothing is run."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import reduce
from typing import NoReturn

from episwarm.errors import InputError, choices, nearest, suggest
from episwarm.model.graph import Expr, apply, const, node, symbol

MAX_LENGTH = 10_000
MAX_DEPTH = 100

KEYWORDS = ("and", "or", "not")
# The least and the most arguments.
FUNCTIONS = {
    **dict.fromkeys(("exp", "log", "sqrt", "sin", "cos", "tanh", "atan", "abs", "floor", "ceil", "sum"), (1, 1)),
    "min": (2, MAX_LENGTH),
    "max": (2, MAX_LENGTH),
    "mod": (2, 2),
    "where": (3, 3),
}
_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 9)
_INFIX = {
    "or": (_OR, "or"),
    "and": (_AND, "and"),
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), (_COMPARE, "")),
    "+": (_SUM, "add"),
    "-": (_SUM, "sub"),
    "*": (_PRODUCT, "mul"),
    "/": (_PRODUCT, "div"),
    "@": (_PRODUCT, "matmul"),
    "^": (_POWER, "pow"),
    "**": (_POWER, "pow"),
}
_COMPARISONS = {"<": "lt", "<=": "le", "==": "eq", "!=": "ne", ">": "lt", ">=": "le"}
_TOKEN = re.compile(
    r"""(?P<date>[0-9]{4}-[0-9]{2}-[0-9]{2}(?![0-9.]) | [12][0-9]{3}-[0-9]{1,2}-[0-9]{1,2}(?![0-9.]))
      | (?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<label>"[^"]*"|'[^']*')
      | (?P<sign>\*\*|[<>=!]=|[-+*/^@<>(),\[\]])""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    column: int


def parse(text: str) -> Expr:
    """The expression as written: each name or date is a symbol, and "matmul", "sum" and "pick" await their groups."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}. Split it in [define].")
    return _Parser(text).whole()


def is_date(name: str) -> bool:
    """Whether a symbol of a parsed expression is a date. No name starts with a digit."""
    return name[:1].isdigit()


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while at < len(text):
        end = at + 1
        if match := _TOKEN.match(text, at):
            end = match.end()
            yield _Token(str(match.lastgroup), match[0], at)
        elif text[at].isidentifier():
            while end < len(text) and f"x{text[end]}".isidentifier():
                end += 1
            yield _Token("sign" if text[at:end] in KEYWORDS else "name", text[at:end], at)
        elif not text[at].isspace():
            yield _Token("stray", text[at], at)
        at = end
    yield _Token("end", "", at)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.ahead = next(self.tokens)
        self.depth = 0

    def whole(self) -> Expr:
        expr = self.expression(_OR)
        if self.ahead.kind != "end":
            self.unexpected("an operator such as + or *")
        return expr

    def expression(self, least: int) -> Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.refuse(f"the expression is nested more than {MAX_DEPTH} deep", "Split it in [define].")
        left = self.operand()
        while self.ahead.kind == "sign" and (infix := _INFIX.get(self.ahead.text)) and infix[0] >= least:
            level, op = infix
            if level == _COMPARE:
                left = self.comparisons(left)
            else:
                self.take()
                # A power groups to the right, and its exponent may carry a sign: 2^-x, a^b^c.
                left = self.make(op, left, self.expression(_SIGN if level == _POWER else level + 1))
        self.depth -= 1
        return left

    def comparisons(self, left: Expr) -> Expr:
        """`a < b < c` means `a < b and b < c`."""
        links = []
        while self.ahead.text in _COMPARISONS:
            sign = self.take().text
            right = self.expression(_SUM)
            links.append(self.make(_COMPARISONS[sign], *((right, left) if sign[0] == ">" else (left, right))))
            left = right
        return reduce(lambda a, b: self.make("and", a, b), links)

    def operand(self) -> Expr:
        if self.accept("-"):
            return self.make("neg", self.expression(_SIGN))
        if self.accept("+"):
            return self.expression(_SIGN)
        if self.accept("not"):
            return self.make("not", self.expression(_NOT))
        expr = self.atom()
        while self.accept("["):
            if self.ahead.kind != "label":
                self.unexpected('the name of a group in quotes, as in I["adults"],')
            expr = node("pick", (expr,), self.take().text[1:-1])
            self.expect("]")
        return expr

    def atom(self) -> Expr:
        if self.ahead.kind == "number":
            return self.finite(const(float(self.take().text)))
        if self.ahead.kind == "date":
            try:
                day = date(*map(int, self.ahead.text.split("-")))
            except ValueError:
                self.refuse(f"{self.ahead.text} is no date (year-month-day)", "To subtract, put spaces around the -.")
            self.take()
            return symbol(day.isoformat())
        if self.ahead.kind == "name":
            name = self.take().text
            return self.call(name) if self.ahead.text == "(" else symbol(name)
        if not self.accept("("):
            self.unexpected("a number, a name or (")
        inner = self.expression(_OR)
        self.expect(")")
        return inner

    def call(self, name: str) -> Expr:
        if name not in FUNCTIONS:
            self.refuse(f"'{name}' is not a function", self.instead_of(name))
        self.take()
        args = [self.expression(_OR)]
        while self.accept(","):
            args.append(self.expression(_OR))
        self.expect(")")
        least, most = FUNCTIONS[name]
        if not least <= len(args) <= most:
            self.refuse(f"{name} takes {least}{' or more' * (most > least)} argument(s), not {len(args)}", "")
        if name == "mod":
            return self.make("sub", args[0], self.make("mul", args[1], self.make("floor", self.make("div", *args))))
        return reduce(lambda a, b: self.make(name, a, b), args) if most > least else self.make(name, *args)

    def instead_of(self, name: str) -> str:
        rest = self.text[self.ahead.column :]
        if re.match(r"\(\s*t\s*-", rest) and not (hasattr(math, name) or (nearest(name, FUNCTIONS) and len(name) > 2)):
            return (
                f"A model cannot read an earlier value of {name}. For a waiting time of nearly fixed length, give its "
                "flow [stages]; for counts that are reported late, give [observe] a delay = { mean, stages }. "
                f"A product is written {name} * (...)."
            )
        if re.match(r"\(\s*t\s*\)", rest) and not hasattr(math, name):
            return f"For its value at time t, write just {name}."
        another = hasattr(math, name) or name == "sign"
        hint = "Did you mean 'log'?" if name == "ln" else choices(FUNCTIONS) if another else suggest(name, FUNCTIONS)
        return f"{hint} To multiply, write {name} * (...)."

    def make(self, op: str, *args: Expr) -> Expr:
        if op not in ("matmul", "sum") and all(arg.op == "const" for arg in args):
            return self.finite(apply(op, *args))
        if op == "div" and args[1].op == "const" and args[1].value == 0:
            self.refuse("this divides by zero", "")
        return node(op, args)

    def finite(self, number: Expr) -> Expr:
        if not math.isfinite(number.value):
            self.refuse("a constant is undefined or too large to evaluate (the limit is 1.8e308)", "")
        return number

    def take(self) -> _Token:
        token, self.ahead = self.ahead, next(self.tokens, self.ahead)
        return token

    def accept(self, sign: str) -> bool:
        return self.ahead.kind == "sign" and self.ahead.text == sign and bool(self.take())

    def expect(self, sign: str) -> None:
        if not self.accept(sign):
            self.unexpected(sign)

    def unexpected(self, wanted: str) -> NoReturn:
        found = "the end" if self.ahead.kind == "end" else repr(self.ahead.text[:40])
        mend = "For a remainder, write mod(a, b)." if self.ahead.text == "%" else "Expressions hold mathematics only."
        self.refuse(f"expected {wanted} but found {found}", mend)

    def refuse(self, fault: str, mend: str) -> NoReturn:
        column = self.ahead.column
        start = max(0, column - 60)
        shown = "..." * (start > 0) + self.text[start : column + 30] + "..." * (column + 30 < len(self.text))
        raise InputError(f'{fault}, near character {column + 1} of "{shown}". {mend}'.rstrip())
