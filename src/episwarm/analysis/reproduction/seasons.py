"""What in a model repeats in time, and with what period. All else that varies in time is held at its start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from episwarm.errors import ComputationError, listed
from episwarm.model import graph
from episwarm.model.calculus import gradient
from episwarm.model.graph import TIME, Expr, apply, const, depending, names_in, rebuild, walk
from episwarm.model.groups import stem
from episwarm.model.program import evaluate
from episwarm.model.system import Event, System

_CYCLES = {"sin": 2 * math.pi, "cos": 2 * math.pi, "floor": 1.0, "ceil": 1.0}
_MOST_CYCLES = 1500  # A week and a year of 365.25 days meet again after 1461 weeks.


@dataclass(frozen=True, eq=False)
class Seasons:
    system: System  # `t` is left only in what repeats, and only the events that repeat are left.
    changes: Mapping[Expr, Expr]  # what does that to any expression of the model
    cycles: tuple[Expr, ...]  # the length of each thing that repeats
    held: tuple[str, ...]  # `t` and the curves, as far as they are held
    left_out: tuple[Event, ...]

    def period(self, values: Mapping[str, float]) -> float:
        lengths = evaluate(self.cycles, values)
        if not (period := _common(lengths.tolist())):
            raise ComputationError(
                f"R0 is not given: the model repeats every {listed(f'{x:.8g}' for x in np.unique(lengths))}, and these "
                f"have no common period within {_MOST_CYCLES} cycles. Make one a multiple of the other."
            )
        return period


def seasons_of(system: System, start: float, values: Mapping[str, float]) -> Seasons:
    varying = {*system.states, *(curve.name for curve in system.curves)}
    roots = [*system.rates, *(root for event in system.events for root in event.roots)]
    repeating = _repeating(roots, varying, start, values)
    events = [event for event in system.events if event.every or event.when in repeating]
    roots = [*system.rates, *(root for event in events for root in event.roots)]
    # A part that repeats is hidden under a name while t is replaced.
    hidden = {expr: graph.symbol(f"season {i}") for i, expr in enumerate(repeating)}
    used = set(names_in(*graph.replace(roots, hidden)))
    at_start = {expr: expr for expr in repeating} | {TIME: const(start)}
    cycles = [cycle for expr, name in hidden.items() if name.value in used for cycle in repeating[expr]]
    return Seasons(
        system=replace(system, events=tuple(events)).rewritten(at_start),
        changes=at_start,
        cycles=tuple(dict.fromkeys([*cycles, *(event.every for event in events if event.every)])),
        held=tuple(dict.fromkeys(stem(n) for n in ("t", *(curve.name for curve in system.curves)) if n in used)),
        left_out=tuple(event for event in system.events if event not in events),
    )


def _repeating(
    roots: list[Expr], varying: set[str], start: float, values: Mapping[str, float]
) -> dict[Expr, list[Expr]]:
    """The expressions in time alone that are periodic, each with the cycles in it."""
    timed = depending(roots, "t".__eq__) - depending(roots, varying.__contains__)
    cycles: dict[Expr, list[Expr]] = {}
    smooth: dict[Expr, Expr] = {}  # with every staircase as its ramp
    found: dict[Expr, list[Expr]] = {}
    for expr in (expr for expr in walk(roots) if expr in timed):
        args = [smooth.get(arg, arg) for arg in expr.args]
        smooth[expr] = args[0] if expr.op in ("floor", "ceil") else rebuild(expr, args)
        cycles[expr] = list(dict.fromkeys(cycle for arg in expr.args for cycle in cycles.get(arg, [])))
        parts = [arg for arg in expr.args if arg in timed]
        if parts and all(arg in found for arg in parts):
            found[expr] = cycles[expr]
        elif expr.op in _CYCLES and "t" not in names_in(slope := gradient(args[0], ["t"])[0]):
            cycles[expr].append(_CYCLES[expr.op] / apply("abs", slope))
        if expr not in found and expr.op != "matvec" and _repeats(expr, cycles[expr], start, values):
            found[expr] = cycles[expr]
    return found


def _repeats(expr: Expr, cycles: list[Expr], start: float, values: Mapping[str, float]) -> bool:
    """A product with a switch, such as t > 30, or a trend would not be the same a thousand periods later."""
    if not cycles or not (period := _common(evaluate(cycles, values).tolist())):
        return False
    times = start + period * (np.random.default_rng(0).random(64) + np.array([[0], [1], [1001], [-1001]]))
    [heights] = evaluate([expr], {**values, "t": times})
    return bool(np.abs(heights - heights[0]).max() <= 1e-6 * np.abs(heights[0]).max())


def _common(lengths: list[float]) -> float | None:
    if not all(0 < length < math.inf for length in lengths):
        return None
    longest = max(lengths)
    ratios = [Fraction(longest / length).limit_denominator(100) for length in lengths]
    exact = all(
        math.isclose(ratio * length, longest, rel_tol=1e-10) for ratio, length in zip(ratios, lengths, strict=True)
    )
    period = longest * math.lcm(*(ratio.denominator for ratio in ratios))
    return period if exact and period <= max(_MOST_CYCLES * min(lengths), longest) else None
