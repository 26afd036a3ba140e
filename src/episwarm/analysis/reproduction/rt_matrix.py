"""The effective reproduction number: R0's matrix again, with the rates per infected person as they are at time t.

The Jacobian would not do. That of β S I / N has a term from the I in N, and with I set to 0, N would be too small.
So each rate is written as (a factor, held at its present value) × (an infected state). For SIR this gives
R0 S / N, and it gives 1 at an endemic equilibrium.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from episwarm.analysis.reproduction.spectral import ENTRIES_AT_ONCE, radii
from episwarm.analysis.vector_field import VectorField
from episwarm.arrays import Bools, Floats
from episwarm.model.calculus import jacobian
from episwarm.model.graph import ZERO, Expr, apply, depending, names_in, node, rebuild, replace, symbol, total, walk
from episwarm.model.groups import stem
from episwarm.model.system import Curve
from episwarm.model.terms import ALWAYS, clauses
from episwarm.study import Study
from episwarm.study.dynamics.infection import infection_of


def effective_r(study: Study, states: Floats, inputs: Mapping[str, Any], times: Floats) -> Floats:
    """Rt as (members, times), from `states` as (members, the system's states, times); NaN where it is undefined.

    An input is a number, or has the shape (members,) or (members, times). One that is left out has the study's value.
    """
    system, shape = study.system, (len(states), len(times))
    infection = infection_of(study, study.values)
    rates, size = dict(zip(system.states, system.rates, strict=True)), len(infection.infected)
    entering = infection.new
    new = [entering.get(state, ZERO) for state in infection.infected]
    leaving = [gain - rates[state] for gain, state in zip(new, infection.infected, strict=True)]
    needed = {name for gain in infection.infections for clause in gain.needs for name in clause}
    linear = _per_person([*new, *leaving], infection.infected, {s for s in infection.infected if stem(s) in needed})
    field = VectorField(linear, [_index_case_symbol(name).value for name in infection.infected], {})

    given = {name: np.asarray(value, dtype=np.float64) for name, value in {**study.values, **inputs}.items()}
    values = {name: value[:, None] if value.ndim == 1 else value for name, value in given.items()}
    values |= {curve.name: _along(curve, times, values) for curve in system.curves if curve.name not in values}
    values |= {"t": times, **dict(zip(system.states, states.swapaxes(0, 1), strict=True))}
    used = {name: values[name] for name in set(names_in(*linear)) - set(field.names)}
    flat = {name: np.broadcast_to(value, shape).ravel() if value.ndim else value for name, value in used.items()}
    occupied = _occupied(np.array([values[name] != 0 for name in infection.infected])).reshape(size, -1)

    found = np.empty(occupied.shape[1])
    for first in range(0, len(found), step := max(ENTRIES_AT_ONCE // (2 * size**2), 1)):
        some = slice(first, first + step)
        now = {name: value[some] if value.ndim else value for name, value in flat.items()}
        both = field(np.eye(size)[:, :, None], now, shape=(size, len(found[some])))
        _leave_out_absent(both[:size], both[size:], occupied[:, some])
        found[some] = radii(both[:size], both[size:])
    return np.where(np.isfinite(states.sum(axis=1)), found.reshape(shape), np.nan)


def _along(curve: Curve, times: Floats, values: Mapping[str, Floats]) -> Floats:
    heights = np.hstack(np.broadcast_arrays(*(np.atleast_2d(values[name]) for name in curve.inputs)))
    i, j, weight, _ = curve.pieces(times)
    return np.asarray(heights[:, i] + (heights[:, j] - heights[:, i]) * weight)


def _occupied(filled: Bools) -> Bools:
    """As (infected states, members, times). A time with nobody infected borrows the last that had any, or the first."""
    anyone = np.asarray(filled.any(axis=0))
    if anyone.all():
        return filled
    latest = np.maximum.accumulate(np.where(anyone, np.arange(anyone.shape[1]), anyone.argmax(axis=1)[:, None]), axis=1)
    return np.asarray(np.take_along_axis(filled, latest[None], axis=2) | ~anyone.any(axis=1, keepdims=True))


def _leave_out_absent(new: Floats, leaving: Floats, occupied: Bools) -> None:
    """A strain that nobody has, and that nobody's infection leads to, causes no infections."""
    partly = np.flatnonzero(~occupied.all(axis=0))
    leads, reached = (new[..., partly] != 0) | (leaving[..., partly] < 0), occupied[:, partly]
    while (more := (leads & reached).any(axis=1) & ~reached).any():
        reached |= more
    new[..., partly] *= reached
    leaving[..., partly] = np.where(reached, leaving[..., partly], np.eye(len(new))[:, :, None])


def _index_case_symbol(name: str) -> Expr:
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
            linear[expr] = _index_case_symbol(expr.value)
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
        total(weight * state(name) for name, weight in zip(slopes, weights, strict=True))
        for state in (symbol, _index_case_symbol)
    )
    # Too near 0, the ratio is all rounding, and is 1.
    return marked * apply("where", apply("lt", 1e-9, apply("abs", tangent)), expr / tangent, 1)
