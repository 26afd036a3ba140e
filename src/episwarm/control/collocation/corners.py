"""Take the corners of min, max and abs out of a problem, since Newton's method stalls at them.

Each is |d| for some d. That becomes p + q, for two new unknowns p, q > 0 with p - q = d and p q = r² / 4. Then
p + q = √(d² + r²), which tends to |d| as the radius r shrinks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from episwarm.control.problem import Dynamics
from episwarm.model.graph import Expr, depending, rebuild, symbol, walk


@dataclass(frozen=True)
class Corners:
    roots: tuple[Expr, ...]
    names: tuple[str, ...]  # the symbol for each |d|
    gaps: tuple[Expr, ...]  # each d, with the corners inside it taken out
    exact_gaps: tuple[Expr, ...]


def without_corners(roots: Sequence[Expr], dynamics: Dynamics) -> Corners:
    """Only a corner that the plan can move counts; one in time alone is a break of the mesh."""
    moving = depending(roots, {*dynamics.states, *dynamics.controls}.__contains__)
    done: dict[Expr, Expr] = {}
    names, gaps, exact = list[str](), list[Expr](), list[Expr]()
    for expr in walk(roots):
        args = [done[arg] for arg in expr.args]
        if expr in moving and expr.op in ("min", "max", "abs"):
            names.append(f":corner{len(names)}")
            for found, parts in ((gaps, args), (exact, expr.args)):
                found.append(parts[0] if expr.op == "abs" else parts[0] - parts[1])
            size = symbol(names[-1])
            done[expr] = size if expr.op == "abs" else (args[0] + args[1] + (size if expr.op == "max" else -size)) / 2
        else:
            done[expr] = rebuild(expr, args)
    return Corners(tuple(done[root] for root in roots), tuple(names), tuple(gaps), tuple(exact))
