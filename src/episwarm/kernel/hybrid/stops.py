"""Where no step may cross: knots, switches and events in t, and the peaks of anything else that varies in t alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError
from episwarm.model.arithmetic import COMPARISONS, JUMPS, ROUNDINGS
from episwarm.model.calculus import gradient, varying_continuously
from episwarm.model.graph import ONE, TIME, ZERO, Expr, depending, names_in, rebuild, replace, walk
from episwarm.model.program import evaluate
from episwarm.model.system import System

MAX_REPEATS = 1_000_000
_SAMPLES = 20_001
_MAX_BRANCHES = 16


@dataclass(frozen=True)
class Timing:
    """`switches` are times, as expressions in the inputs: each candidate has its own.

    `ramps` are straight lines in t that are rounded, and so jump at each whole number. The rest have no closed form
    and are found by sampling: the zeros of `crossings` and the turning points of `forcings`.
    """

    switches: tuple[Expr, ...]
    ramps: tuple[Expr, ...]
    crossings: tuple[Expr, ...]
    forcings: tuple[Expr, ...]


def sliver(times: Floats) -> float:
    """A length of time that rounding cannot tell from none."""
    return 2e-14 * float(np.abs(times).max())


def needed_between_outputs(system: System) -> tuple[Expr, ...]:
    """The expressions that matter between the output times."""
    return (*system.rates, *system.integrals, *system.peaks, *(event.when for event in system.events if event.when))


def _gap(expr: Expr) -> Expr:
    return expr.args[0] - expr.args[1] if len(expr.args) == 2 else expr.args[0]


@lru_cache(maxsize=32)
def timing(system: System) -> Timing:
    roots = needed_between_outputs(system)
    curves = {curve.name for curve in system.curves}
    of_state = depending(roots, set(system.states).__contains__)
    of_time = depending(roots, {"t", *curves}.__contains__) - of_state
    continuous = varying_continuously(roots, system.continuous_names)
    switches: list[Expr] = []
    ramps: list[Expr] = []
    crossings: list[Expr] = []
    forcings: list[Expr] = []
    for expr in walk(roots):
        if expr in of_time and expr.op in (*JUMPS, "min", "max", "abs") and not continuous.isdisjoint(expr.args):
            gap = _gap(expr)
            lines = _lines(gap) if curves.isdisjoint(names_in(gap)) else None
            if expr.op in ROUNDINGS:
                ramps += [gap] if lines and [line for line, _ in lines] == [gap] else []
            elif lines is None:
                crossings.append(gap)
            else:
                switches += [-replace([line], {TIME: ZERO})[0] / slope for line, slope in lines if slope is not ZERO]
        if expr in of_state or expr in roots:
            forcings += [arg for arg in (expr.args if expr in of_state else [expr]) if arg in of_time]
    smooth = [f for f in forcings if f in continuous and "t" in names_in(f) and _lines(f) is None]
    return Timing(*(tuple(dict.fromkeys(found)) for found in (switches, ramps, crossings, smooth)))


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
        elif expr.op in ("matvec", *ROUNDINGS):
            return None
        else:
            found = [rebuild(expr, args) for args in product(*parts)]
        options[expr] = list(dict.fromkeys(found))
        if len(options[expr]) > _MAX_BRANCHES:
            return None
    lines = [(line, gradient(line, ["t"])[0]) for line in options[root]]
    return None if any("t" in names_in(slope) for _, slope in lines) else lines


@lru_cache(maxsize=32)
def jumps_without_stops(system: System, known: frozenset[str]) -> frozenset[Expr]:
    """The inequalities and roundings whose jumps no stop foresees. Each lane must find those as it goes."""
    roots, found = needed_between_outputs(system), timing(system)
    given = {"t", *known, *(curve.name for curve in system.curves if known.issuperset(curve.inputs))}
    of_state = depending(roots, set(system.states).__contains__)
    unknown, continuous = (
        depending(roots, lambda name: name not in given),
        varying_continuously(roots, system.continuous_names),
    )
    sought = set()
    for expr in walk(roots):
        if not unknown.isdisjoint(expr.args):
            unknown.add(expr)
        if expr.op in ROUNDINGS and expr.args[0] in continuous and (expr in unknown or expr.args[0] not in found.ramps):
            sought.add(expr)
            unknown.add(expr)
        elif expr.op in ("lt", "le") and not continuous.isdisjoint(expr.args) and expr in unknown:
            sought |= {expr} if expr in of_state or _gap(expr) in found.crossings else set()
    return frozenset(sought)


def shared_stops(system: System, start: float, end: float, known: Mapping[str, float]) -> Floats:
    """The stops strictly between `start` and `end` that follow from the `known` inputs."""
    found, margin = timing(system), sliver(np.array([start, end]))
    curves = [curve for curve in system.curves if all(name in known for name in curve.inputs)]
    available = {"t", *known, *(curve.name for curve in curves)}

    def at(expr: Expr, times: Floats) -> Floats:
        values = {**known, "t": times, **{curve.name: curve.at(times, known) for curve in curves}}
        return np.asarray(evaluate([expr], {name: values[name] for name in ("t", *names_in(expr))})[0])

    stops = [np.empty(0), *(np.array(curve.knots) for curve in system.curves), *_event_times(system, end, known)]
    for ramp in (ramp for ramp in found.ramps if available.issuperset(names_in(ramp))):
        offset, slope = (at(part, np.zeros(1))[0] for part in (ramp, gradient(ramp, ["t"])[0]))
        low, high = np.sort(offset + slope * np.array([start, end]))
        if slope and np.isfinite(high - low):
            stops.append((np.ceil(low) + _repeats(high - low, "A floor, ceil or mod of t jumps") - offset) / slope)
    jumps = np.concatenate(stops)
    for expr in (*found.crossings, *found.forcings):
        if available.issuperset(names_in(expr)):
            grid = np.concatenate([np.linspace(start, end, _SAMPLES), jumps - margin, jumps + margin])
            grid = np.unique(grid.clip(start, end))
            turns = _zeros(at, gradient(expr, ["t"])[0], grid)
            # With the turning points among the samples, two zeros close around one are both found.
            stops.append(_zeros(at, expr, np.union1d(grid, turns)) if expr in found.crossings else turns)
    times = np.unique(np.concatenate(stops))
    return times[(times > start) & (times < end)]


def _zeros(at: Callable[[Expr, Floats], Floats], expr: Expr, grid: Floats) -> Floats:
    signs = at(expr, grid) > 0
    [changes] = np.nonzero(signs[1:] != signs[:-1])
    low, high = grid[changes], grid[changes + 1]
    for _ in range(45 if len(changes) else 0):
        middle = (low + high) / 2
        same = (at(expr, middle) > 0) == signs[changes]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


def _event_times(system: System, end: float, known: Mapping[str, float]) -> list[Floats]:
    times = []
    for event in system.events:
        for first in event.at:
            if known.keys() >= set(names_in(first, event.every or ZERO)):
                at, every = evaluate([first, event.every or ZERO], known)
                count = (end - at) / every if every > 0 and np.isfinite(at + every) else 0
                times.append(at + every * _repeats(count, f"The event '{event.name}' fires"))
    return times


def _repeats(count: float, what: str) -> Floats:
    if count > MAX_REPEATS:
        raise InputError(f"{what} over {MAX_REPEATS:,} times. Lengthen its period, or shorten the run.")
    return np.arange(max(count, 0) // 1 + 1)


def with_stops(system: System, times: Floats, known: Mapping[str, float]) -> Floats:
    """The output times and the shared stops, less those that only rounding parts from an output time or a knot."""
    knots = np.concatenate([np.empty(0), *(curve.knots for curve in system.curves)])
    exact = np.union1d(times, knots[(knots > times[0]) & (knots < times[-1])])
    stops, margin = shared_stops(system, times[0], times[-1], known), sliver(times) / 2
    after = np.searchsorted(exact, stops)
    stops = stops[np.minimum(exact[after] - stops, stops - exact[after - 1]) > margin]
    return np.union1d(exact, stops[np.diff(stops, prepend=-np.inf) > margin])


def all_stops(system: System, start: float, end: float, values: Mapping[str, float]) -> Floats:
    """Every stop strictly between `start` and `end`, for one candidate."""
    own = evaluate(timing(system).switches, values)
    return np.union1d(with_stops(system, np.array([start, end]), values)[1:-1], own[(own > start) & (own < end)])
