"""The same problem solved by SciPy, with none of the kernel's code: the last resort, and the check on results."""

import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from episwarm.arrays import Floats
from episwarm.kernel.integrator import HUGE, Status
from episwarm.kernel.stops import all_stops, timing
from episwarm.model.graph import names_in
from episwarm.model.program import evaluate, program
from episwarm.model.system import System

# ODEPACK keeps its state in globals.
_lsoda = threading.Lock()


@dataclass(frozen=True)
class Trajectory:
    values: Floats  # (outputs + integrals, times); NaN unless solved
    status: Status
    reached: float


class _Halt(Exception):
    def __init__(self, status: Status, time: float) -> None:
        self.status, self.time = status, time


def solve_with_scipy(
    system: System, times: Floats, values: Mapping[str, float], rtol: float = 1e-10, most_calls: int = 400_000
) -> Trajectory:
    """Solve from `times[0]` with LSODA, which switches to a stiff method by itself, starting afresh at each stop."""
    states = len(system.states)
    y = np.concatenate([evaluate(system.initial, values), np.zeros(len(system.integrals))])
    atol = rtol * 1e-3 * max(np.abs(y[y != 0]).min(initial=1), 1e-14 * np.abs(y).max())
    # Short steps catch a brief forcing whose place depends on an estimate, where the kernel has no stop.
    settings = {"rtol": rtol, "atol": atol, "hmax": (times[-1] - times[0]) / 1000 if timing(system).forcings else 0.0}
    edges = np.union1d(times[[0, -1]], all_stops(system, times[0], times[-1], values))
    if system.integrals:  # They restart at each output, to keep the digits of a small count.
        edges = np.union1d(edges, times)
    path = np.zeros((len(times), len(y)))
    path[0] = y
    rates_in = _rates(system, values, edges, most_calls)
    try:
        for span, (low, high) in enumerate(pairwise(edges)):
            inside = slice(*np.searchsorted(times, [low, high], side="right"))
            grid = np.union1d([low, high], times[inside])
            solved = _lsoda_over(rates_in(span), y, grid, sliver(edges[[0, -1]]), settings)
            path[inside], y = solved[1 : 1 + inside.stop - inside.start], solved[-1]
            if inside.stop > inside.start and times[inside.stop - 1] == high:
                y[states:] = 0
    except _Halt as halt:
        return Trajectory(np.full((len(system.outputs + system.integrals), len(times)), np.nan), halt.status, halt.time)
    scope = {**values, "t": times, **{curve.name: curve.at(times, values) for curve in system.curves}}
    outputs = evaluate(system.outputs, scope | dict(zip(system.states, path.T, strict=False)))
    return Trajectory(np.concatenate([outputs, path.T[states:]]), Status.SOLVED, float(times[-1]))


def sliver(times: Floats) -> float:
    """A length of time that rounding cannot tell from none."""
    return 2e-14 * float(np.abs(times).max())


Rates = Callable[[Floats, float], list[float]]


def _rates(system: System, values: Mapping[str, float], edges: Floats, most_calls: int) -> Callable[[int], Rates]:
    """The right-hand side in each span between the edges, where every curve is a straight line."""
    roots = system.rates + system.integrals
    used = set(names_in(*roots))
    inputs = [name for name in system.inputs if name in used]
    run = program(roots, ["t", *(curve.name for curve in system.curves), *inputs, *system.states])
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
                raise _Halt(Status.OUT_OF_STEPS, t)
            now = np.float64(max(min(t, high - margin), low + margin))
            return run([now, *(level + slope * (t - low) for level, slope in lines), *fixed, *y[:states]])

        return rates

    return between


def _lsoda_over(rates: Rates, y: Floats, grid: Floats, margin: float, settings: Mapping[str, float]) -> Floats:
    from scipy.integrate import ODEintWarning, odeint

    if not np.abs(y).sum() < HUGE:
        raise _Halt(Status.FAILED, grid[0])
    # LSODA refuses an output within rounding of its start.
    grid = np.where(grid - grid[0] <= margin, grid[0], grid)
    if grid[-1] == grid[0]:
        return np.tile(y, (len(grid), 1))
    with _lsoda, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ODEintWarning)
        path, info = odeint(rates, y, grid, tcrit=grid[-1:], mxstep=10**6, full_output=True, **settings)
    short = ~(info["tcur"] >= grid[1:] - margin) & (grid[1:] > grid[0])
    bad = short | ~(np.abs(path[1:]).sum(axis=1) < HUGE)
    if bad.any() or "successful" not in info["message"]:
        raise _Halt(Status.FAILED, float(min(info["tcur"][bad.argmax()], grid[1 + bad.argmax()])))
    return np.asarray(path)
