"""R0 as a formula. Every step is bounded by size, and a formula is given only if it matches the number."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import sympy

from episwarm.analysis.equilibria.settling import totals_of
from episwarm.analysis.formula.tidying import Parts, tidied
from episwarm.analysis.reproduction.disease_free import constant_r0, disease_free
from episwarm.analysis.reproduction.next_generation import NextGeneration
from episwarm.analysis.reproduction.r0 import Threshold
from episwarm.analysis.vector_field import VectorField
from episwarm.model.calculus import gradient
from episwarm.model.graph import ONE, ZERO, Expr, apply, const, names_in, replace, symbol, total, walk
from episwarm.model.line_breaking import LINE, lines, stacked
from episwarm.model.program import evaluate
from episwarm.model.symbolic import as_latex, as_text, from_sympy, latex_name, readable, to_sympy

_MOST_STATES = 16
_LONGEST_TEXT = 500
Matrix = list[list[Expr]]
Checks = Sequence[tuple[Mapping[str, float], float]]  # values, and the number that a formula must give at them


@dataclass(frozen=True)
class Formula:
    text: str  # in one piece
    parts: Mapping[str, str]  # R0, and then each name that it brings in
    latex: str  # what follows "R_0 =", with those definitions, in lines that fit a page
    states: tuple[str, ...]  # those that stand in it for their disease-free values


@dataclass(frozen=True)
class Entry:
    """One that is not zero, of F or V."""

    matrix: str
    row: str
    column: str
    value: float
    text: str | None = None
    latex: str | None = None


def formulas(
    outbreak: NextGeneration, values: Mapping[str, float], parameters: Sequence[str], found: Threshold
) -> tuple[Formula | None, tuple[Entry, ...]]:
    if found.matrices is None:
        return None, ()
    if max(len(outbreak.infected), len(outbreak.healthy)) > _MOST_STATES:
        return None, _entries(outbreak, found, None)
    # A formula that is right only by a coincidence of the given values fails at these.
    rng = np.random.default_rng(0)
    other = {**values, **{name: values[name] * rng.uniform(0.9, 0.99) or 1e-3 for name in parameters}}
    there = disease_free(outbreak, other)
    free, [r0] = {name: float(x[0]) for name, x in there.state.items()}, constant_r0(outbreak, other, there)
    checks = [({**values, **found.free}, found.r0), ({**other, **free}, r0)]
    constants = {symbol(name): const(values[name]) for name in values.keys() - set(parameters)}
    empty = {symbol(name): ZERO for name in free if not any(at[name] for at, _ in checks)}
    slopes = [[gradient(rate, outbreak.infected) for rate in rates] for rates in (outbreak.new, outbreak.leaving)]
    new, leaving = ([list(replace(row, constants | empty)) for row in matrix] for matrix in slopes)
    known = {}
    for state, value in _disease_free(outbreak, found, checks[1][0]).items():
        [value], expected = replace([value], constants), [(at, at[state.value]) for at, _ in checks]
        if readable(value) and _agrees(value, expected):
            known[state] = from_sympy(tidied(to_sympy(value)))
    options = sorted(_options(new, leaving, known, checks), key=lambda parts: _clumsiness(parts, free))
    best = next(
        (one for one in options if one.length <= _LONGEST_TEXT and _agrees(from_sympy(one.whole), checks)), None
    )
    return _written(best, [*values, *free], free) if best else None, _entries(outbreak, found, (new, leaving))


def _options(new: Matrix, leaving: Matrix, known: Mapping[Expr, Expr], checks: Checks) -> Iterator[Parts]:
    """With each state's whole rate of leaving kept in one piece, as authors keep it; a few may also cancel."""
    sums = [row[i] for i, row in enumerate(leaving) if readable(row[i]) and tidied(to_sympy(row[i])).is_Add]
    for kept in dict.fromkeys([tuple(dict.fromkeys(sums)), *[()] * (len(sums) <= 2)][::-1]):
        meant = {symbol(f"k {i}"): rate for i, rate in enumerate(kept)}
        names = {rate: name for name, rate in meant.items()}
        exits = [[names.get(x, x) if i == j else x for j, x in enumerate(row)] for i, row in enumerate(leaving)]
        at = {**checks[1][0], **{name.value: evaluate([rate], checks[1][0])[0] for name, rate in meant.items()}}
        for shape, pieces in _radii(_generation(new, exits, at)):
            if readable(*pieces.values()) and _agrees(replace(replace([shape], pieces), meant)[0], checks):
                yield from _tidy_forms(shape, pieces, meant, known)
                break


def _tidy_forms(
    shape: Expr, pieces: Mapping[Expr, Expr], rates: Mapping[Expr, Expr], known: Mapping[Expr, Expr]
) -> Iterator[Parts]:
    """The states that are `known` at the disease-free state are written out, or else named."""
    meant = {**dict(zip(rates, replace(list(rates.values()), known), strict=True)), **known}
    letters = {name: "k" if name in rates else re.sub(r"\W+", "", name.value) + "_" for name in meant}
    dummies = {to_sympy(name): sympy.Dummy(letter, real=True) for name, letter in letters.items()}
    defined = {dummies[to_sympy(name)]: tidied(to_sympy(x)) for name, x in meant.items() if readable(x)}
    as_found = tuple(pieces.values())
    in_states = as_found
    if not known.keys().isdisjoint(walk(as_found)):
        in_states = tuple(from_sympy(tidied(to_sympy(piece))) for piece in as_found)
    for forms in dict.fromkeys([replace(as_found, known), replace(in_states, known), in_states]):
        if readable(*forms) and len(defined) == len(meant):
            tidy = [tidied(to_sympy(form).xreplace(dummies)) for form in forms]
            # The root of a square: the checks tell if its bars may go.
            for one in dict.fromkeys([tuple(tidy), tuple(form.replace(sympy.Abs, sympy.Id) for form in tidy)]):
                own = [sympy.Dummy("A", real=True) for _ in one]
                main = to_sympy(shape).xreplace(dict(zip(map(to_sympy, pieces), own, strict=True)))
                yield Parts(main, dict(zip(own, one, strict=True)) | defined)


