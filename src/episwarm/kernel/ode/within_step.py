"""What is looked for inside a step: the point at which a margin turns negative, and the peaks."""

from collections.abc import Callable
from math import inf

from episwarm.kernel.codegen.elementary import on_lanes
from episwarm.kernel.codegen.lanes import Array, Index, Lanes, Mask, Variable
from episwarm.kernel.ode.equations import Equations
from episwarm.kernel.ode.methods import Attempt
from episwarm.kernel.ode.peaks import HIGHEST_POINT, SAMPLES, UNTIL

# So near either end of a step, its interpolant is as good as the step itself. Further in, the step is taken again.
_NEAR_AN_END = 0.02
_NONE = 2.0  # as a share of a step


class RunningPeaks:
    """The highest value of each peak since the last report, and its time."""

    def __init__(self, equations: Equations) -> None:
        self.equations, count = equations, len(equations.hybrid.peaks)
        self.heights, self.times = equations.code.array(count), equations.code.array(count)
        for i in equations.code.each(count):
            self.heights[i] = self.times[i] = -inf

    def offer(self, i: Index | int, height: Lanes, time: Lanes, only: Mask) -> None:
        higher = only & ((height > self.heights[i]) | ~height.equals(height))
        self.heights[i], self.times[i] = higher.where(height, self.heights[i]), higher.where(time, self.times[i])

    def report(self, t: Lanes, y: Array, line: Array, at: int) -> None:
        if count := self.heights.size:
            values = self.equations.watched(t, t, y)
            for i in self.equations.code.each(count):
                self.offer(i, values[i + (values.size - count)], t, t.equals(t))
                line[i + at], line[i + (at + count)] = self.heights[i], self.times[i]
                self.heights[i] = -inf


class DenseStep:
    """One step from `y` at `t`, as a cubic in the share of it that is taken."""

    def __init__(
        self, equations: Equations, y: Array, attempt: Attempt, t: Lanes, h: Lanes, inside: Callable[[Lanes], Lanes]
    ) -> None:
        self.equations, self.code, self.t, self.h, self._inside = equations, equations.code, t, h, inside
        self._y, self._terms = y, [self.code.array(y.size) for _ in range(3)]
        for i in self.code.each(y.size):
            self._terms[0][i] = attempt.y[i] - y[i]
            self._terms[1][i], self._terms[2][i] = attempt.bend(i)
        self._margins = len(equations.hybrid.margins)
        self._samples = [self._watched(self.code.number(k / 3)) for k in range(4)]

    def state(self, share: Lanes) -> Array:
        (rise, bend, twist), point = self._terms, self.code.array(self._y.size)
        for i in self.code.each(point.size):
            point[i] = self._y[i] + share * (rise[i] + (1 - share) * (bend[i] + share * twist[i]))
        return point

    def _watched(self, share: Lanes) -> Array:
        now = self.t + share * self.h
        return self.equations.watched(now, self._inside(now), self.state(share))

    def _highest_point(self, i: Index | int, sign: float, until: Lanes) -> list[Lanes]:
        values = {name: sample[i] * sign for name, sample in zip(SAMPLES, self._samples, strict=True)}
        return on_lanes(self.code, HIGHEST_POINT, values | {UNTIL: until})

    def _crossed(self, margins: Array) -> Mask:
        least = Variable(self.code, 0.0)
        for i in self.code.each(self._margins):
            least.set(margins[i].at_most(least.value))
        return least.value < 0

    def crossing(self, only: Mask, sliver: Lanes) -> tuple[Lanes, Mask, Mask]:
        """The first share at which a margin is negative (else 1); the lanes that end there; those that step again."""
        code = self.code
        low, high, probe = Variable(code, 0.0), Variable(code, _NONE), Variable(code, _NONE)
        for k in (3, 2, 1):
            high.set(k / 3, only=only & self._crossed(self._samples[k]))
        # A margin may dip below zero between two samples.
        for i in code.each(self._margins):
            share, depth = self._highest_point(i, -1, code.number(1))
            probe.set(share, only=only & (depth > 0) & (share > 0) & (share < probe.value))
        with code.while_any(lambda: probe.value < high.value):
            high.set(probe.value, only=(probe.value < high.value) & self._crossed(self._watched(probe.value)))
            probe.set(_NONE)

        def midway() -> Mask:
            return (low.value > _NEAR_AN_END) & (high.value < 1 - _NEAR_AN_END)

        def unsure() -> Mask:
            width = high.value - low.value
            return (high.value <= 1) & (width * self.h > sliver * 0.25) & ~(midway() & (width < 1e-3))

        with code.while_any(unsure):
            going, middle = unsure(), (low.value + high.value) * 0.5
            crossed = self._crossed(self._watched(middle))
            high.set(middle, only=going & crossed)
            low.set(middle, only=going & ~crossed)
        again = midway() & (self.h > sliver * 100)
        return high.value.at_most(1.0), (high.value <= 1) & ~again, again

    def look_for_peaks(self, peaks: RunningPeaks, until: Lanes, only: Mask) -> None:
        for i in self.code.each(peaks.heights.size):
            share, height = self._highest_point(i + self._margins, 1, until)
            peaks.offer(i, height, self.t + share * self.h, only)
