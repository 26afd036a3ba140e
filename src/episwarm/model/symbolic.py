"""Expressions for people to read, by way of SymPy. Its objects are built node by node, never from text."""

import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from episwarm.model.arithmetic import OPERATORS, Operations
from episwarm.model.graph import Expr, apply, const, names_in, symbol, walk
from episwarm.model.program import program, written_out

_READABLE_NODES = 400
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_LETTERS = {name: f"\\{name}" for name in _GREEK.split()}
_LETTERS |= {
    unicodedata.lookup(
        f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER {name.upper().replace('MB', 'M')}"
    ): tex
    for name, tex in _LETTERS.items()
} | {"µ": r"\mu"}
_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}"} | {sign: f"\\{sign}" for sign in "&%$#_{}"}


def readable(*exprs: Expr) -> bool:
    """Whether each, written out with nothing shared, is short enough to show."""
    size: dict[Expr, int] = {}
    for expr in walk(exprs):
        size[expr] = min(1 + sum(size[arg] for arg in expr.args), _READABLE_NODES + 1)
    return all(size[expr] <= _READABLE_NODES for expr in exprs)


def _number(value: float) -> Any:
    """Whole numbers and simple fractions that have no short decimal form stay exact."""
    if value != value or abs(value) > 1e15:
        return sympy.Float(value)
    ratio = Fraction(value).limit_denominator(12)
    exact = float(ratio) == value and ratio.denominator not in (5, 10)
    return sympy.Rational(ratio.numerator, ratio.denominator) if exact else sympy.Float(value)


def _truth(value: Any) -> Any:
    """The condition that a number stands for."""
    if isinstance(value, sympy.Piecewise) and [piece.expr for piece in value.args] == [1, 0]:
        return value.args[0].cond
    return sympy.Ne(value, 0)


def _indicator(condition: Any) -> Any:
    return sympy.Piecewise((1, condition), (0, True))


def _power(base: Any, exponent: Any) -> Any:
    # SymPy would work out 9^(9^9) to the last digit.
    return base ** (
        sympy.Float(exponent) if exponent.is_Number and exponent.is_finite and abs(exponent) > 64 else exponent
    )


class MatrixProduct(sympy.Function):  # type: ignore[misc]
    """This and the next two show an expression over groups as it was written."""


class GroupSum(sympy.Function):  # type: ignore[misc]
    pass


class InGroup(sympy.Function):  # type: ignore[misc]
    pass


_SYMPY: Operations = {
    "matmul": MatrixProduct,
    "sum": GroupSum,
    "pick": lambda group, value: InGroup(value, sympy.Symbol(f"[{group}]")),
    **OPERATORS,
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "atan")},
    "const": _number,
    "matvec": lambda matrix, *vector: [sympy.Add(row) for row in written_out(matrix, *vector)],
    "pow": _power,
    "abs": sympy.Abs,
    "floor": sympy.floor,
    "ceil": sympy.ceiling,
    "min": lambda a, b: sympy.Min(a, b, evaluate=False),
    "max": lambda a, b: sympy.Max(a, b, evaluate=False),
    "lt": lambda a, b: _indicator(sympy.Lt(a, b)),
    "le": lambda a, b: _indicator(sympy.Le(a, b)),
    "eq": lambda a, b: _indicator(sympy.Eq(a, b)),
    "ne": lambda a, b: _indicator(sympy.Ne(a, b)),
    "and": lambda a, b: _indicator(sympy.And(_truth(a), _truth(b))),
    "or": lambda a, b: _indicator(sympy.Or(_truth(a), _truth(b))),
    "not": lambda a: _indicator(sympy.Not(_truth(a))),
    "where": lambda test, a, b: sympy.Piecewise((a, _truth(test)), (b, True)),
}


def to_sympy(expr: Expr) -> Any:
    """Ask `readable` first: SymPy shares nothing."""
    names = names_in(expr)
    return program([expr], names, _SYMPY)([sympy.Symbol(name, real=True) for name in names])[0]


_OPS = {"Add": "add", "Mul": "mul", "Pow": "pow", "Abs": "abs", "Min": "min", "Max": "max", "And": "and", "Or": "or"}
_OPS |= {"Not": "not", "StrictLessThan": "lt", "LessThan": "le", "Equality": "eq", "Unequality": "ne"}
_OPS |= {"ceiling": "ceil"}


def from_sympy(expr: Any) -> Expr:
    if expr.is_Symbol:
        return symbol(expr.name)
    if expr in (sympy.true, sympy.false):
        return const(bool(expr))
    if expr.is_number:
        return const(float(expr))
    if isinstance(expr, sympy.Piecewise):
        pieces = [(from_sympy(piece.cond), from_sympy(piece.expr)) for piece in reversed(expr.args)]
        return reduce(lambda rest, piece: apply("where", *piece, rest), pieces, const(float("nan")))
    if isinstance(expr, sympy.StrictGreaterThan | sympy.GreaterThan):
        expr = expr.reversed
    op, args = _OPS.get(type(expr).__name__, type(expr).__name__), [from_sympy(arg) for arg in expr.args]
    return apply(op, *args) if len(args) == 1 else reduce(lambda a, b: apply(op, a, b), args)


