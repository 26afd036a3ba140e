"""Where no step may cross: knots, switches in t, and the peaks of anything else that varies in time alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from episwarm.arrays import Floats
from episwarm.model.arithmetic import COMPARISONS
from episwarm.model.calculus import gradient
from episwarm.model.graph import ONE, TIME, ZERO, Expr, depending, names_in, rebuild, replace, walk
from episwarm.model.program import evaluate
from episwarm.model.system import System

_SAMPLES = 20_001
_MAX_BRANCHES = 16


@dataclass(frozen=True)
class Timing:
    """`switches` are times, as expressions in the inputs: each candidate has its own.

    The rest have no closed form and are found by sampling: the zeros of `crossings` and the turning points of
    `forcings`.
    """

    switches: tuple[Expr, ...]
    crossings: tuple[Expr, ...]
    forcings: tuple[Expr, ...]


@lru_cache(maxsize=32)
def timing(system: System) -> Timing:
    roots = system.rates + system.integrals
    curves = {curve.name for curve in system.curves}
    of_state = depending(roots, set(system.states).__contains__)
    of_time = depending(roots, {"t", *curves}.__contains__) - of_state
    switches: list[Expr] = []
    crossings: list[Expr] = []
    forcings: list[Expr] = []
    for expr in walk(roots):
        if expr in of_time and expr.op in (*COMPARISONS, "min", "max", "abs"):
            gap = expr.args[0] - expr.args[1] if len(expr.args) == 2 else expr.args[0]
            lines = _lines(gap) if curves.isdisjoint(names_in(gap)) else None
            if lines is None:
                crossings.append(gap)
            else:
                switches += [-replace([line], {TIME: ZERO})[0] / slope for line, slope in lines if slope is not ZERO]
        elif expr in of_state or expr in roots:
            forcings += [arg for arg in (expr.args if expr in of_state else [expr]) if arg in of_time]
    smooth = [f for f in forcings if "t" in names_in(f) and _lines(f) is None]
    return Timing(*(tuple(dict.fromkeys(found)) for found in (switches, crossings, smooth)))


def _lines(root: Expr) -> list[tuple[Expr, Expr]] | None:
    """The straight lines in t, with their slopes, of which an expression is pieced together; None if it bends."""
    timed = depending([root], "t".__eq__)
    options: dict[Expr, list[Expr]] = {}
    for expr in walk([root]):
        parts = [options[arg] for arg in expr.args]
        if expr not in timed:
            found = [expr]
        elif expr.op in (*COMPARISONS, "and", "or", "not"):
            found = [ZERO, ONE]
        elif expr.op in ("min", "max", "where"):
            found = parts[-2] + parts[-1]
        elif expr.op == "abs":
            found = parts[0] + [-part for part in parts[0]]
        elif expr.op == "matvec":
            return None
        else:
            found = [rebuild(expr, args) for args in product(*parts)]
        options[expr] = list(dict.fromkeys(found))
        if len(options[expr]) > _MAX_BRANCHES:
            return None
    lines = [(line, gradient(line, ["t"])[0]) for line in options[root]]
    return None if any("t" in names_in(slope) for _, slope in lines) else lines


def shared_stops(system: System, start: float, end: float, known: Mapping[str, float]) -> Floats:
    """The stops strictly between `start` and `end` that follow from the `known` inputs."""
    found = timing(system)
    stops = [np.array(curve.knots) for curve in system.curves]
    curves = [curve for curve in system.curves if all(name in known for name in curve.inputs)]
    available = {"t", *known, *(curve.name for curve in curves)}

    def at(expr: Expr, times: Floats) -> Floats:
        values = {**known, "t": times, **{curve.name: curve.at(times, known) for curve in curves}}
        return np.asarray(evaluate([expr], {name: values[name] for name in ("t", *names_in(expr))})[0])

    def zeros(expr: Expr, grid: Floats) -> Floats:
        signs = at(expr, grid) > 0
        [changes] = np.nonzero(signs[1:] != signs[:-1])
        low, high = grid[changes], grid[changes + 1]
        for _ in range(45 if len(changes) else 0):
            middle = (low + high) / 2
            same = (at(expr, middle) > 0) == signs[changes]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return high

    for expr in (*found.crossings, *found.forcings):
        if available.issuperset(names_in(expr)):
            grid = np.linspace(start, end, _SAMPLES)
            turns = zeros(gradient(expr, ["t"])[0], grid)
            # With the turning points among the samples, two zeros close around one are both found.
            stops.append(zeros(expr, np.union1d(grid, turns)) if expr in found.crossings else turns)
    times = np.unique(np.concatenate([np.empty(0), *stops]))
    return times[(times > start) & (times < end)]


def all_stops(system: System, start: float, end: float, values: Mapping[str, float]) -> Floats:
    """Every stop strictly between `start` and `end`, for one candidate."""
    own = evaluate(timing(system).switches, values)
    return np.union1d(shared_stops(system, start, end, values), own[(own > start) & (own < end)])
