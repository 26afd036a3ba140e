"""The same problem solved by SciPy, with no machine code: the last resort, and the check on results."""

import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError
from episwarm.kernel.hybrid.emptying import HAIR, with_defined_powers
from episwarm.kernel.hybrid.stops import all_stops, sliver, timing
from episwarm.kernel.hybrid.system import Hybrid, hybrid
from episwarm.kernel.ode.integrator import HUGE, Status
from episwarm.kernel.ode.tolerance import ABSOLUTE, DEEP, EMPTY, FILLS, HAIRS, NEGLIGIBLE
from episwarm.kernel.reference.stepping import Halt, LsodaRun
from episwarm.model.graph import ZERO, Expr, names_in, walk
from episwarm.model.program import NUMBERS, evaluate, program
from episwarm.model.system import System

# ODEPACK keeps its state in globals.
_lsoda = threading.Lock()


@dataclass(frozen=True)
class Trajectory:
    values: Floats  # (System.reported, times); NaN unless solved
    status: Status
    reached: float


def solve_with_scipy(
    system: System, times: Floats, values: Mapping[str, float], rtol: float = 1e-10, most_calls: int = 400_000
) -> Trajectory:
    """Solve from `times[0]` with LSODA, which switches to a stiff method by itself, starting afresh at each stop."""
    if system.settles:
        from episwarm.kernel.steady import started  # It is built on the kernel, whose last resort this is.

        try:
            system = started(system, values)
        except ComputationError:
            return Trajectory(np.full((system.reported, len(times)), np.nan), Status.FAILED, float(times[0]))
    prepared = hybrid(system, values)
    solve = _step_by_step if prepared.memory or prepared.peaks or prepared.empties else _span_by_span
    sizes = np.abs(evaluate(system.initial, values))
    unit = max(sizes[sizes != 0].min(initial=1), NEGLIGIBLE * sizes.max())
    empties = np.isin(system.states, list(prepared.empties))
    can_sink = ~empties & [rate is not ZERO for rate in system.rates]
    usual = np.full(len(prepared.rates), rtol * ABSOLUTE * unit)
    usual[np.flatnonzero(empties)] = empty = max(usual[0], EMPTY * sizes[empties].max(initial=FILLS * sizes.max()))
    values = {**values, HAIR.value: HAIRS * empty}

    def attempt(careful: bool) -> tuple[Trajectory, bool]:
        def atol(y: Floats) -> Floats:
            return np.where(careful & np.pad(can_sink, (0, len(y) - len(sizes))) & (y != 0), 1e-290, usual)

        visited: list[Floats] = []
        try:
            with _lsoda, warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                found = solve(_Task(prepared, times, values, rtol, atol, most_calls, visited))
            path = Trajectory(found, Status.SOLVED, float(times[-1]))
        except Halt as halt:
            path = Trajectory(np.full((system.reported, len(times)), np.nan), halt.status, halt.time)
        deep = (np.abs(np.reshape(visited, (-1, len(sizes)))) < DEEP * unit)[:, can_sink]
        sank = deep & np.logical_or.accumulate(~deep | (sizes[can_sink] != 0))
        return path, bool(sank.any())

    # A stiff method can damp the growth of a state that has sunk, so its return would not show.
    first, sank = attempt(careful=False)
    second = attempt(careful=True)[0] if sank and first.status != Status.OUT_OF_STEPS else first
    return second if second.status == Status.SOLVED else first


@dataclass(frozen=True)
class _Task:
    hybrid: Hybrid
    times: Floats
    values: Mapping[str, float]
    rtol: float
    atol: Callable[[Floats], Floats]  # for a span that starts from these values
    most_calls: int
    visited: list[Floats]  # filled with the states along the way

    @property
    def stops(self) -> Floats:
        return all_stops(self.hybrid.system, self.times[0], self.times[-1], self.values)

    @property
    def longest_step(self) -> float | None:
        """Short steps catch a brief forcing whose place depends on an estimate, where the kernel has no stop."""
        return (self.times[-1] - self.times[0]) / 1000 if timing(self.hybrid.system).forcings else None


def _step_by_step(task: _Task) -> Floats:
    times, longest = task.times, task.longest_step or np.inf
    knots = [knot for curve in task.hybrid.system.curves for knot in curve.knots if times[0] < knot < times[-1]]
    edges = np.unique(np.concatenate([times[[0, -1]], knots, task.stops]))
    # Each fresh start costs LSODA many steps, so an output is a stop only if it must be.
    after, system = np.searchsorted(edges, times), task.hybrid.system
    near = np.minimum(edges[after] - times, np.abs(times - edges[after - 1])) <= 100 * sliver(times)
    stopped = near | bool(system.integrals or system.peaks)
    edges = np.union1d(edges, times[stopped])
    # The switches make each call dearer.
    dearer = len(walk(task.hybrid.rates + task.hybrid.margins)) / max(len(walk(system.rates)), 100)
    calls = int(task.most_calls / max(dearer, 2)) + 50 * len(edges)
    run = LsodaRun(task.hybrid, task.values, times[0], task.rtol, sliver(times), calls)
    run.visited = task.visited
    run.passing.extend(times[~stopped])
    for edge, reported in zip(edges, np.isin(edges, times), strict=True):
        run.advance(edge, lambda y: {"rtol": task.rtol, "atol": task.atol(y), "max_step": longest})
        run.arrive()
        if reported:
            run.report()
    return np.array(run.lines).T