def _clumsiness(parts: Parts, states: Collection[str]) -> tuple[bool, int]:
    return any(name.name in states for name in parts.whole.free_symbols), parts.length


def _written(parts: Parts, taken: Collection[str], states: Collection[str]) -> Formula:
    named = parts.named(taken)
    main, whole = _halved_once(named.pop(None)), _halved_once(parts.whole)
    rows = lines(as_latex(main), LINE - 30)
    for name, expr in named.items():
        rows += lines(f"{latex_name(name.name)} = {as_latex(expr)}", LINE - 30)
    return Formula(
        text=as_text(whole),
        parts={"R0": as_text(main)} | {name.name: as_text(expr) for name, expr in named.items()},
        latex=stacked(rows) if len(rows) > 1 else rows[0],
        states=tuple(name for name in names_in(from_sympy(parts.whole)) if name in states),
    )


def _halved_once(expr: Any) -> Any:
    """(a + b) / 2, which SymPy multiplies out."""
    if expr.is_Add and all(term.as_coeff_Mul()[0] == sympy.S.Half for term in expr.args):
        return sympy.Mul(sympy.S.Half, 2 * expr, evaluate=False)
    return expr


def _entries(outbreak: NextGeneration, found: Threshold, symbols: Sequence[Matrix] | None) -> tuple[Entry, ...]:
    entries, states = [], outbreak.infected
    for k, matrix in enumerate(found.matrices or ()):
        for i, j in np.argwhere(matrix).tolist() if len(matrix) <= 100 else ():
            shown = tidied(to_sympy(symbols[k][i][j])) if symbols and readable(symbols[k][i][j]) else None
            written = () if shown is None else (as_text(shown), as_latex(shown))
            entries.append(Entry("FV"[k], states[i], states[j], float(matrix[i, j]), *written))
    return tuple(entries)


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


def _disease_free(outbreak: NextGeneration, free: Threshold, at: Mapping[str, float]) -> dict[Expr, Expr]:
    """The state in terms of the parameters, supposing that the rates, or those a head, are linear in it. The checks
    tell if they are not.
    """
    names = [name for name in outbreak.healthy if at[name] or free.free[name]]
    if not free.is_equilibrium:
        return {symbol(name): outbreak.start[name] for name in names}
    zero = dict.fromkeys(map(symbol, names), ZERO)
    empty = {symbol(name): ZERO for name in outbreak.healthy if name not in names}
    rates = replace([outbreak.healthy[name] for name in names], empty)
    field = VectorField(rates, names, at)
    linear = [_a_head(rate, name, names) for rate, name in zip(rates, names, strict=True)]
    matrix = [list(gradient(rate, names)) for rate in linear]
    right = [[-inflow] for inflow in replace(linear, zero)]
    totals = totals_of(field, np.array([at[name] for name in names])).plain
    taken = (np.abs(totals) > 1e-9).sum(axis=0) == 1
    for row in totals.round(9):  # Each conserved total takes the place of one state's rate.
        k = int(np.argmax(np.abs(row) * taken))
        matrix[k] = [const(weight) for weight in row]
        right[k] = [total(weight * outbreak.start[name] for weight, name in zip(matrix[k], names, strict=True))]
    found = {name: row[0] for name, row in zip(names, _solved(matrix, right, at), strict=True)}
    return {symbol(name): value for name, value in found.items() if set(names).isdisjoint(names_in(value))}


def _a_head(rate: Expr, state: str, states: Sequence[str]) -> Expr:
    """r (1 - S / K) for r S (1 - S / K)."""
    bends = not set(states).isdisjoint(names_in(*gradient(rate, states)))
    if not (bends and readable(rate) and replace([rate], {symbol(state): ZERO})[0] is ZERO):
        return rate
    return from_sympy(sympy.factor_terms(to_sympy(rate)) / to_sympy(symbol(state)))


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


def _radii(generation: Matrix) -> Iterator[tuple[Expr, dict[Expr, Expr]]]:
    """What the spectral radius is if the matrix has rank 1, alternates two hosts, is triangular, or has rank 2.

    Each is a shape, and the pieces that stand in it. A piece is tidied by itself.
    """
    diagonal = [row[i] for i, row in enumerate(generation)]
    pairs = [(i, j) for i in range(len(generation)) for j in range(i)]
    across = total(generation[i][j] * generation[j][i] for i, j in pairs)
    a, b, c = (symbol(f"piece {i}") for i in range(3))
    yield a, {a: total(diagonal)}
    yield a, {a: apply("sqrt", across)}
    if own := list(dict.fromkeys(entry for entry in diagonal if entry is not ZERO)):
        yield a, {a: reduce(lambda x, y: apply("max", x, y), own)}
    if len(diagonal) == 2 and ZERO not in diagonal:
        yield (a + b + apply("sqrt", (a - b) * (a - b) + 4 * c)) / 2, {a: diagonal[0], b: diagonal[1], c: across}
    minors = across - total(diagonal[i] * diagonal[j] for i, j in pairs)
    yield (a + apply("sqrt", a * a + 4 * b)) / 2, {a: total(diagonal), b: minors}
