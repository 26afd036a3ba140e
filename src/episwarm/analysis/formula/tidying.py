"""A formula as an author would write it: factored, with what recurs named once, and in parts that each fit a line."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from itertools import count
from typing import Any

import sympy

from episwarm.model.line_breaking import LINE, width
from episwarm.model.symbolic import as_latex, as_text, latex_name

_MOST_MONOMIALS = 400
_MOST_PARTS = 16
_ROOM = LINE - 40  # after "R_0 ="


class Parts:
    """A formula, `main`, and the definitions of the names that it brings in."""

    def __init__(self, main: Any, defined: Mapping[Any, Any]) -> None:
        self.main, self.defined = main, dict(defined)
        for name in list(self.defined):
            uses, expr = self._counts()[name], self.defined[name]
            if uses == 0 or (uses == 1 and name.name == "k") or name == self.main or len(as_text(expr)) < 5:
                self._replace(name, self.defined.pop(name))
        if isinstance(self.main, sympy.Max):
            for strain in (arg for arg in self.main.args if not arg.is_Atom):
                self._name(strain, "R")
        while len(self.defined) < _MOST_PARTS and (part := self._recurring() or self._too_wide()) is not None:
            self._name(part, "k" if _is_sum_of_rates(part) else "A")

    @property
    def whole(self) -> Any:
        found = self.main
        while found.free_symbols & self.defined.keys():
            found = _substituted(found, self.defined)
        return found

    @property
    def length(self) -> int:
        """In characters."""
        return sum(len(as_text(expr)) for expr in self._all()) + 4 * len(self.defined)

    def named(self, taken: Collection[str]) -> dict[Any, Any]:
        """The main formula, under None, and then the definitions, with names that look like none of those `taken`."""
        spelt, order = {latex_name(name) for name in taken}, list[Any]()
        for expr in (queue := [self.main]):
            met = sorted(expr.free_symbols & self.defined.keys() - set(order), key=list(self.defined).index)
            order += met
            queue += [self.defined[name] for name in met]
        names: dict[Any, Any] = {}
        for name in order:
            letters = {"k": "kKcq", "A": "ABCQ", "R": ("R", "Rs")}.get(name.name, ())
            letter = next((x for x in letters if not any(f"{x}_{{{i}}}" in spelt for i in range(1, 4))), name.name)
            given = {symbol.name for symbol in names.values()}
            options = (f"{letter}{i}" for i in count(bool(letters)))
            free = next(text for text in options if latex_name(text) not in spelt and text not in given)
            names[name] = sympy.Symbol(free, real=True)
        return {None: _substituted(self.main, names)} | {names[x]: _substituted(self.defined[x], names) for x in order}

    def _all(self) -> list[Any]:
        return [self.main, *self.defined.values()]

    def _counts(self) -> Counter[Any]:
        return Counter(part for expr in self._all() for part in sympy.preorder_traversal(expr))

    def _replace(self, old: Any, new: Any) -> None:
        self.main = _substituted(self.main, {old: new})
        self.defined = {name: _substituted(expr, {old: new}) for name, expr in self.defined.items()}

    def _name(self, part: Any, letter: str) -> None:
        name = next((name for name, expr in self.defined.items() if expr == part), None)
        name = sympy.Dummy(letter, real=True) if name is None else name
        self._replace(part, name)
        self.defined[name] = part

    def _recurring(self) -> Any:
        """1 - p is plainer than any name for it."""
        often = [part for part, times in self._counts().items() if times > 1 and (part.is_Add or part.is_Mul)]
        worth = [part for part in often if _is_sum_of_rates(part) or len(as_text(part)) > 18]
        return max(worth, key=lambda part: (len(as_text(part)), as_text(part)), default=None)

    def _too_wide(self) -> Any:
        """The widest sum or term within a formula that would not fit a line."""
        for expr in (expr for expr in self._all() if width(as_latex(expr)) > _ROOM):
            sizes = {part: width(as_latex(part)) for part in _nameable(expr) if part != expr}
            if (widest := max(sizes, key=sizes.__getitem__, default=None)) is not None and sizes[widest] > 40:
                return widest
        return None


def _nameable(expr: Any) -> Iterator[Any]:
    for part in sympy.preorder_traversal(expr):
        if part.is_Add:
            yield part
            yield from part.args


def _substituted(expr: Any, changes: Mapping[Any, Any]) -> Any:
    """`xreplace`, but the root of a product stays one root, and a maximum keeps its order."""
    if expr in changes:
        return changes[expr]
    if not expr.args or isinstance(expr, sympy.Piecewise):
        return expr.xreplace(changes)
    args = [_substituted(arg, changes) for arg in expr.args]
    held = _is_root(expr) or isinstance(expr, sympy.Max | sympy.Min)
    return expr.func(*args, evaluate=False) if held else expr.func(*args)


def _is_sum_of_rates(expr: Any) -> bool:
    plain = all(not term.is_number and not term.could_extract_minus_sign() for term in expr.args)
    return bool(expr.is_Add and plain and expr.is_polynomial() and not any(term.has(sympy.Add) for term in expr.args))


@lru_cache(maxsize=1024)
def tidied(expr: Any) -> Any:
    """Factored where that is cheap and no longer; else each part by itself."""
    if expr.is_Atom or isinstance(expr, sympy.Piecewise):
        return expr
    if expr.is_Mul and all(_is_root(part) or (part.is_number and part > 0) for part in expr.args):
        return sympy.sqrt(tidied(expr**2), evaluate=False)  # SymPy takes numbers out from under a root.
    by_parts = expr.func(*map(tidied, expr.args))
    if not by_parts.is_rational_function() or not sum(_monomials(by_parts)) <= _MOST_MONOMIALS:
        return by_parts
    if by_parts.is_polynomial() and not any(part.has(sympy.Add) for part in by_parts.args) and _size(by_parts) < 20:
        return by_parts if by_parts.has(sympy.Float) else _unsigned(sympy.factor_terms(by_parts))
    # SymPy would scale decimals so that the first is 1.
    decimals = {number: sympy.Dummy() for number in sorted(by_parts.atoms(sympy.Float))}
    factored = sympy.factor(by_parts.xreplace(decimals)).xreplace({name: n for n, name in decimals.items()})
    forms = (factored, by_parts, sympy.factor_terms(by_parts) if not decimals else by_parts)
    return min(map(_unsigned, forms), key=_size)


def _size(expr: Any) -> int:
    """About the length of its text, which is slow to make."""
    return 2 if expr.is_Atom else sum(map(_size, expr.args)) + (len(expr.args) if expr.is_Add else -expr.is_Pow)


def _is_root(expr: Any) -> bool:
    return bool(expr.is_Pow and expr.exp == sympy.S.Half)


def _unsigned(expr: Any) -> Any:
    """b (1 - p) for -b (p - 1), above the line or below it."""
    if expr.is_Mul and expr.could_extract_minus_sign():
        for part in expr.args:
            base, power = part.as_base_exp()
            if base.is_Add and power in (1, -1) and any(term.could_extract_minus_sign() for term in base.args):
                return sympy.Mul(-1, (-base) ** power, *(other for other in expr.args if other is not part))
    return expr


def _monomials(expr: Any) -> tuple[float, float]:
    """Bounds on the number of terms above and below the line, once all is multiplied out."""
    if expr.is_Pow:
        if not (expr.exp.is_Integer and abs(expr.exp) <= 4):
            return _MOST_MONOMIALS, _MOST_MONOMIALS
        above, below = (min(count, 1e9) ** abs(int(expr.exp)) for count in _monomials(expr.base))
        return (above, below) if expr.exp > 0 else (below, above)
    above, below = float(not expr.is_Add), 1.0
    for top, bottom in map(_monomials, expr.args):
        above, below = above * bottom + top * below if expr.is_Add else above * top, below * bottom
    return above, below