def _span_by_span(task: _Task) -> Floats:
    system, times, values = task.hybrid.system, task.times, task.values
    states, own = len(system.states), set(system.states)
    y = np.concatenate([evaluate(system.initial, values), np.zeros(len(system.integrals))])
    edges = np.union1d(times[[0, -1]], task.stops)
    if system.integrals:  # They restart at each output, to keep the digits of a small count.
        edges = np.union1d(edges, times)
    path, samples = np.zeros((len(times), len(y))), np.union1d(times, np.linspace(times[0], times[-1], 200))
    path[0] = y
    roots = with_defined_powers(system.rates + system.integrals, own, task.hybrid.rooted)
    rates_in = _rates(system, roots, values, edges, task.most_calls)
    for span, (low, high) in enumerate(pairwise(edges)):
        inside = slice(*np.searchsorted(times, [low, high], side="right"))
        grid = np.union1d([low, high], samples[slice(*np.searchsorted(samples, [low, high]))])
        settings = {"rtol": task.rtol, "atol": task.atol(y), "hmax": task.longest_step or 0.0}
        solved, failed_at = _lsoda_over(rates_in(span), y, grid, sliver(edges[[0, -1]]), settings)
        task.visited.extend(solved[:, :states])
        if failed_at is not None:
            raise Halt(Status.FAILED, failed_at)
        path[inside], y = solved[np.searchsorted(grid, times[inside])], solved[-1].copy()
        if inside.stop > inside.start and times[inside.stop - 1] == high:
            y[states:] = 0
    scope = {**values, "t": times, **{curve.name: curve.at(times, values) for curve in system.curves}}
    scope |= dict(zip(system.states, path.T, strict=False))
    return np.concatenate(
        [evaluate(with_defined_powers(system.outputs, own, task.hybrid.rooted), scope), path.T[states:]]
    )


Rates = Callable[[Floats, float], list[float]]


def _rates(
    system: System, roots: Sequence[Expr], values: Mapping[str, float], edges: Floats, most_calls: int
) -> Callable[[int], Rates]:
    """The right-hand side in each span between the edges, where every curve is a straight line."""
    used = set(names_in(*roots))
    inputs = [name for name in system.inputs if name in used]
    run = program(roots, ["t", *(curve.name for curve in system.curves), *inputs, *system.states], NUMBERS)
    fixed, states, calls = [np.float64(values[name]) for name in inputs], len(system.states), 0

    probes, margin = np.array([edges[:-1], (edges[:-1] + edges[1:]) / 2]), sliver(edges)
    heights = [curve.at(probes, values) for curve in system.curves]

    def between(span: int) -> Rates:
        low, high = edges[span : span + 2]
        lines = [(first[span], 2 * (middle[span] - first[span]) / (high - low)) for first, middle in heights]

        def rates(y: Floats, t: float) -> list[float]:
            nonlocal calls
            calls += 1
            if calls > most_calls:
                raise Halt(Status.OUT_OF_STEPS, t)
            now = np.float64(max(min(t, high - margin), low + margin))
            return run([now, *(level + slope * (t - low) for level, slope in lines), *fixed, *y[:states]])

        return rates

    return between


def _lsoda_over(
    rates: Rates, y: Floats, grid: Floats, margin: float, settings: Mapping[str, Any]
) -> tuple[Floats, float | None]:
    """The path as far as it was solved, and the time at which it failed, if it did."""
    from scipy.integrate import odeint

    if not np.abs(y).sum() < HUGE:
        return y[None], grid[0]
    # LSODA refuses an output within rounding of its start.
    grid = np.where(grid - grid[0] <= margin, grid[0], grid)
    if grid[-1] == grid[0]:
        return np.tile(y, (len(grid), 1)), None
    path, info = odeint(rates, y, grid, tcrit=grid[-1:], mxstep=10**6, full_output=True, **settings)
    short = ~(info["tcur"] >= grid[1:] - margin) & (grid[1:] > grid[0])
    bad = short | ~(np.abs(path[1:]).sum(axis=1) < HUGE)
    if bad.any() or "successful" not in info["message"]:
        return path[: 1 + bad.argmax()], float(min(info["tcur"][bad.argmax()], grid[1 + bad.argmax()]))
    return path, None
