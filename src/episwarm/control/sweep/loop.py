"""The loop of the forward-backward sweep, as machine code: one problem in each lane, every decision under a mask.

The control law maps controls u to new ones, u + f(u). Plain averaging takes u + f/2. Anderson's method takes the
mixture of its last few steps whose f is least, and a step that raises the cost is cut back until it lowers it.
"""

from collections.abc import Sequence
from functools import lru_cache

from episwarm.control.problem import Dynamics
from episwarm.control.sweep.difference_schemes import Passes, Scheme, Writer
from episwarm.kernel.codegen.lanes import Array, Buffer, Code, Index, Lanes, Mask, Variable
from episwarm.kernel.codegen.machine import Compiled, Target

MEMORY = 5
# The arrays of `compile_sweep` that have an entry for each unknown, and how many.
PER_UNKNOWN = (1, 1, 1, 1, 1, 1, 1, 2 * MEMORY)
# No step moves a control by more than this share of its range, times a factor that grows with the sweeps. A long first
# step would leap from the basin of its start, and all starts would then find the same optimum.
_FIRST_REACH = 0.05
_HUGE = 1e300


@lru_cache(maxsize=16)
def compile_sweep(dynamics: Dynamics, scheme: Scheme, averaging: bool, target: Target) -> Compiled:
    """The code takes plain buffers, then arrays of lanes, then the counts of intervals and of unknowns.

    plain   the table of `Passes`; `Grid.ranges`; the tolerance and the most sweeps
    lanes   the inputs; the outcome (cost, residual, sweeps); the path; then those of PER_UNKNOWN, which are zero but
            for the first: the controls, which come in as a guess and go out as the answer
    """
    code = Code(target.lanes, buffers=6 + len(PER_UNKNOWN), counts=2)
    table, ranges, settings = code.buffers[:3]
    inputs, outcome, path, *arrays = (Array(code, buffer.ref, 0) for buffer in code.buffers[3:])
    write = Writer(code, {name: inputs[i] for i, name in enumerate(dynamics.inputs)})
    passes = Passes(write, dynamics, scheme, table, code.counts[0], path)
    run = _Run(code, code.counts[1], ranges, arrays)

    def going() -> Mask:
        # A first guess that cannot be solved leaves nothing to fall back on.
        alive = (run.cost.value < _HUGE) | run.sweeps.value.equals(0)
        return alive & (run.residual.value > settings[0]) & (run.sweeps.value < settings[1]) & (run.cuts.value < 30)

    with code.while_any(going):
        active = going()
        run.clear()
        accepted = run.judge(passes.sweep(run.trial, run.slopes, run.curvatures), active, averaging)
        if averaging:
            run.average(accepted, going())
        else:
            run.accelerate(accepted, going())
    for i, variable in enumerate((run.cost, run.residual, run.sweeps)):
        outcome[i] = variable.value
    return Compiled(code, target)


