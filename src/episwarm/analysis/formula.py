"""R0 as a formula. Every step is bounded by size, and a formula is given only if it matches the number."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from episwarm.analysis.next_generation import NextGeneration
from episwarm.analysis.spectral import radius
from episwarm.analysis.threshold import DiseaseFree, disease_free, linearised
from episwarm.errors import ComputationError
from episwarm.model.calculus import gradient
from episwarm.model.graph import ONE, ZERO, Expr, apply, const, names_in, replace, symbol, total
from episwarm.model.program import evaluate
from episwarm.model.symbolic import as_latex, as_text, from_sympy, readable, to_sympy

_MOST_STATES = 12
_MOST_MONOMIALS = 400
_LONGEST_TEXT = 400
Matrix = list[list[Expr]]
Checks = Sequence[tuple[Mapping[str, float], float]]  # values, and the number that a formula must give at them


@dataclass(frozen=True)
class Formula:
    text: str
    latex: str
    states: tuple[str, ...]  # those that stand in it for their disease-free values


def r0_formula(
    outbreak: NextGeneration, values: Mapping[str, float], parameters: Sequence[str], free: DiseaseFree, r0: float
) -> Formula | None:
    if max(len(outbreak.infected), len(outbreak.healthy)) > _MOST_STATES:
        return None
    # A formula that is right only by a coincidence of the given values fails at these.
    rng = np.random.default_rng(0)
    other = {**values, **{name: values[name] * rng.uniform(0.9, 0.99) or 1e-3 for name in parameters}}
    try:
        checks = [({**values, **free.state}, r0), _number(outbreak, other)]
    except ComputationError:
        return None
    constants = {symbol(name): const(values[name]) for name in values.keys() - set(parameters)}
    nobody = dict.fromkeys(map(symbol, outbreak.infected), ZERO)
    matrices = [[gradient(rate, outbreak.infected) for rate in rates] for rates in (outbreak.new, outbreak.leaving)]
    empty = {symbol(name): ZERO for name in free.state if not any(at[name] for at, _ in checks)}
    new, leaving = ([list(replace(row, constants | nobody | empty)) for row in matrix] for matrix in matrices)
    radii = _radii(_generation(new, leaving, checks[1][0]))
    in_states = next((one for one in radii if readable(one) and _agrees(one, checks)), None)
    if in_states is None:
        return None
    known = {}
    for state, value in _disease_free(outbreak, free, checks[1][0]).items():
        [value], expected = replace([value], constants), [(at, at[state.value]) for at, _ in checks]
        if state.value in names_in(in_states) and readable(value) and _agrees(value, expected):
            known[state] = from_sympy(_tidied(to_sympy(value)))
    both = [in_states, from_sympy(_tidied(to_sympy(in_states)))]
    return _shortest(replace(both, known), checks, free) or _shortest(both, checks, free)


def _shortest(forms: Sequence[Expr], checks: Checks, free: DiseaseFree) -> Formula | None:
    tidied = [_tidied(to_sympy(form)) for form in forms if readable(form) and _agrees(form, checks)]
    # The root of a square: the checks tell if its bars may go.
    tidied += [form.replace(sympy.Abs, sympy.Id) for form in tidied]
    for tidy in sorted(tidied, key=lambda form: len(as_text(form))):
        if len(text := as_text(tidy)) <= _LONGEST_TEXT and _agrees(shown := from_sympy(tidy), checks):
            return Formula(text, as_latex(tidy), tuple(name for name in names_in(shown) if name in free.state))
    return None


def _number(outbreak: NextGeneration, values: Mapping[str, float]) -> tuple[dict[str, float], float]:
    at = {**values, **disease_free(outbreak, values).state}
    return at, radius(*linearised(outbreak, at))


def _agrees(formula: Expr, checks: Checks) -> bool:
    return all(math.isclose(evaluate([formula], at)[0], r0, rel_tol=1e-8) for at, r0 in checks)


def _solved(matrix: Matrix, right: Matrix, at: Mapping[str, float]) -> Matrix:
    """matrix⁻¹ right, by Gauss-Jordan elimination on the graph, which shares what SymPy would copy."""
    rows = [[*a, *b] for a, b in zip(matrix, right, strict=True)]
    for k in range(size := len(rows)):
        sizes = np.nan_to_num(np.abs(evaluate([row[k] for row in rows[k:]], at)))
        best = k + int(np.argmax(sizes > 1e-9 * sizes.max()))
        rows[k], rows[best] = rows[best], rows[k]
        rows[k] = [ONE if j == k else entry / rows[k][k] for j, entry in enumerate(rows[k])]
        for i in (i for i in range(size) if i != k):
            rows[i] = [entry - rows[i][k] * pivot for entry, pivot in zip(rows[i], rows[k], strict=True)]
    return [row[size:] for row in rows]


def _disease_free(outbreak: NextGeneration, free: DiseaseFree, at: Mapping[str, float]) -> dict[Expr, Expr]:
    """The state in terms of the parameters, supposing that the rates are linear in it; the checks tell if not."""
    names = list(outbreak.healthy)
    if not free.is_equilibrium:
        return {symbol(name): outbreak.start[name] for name in names}
    zero = dict.fromkeys(map(symbol, names), ZERO)
    matrix = [list(gradient(rate, names)) for rate in outbreak.healthy.values()]
    right = [[-inflow] for inflow in replace(list(outbreak.healthy.values()), zero)]
    totals = free.totals.conserved.copy()
    for i in range(len(totals)):  # Each conserved total takes the place of one state's rate.
        totals[i] /= totals[i, np.argmax(np.abs(totals[i]).round(6))]
        totals -= np.outer(totals[:, np.argmax(np.abs(totals[i]).round(6))] * (np.arange(len(totals)) != i), totals[i])
    taken = (np.abs(totals) > 1e-9).sum(axis=0) == 1
    for row in totals.round(9):
        k = int(np.argmax(np.abs(row) * taken))
        matrix[k] = [const(weight) for weight in row]
        right[k] = [total(weight * outbreak.start[name] for weight, name in zip(matrix[k], names, strict=True))]
    found = {name: row[0] for name, row in zip(names, _solved(matrix, right, at), strict=True)}
    return {symbol(name): value for name, value in found.items() if set(names).isdisjoint(names_in(value))}


def _generation(new: Matrix, leaving: Matrix, at: Mapping[str, float]) -> Matrix:
    """F V⁻¹ among the states that infections enter."""
    live = {j for row in new for j, entry in enumerate(row) if entry is not ZERO}
    for _ in new:
        live |= {j for i in live for j, entry in enumerate(leaving[i]) if entry is not ZERO}
    kept = sorted(live)
    entered = [i for i in kept if any(entry is not ZERO for entry in new[i])]
    units = [[ONE if i == j else ZERO for j in entered] for i in kept]
    stays = _solved([[leaving[i][j] for j in kept] for i in kept], units, at)
    return [
        [total(new[i][j] * row[column] for j, row in zip(kept, stays, strict=True)) for column in range(len(entered))]
        for i in entered
    ]


def _radii(generation: Matrix) -> Iterator[Expr]:
    """What the spectral radius is if the matrix has rank 1, alternates two hosts, is triangular, or has rank 2."""
    diagonal = [row[i] for i, row in enumerate(generation)]
    pairs = [(i, j) for i in range(len(generation)) for j in range(i)]
    across = total(generation[i][j] * generation[j][i] for i, j in pairs)
    yield (trace := total(diagonal))
    yield apply("sqrt", across)
    if own := list(dict.fromkeys(entry for entry in diagonal if entry is not ZERO)):
        largest = own[0]
        for entry in own[1:]:
            largest = apply("max", largest, entry)
        yield largest
    gap = diagonal[0] - diagonal[1] if len(diagonal) == 2 else None
    square = gap * gap if gap else trace * trace - 4 * total(diagonal[i] * diagonal[j] for i, j in pairs)
    yield (trace + apply("sqrt", square + 4 * across)) / 2


def _tidied(expr: Any) -> Any:
    """Factored where that is cheap and no longer; else each part by itself."""
    if expr.is_Atom or isinstance(expr, sympy.Piecewise):
        return expr
    if expr.is_Mul and all(_is_root(part) or (part.is_number and part > 0) for part in expr.args):
        return sympy.sqrt(_tidied(expr**2), evaluate=False)  # SymPy takes numbers out from under a root.
    by_parts = expr.func(*map(_tidied, expr.args))
    if not by_parts.is_rational_function() or not sum(_monomials(by_parts)) <= _MOST_MONOMIALS:
        return by_parts
    # SymPy would scale decimals so that the first is 1.
    decimals = {number: sympy.Dummy() for number in sorted(by_parts.atoms(sympy.Float))}
    factored = sympy.factor(by_parts.xreplace(decimals)).xreplace({name: n for n, name in decimals.items()})
    return min(_unsigned(factored), _unsigned(by_parts), key=lambda form: len(as_text(form)))


def _is_root(expr: Any) -> bool:
    return bool(expr.is_Pow and expr.exp == sympy.S.Half)


def _unsigned(expr: Any) -> Any:
    """b (1 - p) for -b (p - 1)."""
    if expr.is_Mul and expr.could_extract_minus_sign():
        for part in expr.args:
            if part.is_Add and any(term.could_extract_minus_sign() for term in part.args):
                return sympy.Mul(-1, -part, *(other for other in expr.args if other is not part))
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
