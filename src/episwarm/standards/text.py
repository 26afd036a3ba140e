"""Expressions as the text of a study."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from episwarm.model.graph import TIME, ZERO, Expr, walk
from episwarm.standards.network import Names

_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(9)
_INFIX = {
    "or": (_OR, "or"),
    "and": (_AND, "and"),
    "add": (_SUM, "+"),
    "sub": (_SUM, "-"),
    "mul": (_PRODUCT, "*"),
    "div": (_PRODUCT, "/"),
}
_COMPARISONS = {"lt": ("<", ">"), "le": ("<=", ">="), "eq": ("==", "=="), "ne": ("!=", "!=")}
# A part beyond these gets a name, which keeps the whole within the parser's limits.
_LONGEST, _DEEPEST = 2000, 30


class _Text(NamedTuple):
    text: str
    level: int = _ATOM  # how tightly its outermost operator binds
    depth: int = 0

    def binding(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def number(value: float) -> float | int:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


@dataclass(eq=False)
class Writer:
    """Writes expressions. Those that need names of their own on the way gather in `define` and `parameters`."""

    names: Names
    define: dict[str, Any] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    _done: dict[Expr, _Text] = field(default_factory=dict)

    def value(self, root: Expr, owner: str) -> Any:
        """A number, text, or a list with one of them for each experiment."""
        if root.op == "each":
            return [self.single(arg, owner) for arg in root.args]
        return self.single(root, owner)

    def single(self, root: Expr, owner: str) -> float | str:
        return number(root.value) if root.op == "const" and math.isfinite(root.value) else self.text(root, owner)

    def text(self, root: Expr, owner: str) -> str:
        for expr in walk([root]):
            if expr not in self._done:
                found = self._write(expr, owner)
                if len(found.text) > _LONGEST or found.depth > _DEEPEST:
                    found = self._named(f"{owner}_part", found.text)
                self._done[expr] = found
        return self._done[root].text

    def _named(self, wish: str, value: Any) -> _Text:
        name = self.names.new(wish)
        self.define[name] = value
        return _Text(name)

    def _zero(self) -> str:
        """A study's numbers are finite, so infinity and NaN are written as divisions by this parameter."""
        if not self.parameters:
            self.parameters[self.names.new("zero")] = 0
        return next(iter(self.parameters))

    def _write(self, expr: Expr, owner: str) -> _Text:
        args = [self._done[arg] for arg in expr.args]
        depth = 2 + max((arg.depth for arg in args), default=0)
        match expr.op:
            case "symbol":
                return _Text(expr.value)
            case "const" if math.isfinite(expr.value):
                return _Text(repr(number(expr.value)), _SIGN if expr.value < 0 else _ATOM)
            case "const":
                top = self._zero() if math.isnan(expr.value) else "1" if expr.value > 0 else "-1"
                return _Text(f"{top} / {self._zero()}", _PRODUCT)
            case "each":
                return self._named(f"{owner}_each", self.value(expr, owner))
            case "pick":
                return _Text(f'{args[0].binding(_ATOM)}["{expr.value}"]', _ATOM, depth)
            case "neg":
                return _Text(f"-{args[0].binding(_POWER)}", _SIGN, depth)
            case "not":
                return _Text(f"not {args[0].binding(_SUM)}", _NOT, depth)
            case "pow":
                return _Text(f"{args[0].binding(_ATOM)}^{args[1].binding(_ATOM)}", _POWER, depth)
            case op if op in _COMPARISONS:
                turned = expr.args[0].op == "const" or expr.args[1] is TIME
                left, right = (arg.binding(_SUM) for arg in (args[::-1] if turned else args))
                return _Text(f"{left} {_COMPARISONS[op][turned]} {right}", _COMPARE, depth)
            case op if op in _INFIX:
                level, sign = _INFIX[op]
                right = self._zero() if op == "div" and expr.args[1] is ZERO else args[1].binding(level + 1)
                # A long sum is read in a loop, and is not deep.
                depth = max(args[0].depth, args[1].depth + 2) if args[0].level >= level else depth
                return _Text(f"{args[0].binding(level)} {sign} {right}", level, depth)
        return _Text(f"{expr.op}({', '.join(arg.text for arg in args)})", _ATOM, depth)
