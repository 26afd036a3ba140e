"""R0 and its matrices, to paste into a document that loads amsmath. Every line fits a page of A4."""

from collections.abc import Sequence

import sympy

from episwarm.analysis.formula.derivation import Entry, Formula
from episwarm.model.line_breaking import LINE, fit_to_page, width
from episwarm.model.symbolic import as_latex, latex_name

_MOST_COLUMNS = 10  # amsmath's own limit
_MOST_ENTRIES = 200


def latex_page(r0: float, formula: Formula | None, entries: Sequence[Entry], states: Sequence[str]) -> str:
    known = rf"R_0 = \rho(F V^{{-1}}) = {_number(r0)}" if entries else f"R_0 = {_number(r0)}"
    blocks = [[f"R_0 = {formula.latex}"]] if formula else []
    blocks.append([known])
    if 0 < len(entries) <= _MOST_ENTRIES:
        blocks.append([fit_to_page(r"\text{rows and columns: } " + r", \, ".join(map(latex_name, states)))])
        blocks += [_matrix(name, [one for one in entries if one.matrix == name], states) for name in "FV"]
    equations = (equation for block in blocks for equation in block)
    return "\n".join(f"\\begin{{gather*}}\n{equation}\n\\end{{gather*}}" for equation in equations) + "\n"


def _number(value: float) -> str:
    return as_latex(sympy.Float(value))


def _matrix(name: str, entries: Sequence[Entry], states: Sequence[str]) -> list[str]:
    """Whole if it fits, and otherwise the entries that are not zero."""
    cells = {(one.row, one.column): one.latex or _number(one.value) for one in entries}
    rows = [[cells.get((row, column), "0") for column in states] for row in states]
    wide = 40 + sum(10 + max(map(width, column)) for column in zip(*rows, strict=True))
    if len(states) <= _MOST_COLUMNS and wide <= LINE:
        body = " \\\\\n".join(" & ".join(row) for row in rows)
        return [f"{name} = \\begin{{pmatrix}}\n{body}\n\\end{{pmatrix}}"]
    return [fit_to_page(f"{name}_{{{latex_name(i)},{latex_name(j)}}} = {cell}") for (i, j), cell in cells.items()]