class _Run:
    """`controls`, `gradient` and `change` (f) belong to the last accepted point; the other arrays to the trial."""

    def __init__(self, code: Code, size: Index, ranges: Buffer, arrays: Sequence[Array]) -> None:
        self.code, self.size, self.ranges = code, size, ranges
        self.controls, self.gradient, self.change, self.trial, self.slopes, self.curvatures = arrays[:6]
        self.wanted, self.history = arrays[6:]
        self.cost, self.residual = Variable(code, float("inf")), Variable(code, float("inf"))
        self.sweeps, self.cuts, self.depth, self.shrink = (Variable(code, 0.0) for _ in range(4))
        self.mixing = Variable(code, 1.0)
        for i in code.range(size):
            self.trial[i] = self.controls[i]

    def _within(self, value: Lanes, i: Index) -> Lanes:
        return value.at_least(self.ranges[i * 3]).at_most(self.ranges[i * 3 + 1])

    def clear(self) -> None:
        for i in self.code.range(self.size):
            self.slopes[i] = self.curvatures[i] = 0.0

    def judge(self, cost: Lanes, active: Mask, always: bool) -> Mask:
        """Apply the control law to the trial, and say in which lanes the trial is accepted."""
        before, after, moved, size = (Variable(self.code, 0.0) for _ in range(4))
        for i in self.code.range(self.size):
            u, slope, width = self.trial[i], self.slopes[i], self.ranges[i * 3 + 1] - self.ranges[i * 3]
            # Where H is flat or concave in the control, the law goes downhill as far as the bound.
            curvature = self.curvatures[i].at_least(abs(slope) * 1e-3 / width.at_least(1e-100) + 1 / _HUGE)
            self.curvatures[i] = curvature = (width > 0).where(curvature, 0.0)
            self.wanted[i] = wanted = self._within(u - slope / curvature, i) - u
            step, effort = u - self.controls[i], u - self.ranges[i * 3 + 2]
            before.set(before.value + self.gradient[i] * step)
            after.set(after.value + slope * step)
            moved.set(moved.value + curvature * wanted * wanted)
            size.set(size.value + curvature * (effort * effort + wanted * wanted))
        rise, first = cost - self.cost.value, self.sweeps.value.equals(0)
        # A small change in cost drowns in the scheme's own error; the slopes at both ends of the step still tell it.
        rise = (abs(rise) > abs(cost) * 1e-4).where(rise, (before.value + after.value) * 0.5)
        accepted = active & (abs(cost) + abs(after.value) < _HUGE)
        if not always:
            accepted &= first | (rise <= 0)
        # The minimum of the parabola through both ends.
        self.shrink.set((before.value * 0.5 / (before.value - rise)).at_least(0.1).at_most(0.5))
        # The step that the law still asks for, against the controls themselves or, if that is less, the cost.
        scale = (size.value + abs(cost) * 1e-12).at_most(abs(cost) * 2 + size.value * 1e-8)
        residual = self.code.intrinsic("sqrt", moved.value / (scale + 1 / _HUGE))
        self.cost.set(cost, only=accepted)
        self.residual.set(residual, only=accepted)
        self.depth.set((first | (self.cuts.value > 1)).where(0.0, self.depth.value + 1), only=accepted)
        self.cuts.set(accepted.where(0.0, self.cuts.value + 1), only=active)
        self.sweeps.set(self.sweeps.value + 1, only=active)
        return accepted

    def _keep(self, i: Index, accepted: Mask) -> None:
        for kept, tried in ((self.controls, self.trial), (self.gradient, self.slopes), (self.change, self.wanted)):
            kept[i] = accepted.where(tried[i], kept[i])

    def average(self, accepted: Mask, going: Mask) -> None:
        for i in self.code.range(self.size):
            self._keep(i, accepted)
            self.trial[i] = self.controls[i] + going.where(self.change[i] * 0.5, 0.0)

    def accelerate(self, accepted: Mask, going: Mask) -> None:
        code, shares, mixing = self.code, self._remember(accepted), self.mixing.value
        downhill, longest, longest_plain = (Variable(code, 0.0) for _ in range(3))
        for i in code.range(self.size):
            u, first, plain = self.controls[i], i * (2 * MEMORY), mixing * self.change[i]
            proposal = u + plain
            for j, share in enumerate(shares):
                proposal -= share * (self.history[first + j] + mixing * self.history[first + (MEMORY + j)])
            self.wanted[i] = step = self._within(proposal, i) - u
            downhill.set(downhill.value + self.gradient[i] * step)
            inverse = 1 / (self.ranges[i * 3 + 1] - self.ranges[i * 3]).at_least(1e-100)
            longest.set((abs(step) * inverse).at_least(longest.value))
            longest_plain.set((abs(plain) * inverse).at_least(longest_plain.value))
        useful = downhill.value < 0
        reach = _FIRST_REACH * (1 + self.sweeps.value * self.sweeps.value * 0.02)
        allowed = (reach / useful.where(longest.value, longest_plain.value)).at_most(1.0)
        self.depth.set(0.0, only=accepted & ~useful)
        for i in code.range(self.size):
            u = self.controls[i]
            onward = allowed * useful.where(self.wanted[i], mixing * self.change[i])
            step = accepted.where(onward, (self.trial[i] - u) * self.shrink.value)
            self.trial[i] = going.where(self._within(u + step, i), u)

    def _remember(self, accepted: Mask) -> list[Lanes]:
        """Put the step just taken into the history, and find the shares γ that make |f - Σ γ Δf| least."""
        code, history = self.code, self.history
        gram = [[Variable(code, 0.0) for _ in range(j + 1)] for j in range(MEMORY)]
        right, along = [Variable(code, 0.0) for _ in range(MEMORY)], Variable(code, 0.0)
        for i in code.range(self.size):
            step, weight = self.trial[i] - self.controls[i], self.curvatures[i]
            for offset, newest in ((0, step), (MEMORY, self.wanted[i] - self.change[i])):
                places = [i * (2 * MEMORY) + (offset + j) for j in range(MEMORY)]
                old = [history[at] for at in places]
                changes = [accepted.where(a, b) for a, b in zip([newest, *old], old, strict=False)]
                for at, value in zip(places, changes, strict=True):
                    history[at] = value
            self._keep(i, accepted)
            along.set(along.value - weight * step * changes[0])
            for j, row in enumerate(gram):
                weighted = weight * changes[j]
                right[j].set(right[j].value + weighted * self.change[i])
                for entry, other in zip(row, changes, strict=False):
                    entry.set(entry.value + weighted * other)
        # The share of f that would have been best for the last step alone.
        secant = along.value / gram[0][0].value
        mixing = (secant > 0).where(secant, self.mixing.value * 4).at_least(1e-6).at_most(1.0)
        self.mixing.set(mixing, only=accepted & (self.sweeps.value > 1))
        matrix = [[entry.value for entry in row] for row in gram]
        return _least_squares(matrix, [entry.value for entry in right], self.depth.value)


def _least_squares(gram: list[list[Lanes]], right: list[Lanes], depth: Lanes) -> list[Lanes]:
    """Solve by elimination on the lower triangle. A column past `depth`, or that repeats newer ones, gets 0."""
    sizes, inverses = [row[-1] for row in gram], []
    for j, size in enumerate(sizes):
        inverses.append(((gram[j][j] > size * 1e-8) & (depth > j)).where(1 / gram[j][j], 0.0))
        for i in range(j + 1, len(gram)):
            factor = gram[i][j] * inverses[j]
            right[i] -= factor * right[j]
            for k in range(j + 1, i + 1):
                gram[i][k] -= factor * gram[k][j]
    for j in reversed(range(len(gram))):
        for i in range(j + 1, len(gram)):
            right[j] -= gram[i][j] * right[i]
        right[j] *= inverses[j]
    return right
