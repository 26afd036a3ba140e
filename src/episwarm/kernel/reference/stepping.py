"""SciPy's LSODA a step at a time, for a system with events, switches on its states, or peaks."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.kernel.hybrid.switches import NOW, RTOL, SLIVER
from episwarm.kernel.hybrid.system import NEXT_EVENT, Hybrid, margin_name, piece_names
from episwarm.kernel.ode.integrator import HUGE, Status
from episwarm.kernel.ode.peaks import HIGHEST_POINT, SAMPLES, UNTIL
from episwarm.model.graph import Expr, names_in
from episwarm.model.program import NUMBERS, evaluate, program

_THIRDS = np.arange(4) / 3
_MAX_ROUNDS = 2000


class Halt(Exception):
    def __init__(self, status: Status, time: float) -> None:
        self.status, self.time = status, time


class LsodaRun:
    """A solve under way. `y` holds the states, then the integrals; `visited` has the states after each step."""

    def __init__(
        self, hybrid: Hybrid, values: Mapping[str, float], start: float, rtol: float, sliver: float, most_calls: int
    ) -> None:
        self.hybrid, self.system, self.t, self.sliver, self.calls_left = (
            hybrid,
            hybrid.system,
            start,
            sliver,
            most_calls,
        )
        given = {**values, NOW.value: start, RTOL.value: rtol, SLIVER.value: sliver}
        self.scope: dict[str, Any] = {name: np.float64(value) for name, value in given.items()}
        self.scope.update(zip(hybrid.memory, evaluate(list(hybrid.memory.values()), given), strict=True))
        self.y = np.zeros(len(hybrid.rates))
        self.y[: len(self.system.states)] = evaluate(self.system.initial, values)
        self.visited: list[Floats] = []
        self.heights, self.times = np.full((2, len(hybrid.peaks)), -np.inf)
        self.lines: list[Floats] = []  # the reports so far
        self.passing: deque[float] = deque()  # output times that are no stops, and are read off the steps
        self._span = start, start
        self._rates, self._margins, self._peaks = map(self._function, (hybrid.rates, hybrid.margins, hybrid.peaks))
        self._outputs, self._round = map(self._function, (hybrid.outputs, [*hybrid.round.values(), hybrid.busy]))

    def _function(self, roots: Sequence[Expr]) -> Callable[[Any, Floats], Floats]:
        names = names_in(*roots)
        run = program(roots, names, NUMBERS)

        def function(t: Any, y: Floats) -> Floats:
            self.calls_left -= 1
            self.scope.update(zip(self.system.states, y, strict=False))
            self.scope[NOW.value] = np.float64(t)
            self.scope["t"] = np.float64(max(min(t, self._span[1]), self._span[0]))
            return np.array(run([self.scope[name] for name in names]), dtype=np.float64)

        return function

    def arrive(self) -> None:
        """At a stop: enter the curves' next pieces, and fire what is due at this very time."""
        self.scope["#since"] = np.float64(self.t)
        for number, curve in enumerate(self.system.curves):
            i, j, weight, slope = curve.pieces(np.array(self.t))
            first = self.scope[curve.inputs[int(i)]]
            rise = self.scope[curve.inputs[int(j)]] - first
            self.scope.update(zip(piece_names(number), (first + rise * weight, rise * slope), strict=True))
        self._span = self.t, self.t
        self._instant()

    def report(self) -> None:
        states = len(self.system.states)
        self._offer(self._peaks(self.t, self.y), self.t)
        integrals = self.y[states : states + len(self.system.integrals)]
        self.lines.append(np.concatenate([self._outputs(self.t, self.y), integrals, self.heights, self.times]))
        self.y[states:], self.heights[:] = 0, -np.inf

    def advance(self, stop: float, settings: Callable[[Floats], Mapping[str, Any]]) -> None:
        while self.t < stop - self.sliver:
            self._span = self.t + self.sliver, stop - self.sliver
            self._instant()
            self._until_a_margin(min(stop, self.scope.get(NEXT_EVENT.value, stop)), settings(self.y))
        self.t = stop

    def _instant(self) -> None:
        for _ in range(_MAX_ROUNDS):
            self.scope.update((margin_name(i), margin) for i, margin in enumerate(self._margins(self.t, self.y)))
            *new, busy = self._round(self.t, self.y)
            self.scope.update(zip(self.hybrid.round, new, strict=True))
            self.y[: len(self.system.states)] = [self.scope[state] for state in self.system.states]
            if not np.abs(self.y).sum() < HUGE or np.isnan(self.scope.get(NEXT_EVENT.value, 0)):
                raise Halt(Status.FAILED, self.t)
            if not busy > 0:
                return
        raise Halt(Status.OUT_OF_STEPS, self.t)

    def _until_a_margin(self, end: float, settings: Mapping[str, Any]) -> None:
        from scipy.integrate import LSODA

        if end - self.t <= self.sliver:
            self.t = end
            return
        solver = LSODA(self._rates, self.t, self.y.copy(), end, **settings)
        while solver.status == "running":
            solver.step()
            if solver.status == "failed" or not np.abs(solver.y).sum() < HUGE:
                raise Halt(Status.FAILED, self.t)
            if self.calls_left < 0:
                raise Halt(Status.OUT_OF_STEPS, self.t)
            path = solver.dense_output()
            crossing = self._crossing(path, self.t, solver.t) if self.hybrid.margins else None
            reached = solver.t if crossing is None else crossing
            while self.passing and self.passing[0] <= reached:
                time = self.passing.popleft()
                self.lines.append(self._outputs(time, path(time)))
            if self.hybrid.peaks:
                # LSODA's steps are long for a cubic, so each is looked at in parts.
                edges = np.linspace(self.t, reached, 5)
                times = edges[:-1] + np.outer(_THIRDS, np.diff(edges))
                shares, heights = _highest_points(_along(self._peaks, path, times.ravel()).reshape(-1, 4, 4))
                for part in range(4):
                    self._offer(heights[:, part], edges[part] + shares[:, part] * (edges[part + 1] - edges[part]))
            self.t, self.y = reached, solver.y.copy() if crossing is None else path(crossing)
            self.visited.append(self.y[: len(self.system.states)].copy())
            if crossing is not None:
                return

    def _crossing(self, path: Callable[[Any], Floats], low: float, end: float) -> float | None:
        def crossed(t: float) -> bool:
            return bool((self._margins(t, path(t)) < 0).any())

        times = np.append(low + _THIRDS[:3] * (end - low), end)
        margins = _along(self._margins, path, times)
        if not (margins.min(axis=1) <= np.ptp(margins, axis=1)).any():
            return None
        shares, depths = _highest_points(-margins)
        suspects = [*times[1:][(margins[:, 1:] < 0).any(axis=0)], *(low + shares[depths > 0] * (end - low))]
        high = next((t for t in sorted(suspects) if t > low and crossed(t)), None)
        while high is not None and high - low > self.sliver / 4:
            middle = (low + high) / 2
            low, high = (low, middle) if crossed(middle) else (middle, high)
        return high

    def _offer(self, heights: Floats, times: Floats | float) -> None:
        higher = (heights > self.heights) | np.isnan(heights)
        self.heights, self.times = np.where(higher, heights, self.heights), np.where(higher, times, self.times)


def _along(function: Callable[[float, Floats], Floats], path: Callable[[Any], Floats], times: Floats) -> Floats:
    return np.array([function(t, y) for t, y in zip(times, path(times).T, strict=True)]).T


_highest_point = program(HIGHEST_POINT, [*SAMPLES, UNTIL])


def _highest_points(samples: Floats) -> list[Floats]:
    """The four samples of each expression lie along the second axis."""
    return _highest_point([*samples.swapaxes(0, 1), np.float64(1)])
