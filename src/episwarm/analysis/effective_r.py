"""The effective reproduction number: R0's matrix again, with the rates per infected person as they are at time t.

The Jacobian would not do. That of β S I / N has a term from the I in N, and with I set to 0, N would be too small.
So each rate is written as (a factor, held at its present value) × (an infected state). For SIR this gives
R0 S / N, and it gives 1 at an endemic equilibrium.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from episwarm.analysis.next_generation import NextGeneration
from episwarm.analysis.threshold import radius
from episwarm.analysis.vector_field import VectorField
from episwarm.arrays import Floats
from episwarm.model.calculus import jacobian
from episwarm.model.graph import ZERO, Expr, apply, depending, node, rebuild, replace, symbol, total, walk
from episwarm.model.terms import ALWAYS, clauses

_ENTRIES_AT_ONCE = 200_000


def effective(
    outbreak: NextGeneration, new_at_start: Floats, trajectory: Mapping[str, Floats | float], count: int
) -> Floats:
    """`trajectory` has every symbol, as a number or as its values at `count` times."""
    size = len(outbreak.infected)
    drivers = {name for name, column in zip(outbreak.infected, new_at_start.T, strict=True) if column.any()}
    linear = _per_person([*outbreak.new, *outbreak.leaving], outbreak.infected, drivers)
    field = VectorField(linear, [_marked(name).value for name in outbreak.infected], trajectory)
    found: list[float] = []
    for first in range(0, count, step := max(_ENTRIES_AT_ONCE // size**2, 1)):
        times = slice(first, min(first + step, count))
        now = {name: value[times, None] for name, value in trajectory.items() if isinstance(value, np.ndarray)}
        matrices = field(np.broadcast_to(np.eye(size)[:, None], (size, times.stop - first, size)), now)
        found += [radius(both[:size], both[size:]) for both in matrices.swapaxes(0, 1)]
    return np.array(found)


def _marked(name: str) -> Expr:
    return symbol(f"one of {name}")


def _per_person(roots: Sequence[Expr], infected: Sequence[str], drivers: set[str]) -> list[Expr]:
    """Expressions that are linear in the marked states, and equal the roots when those equal the states."""
    needs = clauses(roots, {name: "driver" if name in drivers else "other" for name in infected})
    varying = depending(roots, set(infected).__contains__)
    linear: dict[Expr, Expr] = {}
    for expr in walk(roots):
        parts = [linear[arg] for arg in expr.args]
        a, b = (expr.args[0], expr.args[-1]) if expr.args else (expr, expr)
        vanishing = [arg for arg in (a, b) if ALWAYS not in needs[arg]]
        if expr not in varying:
            linear[expr] = ZERO
        elif expr.op == "symbol":
            linear[expr] = _marked(expr.value)
        elif expr.op == "mul" and vanishing:
            # In reinfection, β E I, the force of infection is what is held.
            moved = min(vanishing, key=lambda arg: all("driver" in clause for clause in needs[arg]))
            linear[expr] = linear[moved] * (b if moved is a else a)
        elif expr.op == "mul":
            linear[expr] = parts[0] * b + a * parts[1]
        elif expr.op == "div" and (vanishing[:1] == [a] or b not in varying):
            linear[expr] = parts[0] / b
        elif expr.op == "where":
            linear[expr] = apply("where", a, *parts[1:])
        elif expr.op in ("matvec", "item"):
            linear[expr] = node(expr.op, tuple(parts), expr.value)
        elif expr.op in ("add", "neg") or (expr.op == "sub" and (vanishing or ALWAYS in needs[expr])):
            linear[expr] = rebuild(expr, parts)
        else:
            linear[expr] = ZERO if ALWAYS in needs[expr] else _shared_out(expr, infected)
    return [linear[root] for root in roots]


def _shared_out(expr: Expr, infected: Sequence[str]) -> Expr:
    """A rate such as 1 - exp(-β I), shared among the infected states as it is when they are few."""
    [slopes] = jacobian([expr], infected)
    weights = replace(list(slopes.values()), dict.fromkeys(map(symbol, infected), ZERO))
    tangent, marked = (
        total(weight * state(name) for name, weight in zip(slopes, weights, strict=True)) for state in (symbol, _marked)
    )
    # Too near 0, the ratio is all rounding, and is 1.
    return marked * apply("where", apply("lt", 1e-9, apply("abs", tangent)), expr / tangent, 1)
