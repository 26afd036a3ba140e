"""Round the corners of min, max and abs, at which Newton's method would stall."""

from collections.abc import Sequence

from episwarm.control.problem import Dynamics
from episwarm.model.graph import Expr, apply, depending, rebuild, symbol, walk


def rounded(roots: Sequence[Expr], dynamics: Dynamics) -> tuple[list[Expr], dict[str, Expr]]:
    """The roots with |d| as √(d² + r²) wherever d depends on the plan; and for each new symbol r, its d."""
    moving = depending(roots, {*dynamics.states, *dynamics.controls}.__contains__)
    done: dict[Expr, Expr] = {}
    corners: dict[str, Expr] = {}
    for expr in walk(roots):
        args = [done[arg] for arg in expr.args]
        if expr in moving and expr.op in ("min", "max", "abs"):
            radius = symbol(f":radius{len(corners)}")
            corners[radius.value] = expr.args[0] if expr.op == "abs" else expr.args[0] - expr.args[1]
            gap = args[0] if expr.op == "abs" else args[0] - args[1]
            size = apply("sqrt", gap * gap + radius * radius)
            done[expr] = size if expr.op == "abs" else (args[0] + args[1] + (size if expr.op == "max" else -size)) / 2
        else:
            done[expr] = rebuild(expr, args)
    return [done[root] for root in roots], corners
