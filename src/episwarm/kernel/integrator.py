"""The loop around a method: stops, a step size for each lane, and the end of a lane that fails.

Every decision is taken lane by lane under a mask, so a candidate's result never depends on its neighbours.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from episwarm.kernel.elementary import rough_power
from episwarm.kernel.equations import Equations
from episwarm.kernel.lanes import Array, Buffer, Code, Index, Lanes, Mask, Rows, Variable
from episwarm.kernel.machine import Compiled, Target
from episwarm.kernel.methods import Attempt, Method, Stepping
from episwarm.model.system import System

HUGE = 1e100  # A state beyond this has blown up.


class Status(IntEnum):
    SOLVED = 0
    FAILED = 1
    OUT_OF_STEPS = 2


@lru_cache(maxsize=32)
def compile_integrator(system: System, method: Method, target: Target) -> Compiled:
    """The code takes the buffers

    inputs    (candidates, inputs)
    stops     (stops, 4 + 4 curves): its time, the next one's, 1 to report, the report's number, each `Curve.pieces`
    settings  relative tolerance, first step, most steps, the sliver of time that counts as none
    results   (candidates, outputs + integrals, reports)
    ends      (candidates, 3): the status, the time reached and the steps tried

    and the counts of candidates, stops and reports.
    """
    code = Code(target.lanes, buffers=5, counts=3)
    inputs, stops, settings, results, ends = code.buffers
    candidates, stop_count, reports = code.counts
    equations = Equations(code, system, method.implicit)
    for rows in code.batches(candidates):
        given = code.array(len(system.inputs))
        for i in code.range(given.size):
            given[i] = inputs.gather(rows, given.size, i)
        run = _start(equations, given, stops[0], settings)
        for stop in code.range(stop_count):
            row = stop * (4 + 4 * len(system.curves))
            _enter_pieces(equations, given, stops, row)
            for _ in code.range(stops.index(row + 2)):
                _report(run, stops[row], results, rows, stops.index(row + 3), reports)
            _advance(run, method, stops[row + 1])
        for column, value in enumerate((run.status.value, run.t.value, settings[2] - run.steps_left.value)):
            ends.scatter(rows, 3, column, value)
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
    relative: Lanes
    absolute: Lanes
    sliver: Lanes

    def before(self, time: Lanes) -> Mask:
        return (self.t.value < time) & self.status.value.equals(Status.SOLVED)


def _start(equations: Equations, inputs: Array, t: Lanes, settings: Buffer) -> _Run:
    code, states = equations.code, len(equations.system.states)
    y, slope, switches = code.array(equations.size), code.array(equations.size), code.array(len(equations.switches))
    for i in code.each(y.size):
        y[i] = 0.0
    equations.begin(inputs, y, switches)
    # An outbreak grows from its smallest compartment, so that sets the absolute tolerance, whatever the units.
    smallest, largest = Variable(code, 1.0), Variable(code, 0.0)
    for i in code.each(states):
        size = abs(y[i])
        smallest.set(size, only=(size > 0) & (size < smallest.value))
        largest.set(size.at_least(largest.value))
    absolute = settings[0] * 1e-3 * smallest.value.at_least(largest.value * 1e-14)
    poison = Variable(code, 0.0)  # 0 x is NaN unless x is finite.
    for i in code.range(inputs.size):
        poison.set(poison.value + inputs[i] * 0.0)
    status = poison.value.equals(0).where(Status.SOLVED, Status.FAILED)
    time, h, status_now, steps, error = (Variable(code, x) for x in (t, settings[1], status, settings[2], 1e-4))
    run = _Run(equations, y, slope, switches, time, h, status_now, steps, error, settings[0], absolute, settings[3])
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


def _enter_pieces(equations: Equations, inputs: Array, stops: Buffer, row: Index) -> None:
    for curve in range(len(equations.system.curves)):
        at = row + (4 + 4 * curve)
        first = inputs[stops.index(at)]
        rise = inputs[stops.index(at + 1)] - first
        equations.enter_piece(curve, stops[row], first + rise * stops[at + 2], rise * stops[at + 3])


def _report(run: _Run, t: Lanes, results: Buffer, rows: Rows, column: Index, columns: Index) -> None:
    code, system = run.equations.code, run.equations.system
    line = code.array(len(system.outputs) + len(system.integrals))
    run.equations.outputs(t, run.y, line)
    # Integrals start afresh: a difference of running totals would lose the digits of a small count.
    for i in code.each(len(system.integrals)):
        line[i + len(system.outputs)] = run.y[i + len(system.states)]
        run.y[i + len(system.states)] = 0.0
    for k in code.range(line.size):
        results.scatter(rows, columns * line.size, k * columns + column, line[k])


def _advance(run: _Run, method: Method, stop: Lanes) -> None:
    """Bring every live lane to the stop, by way of its own switches."""
    equations, code = run.equations, run.equations.code
    if equations.autonomous:
        _steps(
            run, method, Stepping(code, run.y, run.slope, equations.rates, lambda t: equations.jacobian(t, run.y)), stop
        )
    else:
        with code.while_any(lambda: run.before(stop)):
            end, earliest = Variable(code, stop), run.t.value + run.sliver
            for i in code.each(run.switches.size):
                end.set(run.switches[i], only=(run.switches[i] > earliest) & (run.switches[i] < end.value))
            latest = end.value - run.sliver

            # Rates are taken just inside the span, so that a step never sees the far side of a switch.
            def rates(t: Lanes, y: Array, result: Array) -> None:
                equations.rates(t.at_most(latest).at_least(earliest), y, result)

            rates(earliest, run.y, run.slope)
            on = Stepping(code, run.y, run.slope, rates, lambda t: equations.jacobian(t.at_least(earliest), run.y))
            _steps(run, method, on, end.value)
    _check_size(run)


def _steps(run: _Run, method: Method, on: Stepping, end: Lanes) -> None:
    with on.code.while_any(lambda: run.before(end)):
        active, t, wanted = run.before(end), run.t.value, run.h.value
        left = end - t
        last = left <= wanted * (1.05 if method.error_order else 1.000001)
        # The last two adaptive steps share what is left, rather than end with a wastefully short one.
        h = last.where(left, wanted.at_most(left * 0.5) if method.error_order else wanted)
        attempt = method.step(on, t, h)
        accepted = _control(run, method, attempt, h, active) if method.error_order else active
        for i in on.code.each(run.y.size):
            run.y[i] = accepted.where(attempt.y[i], run.y[i])
            run.slope[i] = accepted.where(attempt.slope[i], run.slope[i])
        run.t.set(last.where(end, t + h), only=accepted)
        run.steps_left.set(run.steps_left.value - 1, only=active)
        run.status.set(Status.OUT_OF_STEPS, only=active & (run.steps_left.value < 0))


def _control(run: _Run, method: Method, attempt: Attempt, h: Lanes, active: Mask) -> Mask:
    """Judge a step and size the next. The integral term damps the swings of a step that stability limits."""
    assert attempt.error is not None
    code = run.equations.code
    squares = Variable(code, 0.0)
    for i in code.each(run.y.size):
        ratio = attempt.error(i) * rough_power(run.absolute + run.relative * abs(attempt.y[i]), -1)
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
