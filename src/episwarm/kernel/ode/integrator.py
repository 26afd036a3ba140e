"""The loop around a method: stops, a step size for each lane, and the end of a lane that fails.

Every decision is taken lane by lane under a mask, so a candidate's result never depends on its neighbours.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from episwarm.kernel.codegen.elementary import rough_power
from episwarm.kernel.codegen.lanes import Array, Buffer, Code, Index, Lanes, Mask, Rows, Variable
from episwarm.kernel.codegen.machine import Compiled, Target
from episwarm.kernel.hybrid.switches import RTOL, SLIVER
from episwarm.kernel.hybrid.system import NEXT_EVENT, Hybrid
from episwarm.kernel.ode.equations import Equations
from episwarm.kernel.ode.methods import Attempt, Method, Stepping
from episwarm.kernel.ode.stiffness import STRETCH, StiffnessWatch
from episwarm.kernel.ode.tolerance import Tolerance
from episwarm.kernel.ode.within_step import DenseStep, RunningPeaks

HUGE = 1e100  # A state beyond this has blown up.
# A trough or a blow-up lasts many steps, so it is enough to look for one after each stretch and every so many stops.
_STOPS_A_LOOK = 4


class Status(IntEnum):
    SOLVED = 0
    FAILED = 1
    OUT_OF_STEPS = 2


@lru_cache(maxsize=32)
def compile_integrator(hybrid: Hybrid, method: Method, target: Target, careful: bool = False) -> Compiled:
    """The code takes the buffers

    inputs    (candidates, inputs)
    stops     (stops, 4 + 4 curves): its time, the next one's, 1 to report, the report's number, each `Curve.pieces`
    settings  relative tolerance, first step, most steps, the sliver of time that counts as none, the last
              time, and how many steps must lie ahead for a stiff lane to end as out of steps at once
    results   (candidates, System.reported, reports)
    ends      (candidates, 4): the status, the time reached, the steps tried and the `Trough`

    and the counts of candidates, stops and reports.
    """
    code = Code(target.lanes, buffers=5, counts=3)
    inputs, stops, settings, results, ends = code.buffers
    candidates, stop_count, reports = code.counts
    system, equations = hybrid.system, Equations(code, hybrid, method.implicit)
    for rows in code.batches(candidates):
        given = code.array(len(system.inputs))
        for i in code.range(given.size):
            given[i] = inputs.gather(rows, given.size, i)
        run = _start(equations, given, stops[0], settings, careful)
        look_in = Variable(code, 0.0)
        for stop in code.range(stop_count):
            row = stop * (4 + 4 * len(system.curves))
            _enter_pieces(equations, given, stops, row)
            _instant(run, stops[row], stops[row], run.status.value.equals(Status.SOLVED))
            for _ in code.range(stops.index(row + 2)):
                _report(run, stops[row], results, rows, stops.index(row + 3), reports)
            _advance(run, method, stops[row + 1])
            look_in.set(look_in.value - 1)
            with code.while_any(lambda: look_in.value < 0):  # noqa: B023
                _look(run)
                look_in.set(_STOPS_A_LOOK - 1 if method.error_order else 0)
        _look(run)
        steps = settings[2] - run.steps_left.value
        for column, value in enumerate((run.status.value, run.t.value, steps, run.tolerance.trough.value)):
            ends.scatter(rows, 4, column, value)
    return Compiled(code, target)


@dataclass(frozen=True)
class _Run:
    """A vector of solves under way."""

    equations: Equations
    y: Array
    slope: Array
    switches: Array
    t: Variable
    h: Variable
    status: Variable
    steps_left: Variable
    last_error: Variable
    tolerance: Tolerance
    peaks: RunningPeaks
    sliver: Lanes
    stiffness: StiffnessWatch

    def before(self, time: Lanes) -> Mask:
        return (self.t.value < time) & self.status.value.equals(Status.SOLVED)

    def spend_a_step(self, only: Mask) -> None:
        self.steps_left.set(self.steps_left.value - 1, only=only)
        self.status.set(Status.OUT_OF_STEPS, only=only & (self.steps_left.value < 0))


def _start(equations: Equations, inputs: Array, t: Lanes, settings: Buffer, careful: bool) -> _Run:
    code = equations.code
    y, slope, switches = code.array(equations.size), code.array(equations.size), code.array(len(equations.switches))
    for i in code.each(y.size):
        y[i] = 0.0
    equations[RTOL], equations[SLIVER] = settings[0], settings[3]
    equations.begin(inputs, t, y, switches)
    tolerance, peaks = Tolerance(equations, y, settings[0], careful), RunningPeaks(equations)
    poison = Variable(code, 0.0)  # 0 x is NaN unless x is finite.
    for i in code.range(inputs.size):
        poison.set(poison.value + inputs[i] * 0.0)
    status = poison.value.equals(0).where(Status.SOLVED, Status.FAILED)
    time, h, status_now, steps, error = (Variable(code, x) for x in (t, settings[1], status, settings[2], 1e-4))
    watch = StiffnessWatch(code, settings[4], settings[5])
    run = _Run(equations, y, slope, switches, time, h, status_now, steps, error, tolerance, peaks, settings[3], watch)
    _check_size(run)
    if equations.autonomous:
        equations.rates(t, y, slope)
    return run


def _check_size(run: _Run) -> None:
    code = run.equations.code
    size = Variable(code, 0.0)
    for i in code.each(run.y.size):
        size.set(size.value + abs(run.y[i]))
    run.status.set(Status.FAILED, only=~(size.value < HUGE))


def _look(run: _Run) -> None:
    run.tolerance.note(run.y)
    _check_size(run)


def _enter_pieces(equations: Equations, inputs: Array, stops: Buffer, row: Index) -> None:
    for curve in range(len(equations.system.curves)):
        at = row + (4 + 4 * curve)
        first = inputs[stops.index(at)]
        rise = inputs[stops.index(at + 1)] - first
        equations.enter_piece(curve, stops[row], first + rise * stops[at + 2], rise * stops[at + 3])


def _instant(run: _Run, now: Lanes, inside: Lanes, only: Mask) -> None:
    """Throw the switches and fire the events. Events that set each other off for ever run out of steps."""
    equations = run.equations
    if not equations.hybrid.memory:
        return
    going = Variable(equations.code, only.where(1.0, 0.0))
    with equations.code.while_any(lambda: going.value > 0):
        busy = equations.round(now, inside, run.y, going.value > 0)
        run.spend_a_step(busy)
        going.set((busy & run.status.value.equals(Status.SOLVED)).where(1.0, 0.0))
        if NEXT_EVENT.value in equations.hybrid.memory:
            lost = only & ~equations[NEXT_EVENT].equals(equations[NEXT_EVENT])
            run.status.set(Status.FAILED, only=lost)
            going.set(0.0, only=lost)
    _check_size(run)


def _report(run: _Run, t: Lanes, results: Buffer, rows: Rows, column: Index, columns: Index) -> None:
    code, system = run.equations.code, run.equations.system
    line = code.array(system.reported)
    run.equations.outputs(t, run.y, line)
    # Integrals start afresh: a difference of running totals would lose the digits of a small count.
    for i in code.each(len(system.integrals)):
        line[i + len(system.outputs)] = run.y[i + len(system.states)]
    for i in code.each(run.y.size - len(system.states)):
        run.y[i + len(system.states)] = 0.0
    run.peaks.report(t, run.y, line, len(system.outputs) + len(system.integrals))
    for k in code.range(line.size):
        results.scatter(rows, columns * line.size, k * columns + column, line[k])


def _advance(run: _Run, method: Method, stop: Lanes) -> None:
    """Bring every live lane to the stop, by way of its own switches and events."""
    equations, code = run.equations, run.equations.code
    if equations.autonomous:
        on = Stepping(code, run.y, run.slope, equations.rates, lambda t: equations.jacobian(t, run.y))
        _steps(run, method, on, Variable(code, stop), lambda t: t)
    else:
        with code.while_any(lambda: run.before(stop)):
            end, earliest = Variable(code, stop), run.t.value + run.sliver
            _instant(run, run.t.value, earliest, run.before(stop - run.sliver))
            for i in code.each(run.switches.size):
                end.set(run.switches[i], only=(run.switches[i] > earliest) & (run.switches[i] < end.value))
            if NEXT_EVENT.value in equations.hybrid.memory:
                end.set(equations[NEXT_EVENT].at_most(end.value), only=equations[NEXT_EVENT] > run.t.value)
            latest = end.value - run.sliver

            # Rates are taken just inside the span, so that a step never sees the far side of a switch.
            def inside(t: Lanes) -> Lanes:
                return t.at_most(latest).at_least(earliest)

            def rates(t: Lanes, y: Array, result: Array) -> None:
                equations.rates(inside(t), y, result)

            rates(earliest, run.y, run.slope)
            on = Stepping(code, run.y, run.slope, rates, lambda t: equations.jacobian(t.at_least(earliest), run.y))
            _steps(run, method, on, end, inside)


def _steps(run: _Run, method: Method, on: Stepping, end: Variable, inside: Callable[[Lanes], Lanes]) -> None:
    """Step to the end of a span. A stiff lane gives up on the way, for the implicit method to take."""
    if method.implicit or not method.error_order:
        _stretch(run, method, on, end, inside, None)
        return
    with on.code.while_any(lambda: run.before(end.value)):
        _stretch(run, method, on, end, inside, STRETCH)
        run.status.set(Status.OUT_OF_STEPS, only=(run.steps_left.value < 0) & run.status.value.equals(Status.SOLVED))
        with on.code.while_any(lambda: run.before(end.value), most=1):
            going = run.before(end.value)
            run.tolerance.note(run.y, only=going)
            run.status.set(Status.OUT_OF_STEPS, only=run.stiffness.is_stiff(run.t.value, run.h.value, going, on))


def _stretch(
    run: _Run, method: Method, on: Stepping, end: Variable, inside: Callable[[Lanes], Lanes], most: int | None
) -> None:
    """Take up to `most` steps. A lane in which a margin turns negative ends its span there."""
    hybrid = run.equations.hybrid
    with on.code.while_any(lambda: run.before(end.value), most):
        active, t, wanted = run.before(end.value), run.t.value, run.h.value
        left = end.value - t
        last = left <= wanted * (1.05 if method.error_order else 1.000001)
        # The last two adaptive steps share what is left, rather than end with a wastefully short one.
        h = last.where(left, wanted.at_most(left * 0.5) if method.error_order else wanted)
        attempt = method.step(on, t, h)
        accepted = _control(run, method, attempt, h, active) if method.error_order else active
        reached = last.where(end.value, t + h)
        if hybrid.margins or hybrid.peaks:
            step, share = DenseStep(run.equations, run.y, attempt, t, h, inside), on.code.number(1)
            if hybrid.margins:
                share, cut, again = step.crossing(accepted, run.sliver)
                reached, point = (share < 1).where((t + share * h).at_most(reached), reached), step.state(share)
                end.set(reached, only=cut | again)
                accepted &= ~again
                for i in on.code.each(run.y.size):
                    attempt.y[i] = cut.where(point[i], attempt.y[i])
            step.look_for_peaks(run.peaks, share, accepted)
        for i in on.code.each(run.y.size):
            run.y[i] = accepted.where(attempt.y[i], run.y[i])
            run.slope[i] = accepted.where(attempt.slope[i], run.slope[i])
        run.t.set(reached, only=accepted)
        if most:  # Its caller looks at what is left, once for the whole stretch.
            run.steps_left.set(run.steps_left.value - 1, only=active)
        else:
            run.spend_a_step(active)
        if attempt.damps_growth:
            run.tolerance.note(run.y, hidden_growth=attempt.damps_growth & active)


def _control(run: _Run, method: Method, attempt: Attempt, h: Lanes, active: Mask) -> Mask:
    """Judge a step and size the next. The integral term damps the swings of a step that stability limits."""
    assert attempt.error is not None
    code = run.equations.code
    squares = Variable(code, 0.0)
    for i in code.each(run.y.size):
        ratio = attempt.error(i) * rough_power(run.tolerance.allowed(i, run.y[i], attempt.y[i]), -1)
        squares.set(squares.value + ratio * ratio)
    # A plain mean would let the few states that matter in a large model hide among the many that do not.
    share = 1 / min(run.y.size, 2 * run.y.size**0.5)
    error = (squares.value * share).at_most(1e20).at_least(1e-20)  # squared; NaN becomes 1e20
    accepted = active & (error <= 1)
    memory = rough_power(run.last_error.value, 0.1 / method.error_order)
    factor = (memory * 0.9 * rough_power(error, -0.425 / method.error_order)).at_least(0.2).at_most(5.0)
    proposed = h * accepted.where(factor, factor.at_most(0.9))
    # A step that was cut short by a stop says nothing against the longer one.
    proposed = (accepted & (factor >= 1)).where(proposed.at_least(run.h.value), proposed)
    run.h.set(proposed, only=active)
    run.last_error.set(error.at_least(1e-8), only=accepted)
    run.status.set(Status.FAILED, only=active & (proposed < abs(run.t.value) * 1e-15 + run.sliver * 1e-9))
    return accepted