class _GainsFirst:
    """b - a, and not -a + b."""

    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        return sorted(expr.as_ordered_terms(order=order), key=lambda term: bool(term.could_extract_minus_sign()))


class _Text(_GainsFirst, StrPrinter):  # type: ignore[misc]
    """In the notation of study files."""

    def _print_Float(self, expr: Any) -> str:
        return f"{float(expr):.10g}"

    def _print_Piecewise(self, expr: Any) -> str:
        *pieces, last = expr.args
        opened = "".join(f"where({self._print(piece.cond)}, {self._print(piece.expr)}, " for piece in pieces)
        return f"{opened}{self._print(last.expr)}{')' * len(pieces)}"

    def _print_ceiling(self, expr: Any) -> str:
        return f"ceil({self._print(expr.args[0])})"

    def _call(self, expr: Any) -> str:
        return f"{type(expr).__name__.lower()}({self.stringify(expr.args, ', ')})"

    def _joined(self, expr: Any) -> str:
        return f" {type(expr).__name__.lower()} ".join(f"({self._print(arg)})" for arg in expr.args)

    _print_Min = _print_Max = _print_Abs = _print_Not = _call
    _print_And = _print_Or = _joined


class _Latex(_GainsFirst, LatexPrinter):  # type: ignore[misc]
    def _print_Float(self, expr: Any) -> str:
        digits, _, exponent = f"{float(expr):.6g}".partition("e")
        return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits

    def _print_Mul(self, expr: Any) -> str:
        """A sum of fractions stands beside a fraction, and not on top of it."""
        sums = [part for part in expr.args if part.is_Add and any(map(_is_fraction, part.args))]
        rest = sympy.Mul(*(part for part in expr.args if part not in sums))
        if not sums or not _is_fraction(rest):
            return str(super()._print_Mul(expr))
        return r"\,".join([self._print(rest), *map(self._factor, sums)])

    def _factor(self, expr: Any) -> str:
        return str(self._print(expr)) if not expr.is_Add else rf"\left({self._print(expr)}\right)"

    def _raised(self, text: str, exp: str | None) -> str:
        return rf"\left({text}\right)" + f"^{{{exp}}}" * bool(exp)

    def _print_MatrixProduct(self, expr: Any, exp: str | None = None) -> str:
        return self._raised(r" \cdot ".join(map(self._factor, expr.args)), exp)

    def _print_GroupSum(self, expr: Any, exp: str | None = None) -> str:
        return r"\Sigma" + self._raised(self._print(expr.args[0]), exp)

    def _print_InGroup(self, expr: Any, exp: str | None = None) -> str:
        return f"{{{self._factor(expr.args[0])}}}_{{{latex_text(expr.args[1].name[1:-1])}}}" + f"^{{{exp}}}" * bool(exp)


def _is_fraction(expr: Any) -> bool:
    return any(part.is_Pow and part.exp.is_negative for part in sympy.Mul.make_args(expr))


def as_text(expr: Any) -> str:
    return str(_Text().doprint(expr)).replace("**", "^")


def as_latex(expr: Any, names: Mapping[str, str] | None = None) -> str:
    """`names` gives the LaTeX of symbols that are not the user's."""
    spelt = {one: (names or {}).get(one.name) or latex_name(one.name) for one in expr.free_symbols}
    return str(_Latex({"symbol_names": spelt, "mul_symbol": r"\,"}).doprint(expr))


def latex_text(text: str) -> str:
    """Any text, so that LaTeX's mathematics mode shows it and does nothing else."""
    return r"\text{" + "".join(_ESCAPES.get(sign, sign if sign.isprintable() else " ") for sign in text) + "}"


def latex_name(name: str) -> str:
    """`beta_h` as β with h below; digits at the end, and a group in brackets, go below too."""
    stem, bracket, group = name.partition("[")
    head, *below = stem.split("_") if all(stem.split("_")) else [stem]
    if found := re.fullmatch(r"(\D+)([0-9]+)", head):
        head, below = found[1], [found[2], *below]
    if len(head) > 2 and head not in _LETTERS:
        head, below = stem, []  # A word is kept whole.
    lowered = [*map(_word, below), *([latex_text(group[:-1].replace("][", ", "))] if bracket else [])]
    return _word(head) + f"_{{{','.join(lowered)}}}" * bool(lowered)


def _word(word: str) -> str:
    if word in _LETTERS or (word.isascii() and (word.isdecimal() or (len(word) == 1 and word.isalpha()))):
        return _LETTERS.get(word, word)
    return rf"\mathit{{{word}}}" if word.isascii() and word.isalnum() else latex_text(word)
