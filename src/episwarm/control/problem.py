"""The control problem as the solvers see it: equations, cost, limits and numbers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, listed
from episwarm.kernel.hybrid.stops import all_stops
from episwarm.kernel.steady import settled
from episwarm.model.arithmetic import COMPARISONS
from episwarm.model.graph import ONE, Expr, depending, names_in, symbol, walk
from episwarm.model.groups import stem
from episwarm.model.program import evaluate
from episwarm.model.system import Event, System
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.forward import as_members
from episwarm.study import Study
from episwarm.study.clock import Clock
from episwarm.study.control_problem import Limit
from episwarm.study.dynamics.parameters import Control
from episwarm.study.measures import Measure

MOST_PERIODS = 5000
INSTANT = 1e-9  # Times closer than this share of the horizon are one.


@dataclass(frozen=True)
class Dynamics:
    """The symbols of a problem. Equal ones share their machine code."""

    states: tuple[str, ...]
    rates: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    controls: tuple[str, ...]
    running: Expr
    final: Expr
    inputs: tuple[str, ...]  # constant in one solve
    timed: tuple[str, ...]  # t, and the parameters that follow a curve
    events: tuple[Event, ...] = ()


@dataclass(frozen=True, eq=False)
class Problem:
    """`watched` is what the caller will measure besides the limits; the states that it needs are solved too.

    `values` are the estimates. With `draws`, the cost is the mean over them, and each limit's `risk` counts.
    """

    system: System
    controls: tuple[Control, ...]
    running: Expr
    final: Expr
    limits: tuple[Limit, ...]
    values: Mapping[str, float]
    clock: Clock
    span: tuple[float, float]
    watched: tuple[Measure, ...] = ()
    peak: Expr | None = None
    draws: Ensemble | None = None

    @property
    def cost(self) -> tuple[Measure, ...]:
        """The parts that add up to it: a total, a final value, and perhaps a peak."""
        parts = Measure("total", self.running), Measure("final", self.final)
        return (*parts, Measure("peak", self.peak)) if self.peak else parts

    @property
    def decisive(self) -> tuple[Measure, ...]:
        """What decides the plan: the parts of the cost, then the limits."""
        return (*self.cost, *(limit.measure for limit in self.limits))

    @property
    def measures(self) -> tuple[Measure, ...]:
        """Everything that is measured of a plan."""
        return (*self.decisive, *self.watched)

    @property
    def roots(self) -> tuple[Expr, ...]:
        return tuple(measure.expr for measure in self.measures)

    @cached_property
    def dynamics(self) -> Dynamics:
        """Without the states on which nothing measured depends, such as a running count."""
        system, controls = self.system, tuple(control.name for control in self.controls)
        kept = replace(system, outputs=(symbol(system.states[0]), *self.roots)).pruned()
        needed = set(names_in(*self.roots, *kept.dynamics))
        inputs = tuple(name for name in system.inputs if name in needed and name not in controls)
        timed = ("t", *(curve.name for curve in system.curves if curve.name in needed))
        model = kept.states, kept.rates, kept.initial
        return Dynamics(*model, controls, self.running, self.final, inputs, timed, kept.events)

    @cached_property
    def breaks(self) -> Floats:
        """The start, the end, and each time between at which the model or a control may jump or bend."""
        start, end = self.span
        # As states, the controls cannot be taken for constants.
        states, rates = self.system.states + self.dynamics.controls, self.system.rates + (ONE,) * len(self.controls)
        system = replace(self.system, states=states, rates=rates, integrals=self.roots)
        changes = [np.arange(c.start, end, c.every) if c.every else [c.start] for c in self.controls]
        times = np.unique(np.concatenate([*changes, all_stops(system, start, end, self.values)]))
        gap = INSTANT * (end - start)
        return np.concatenate(
            [[start], times[(np.diff(times, prepend=start) > 4 * gap) & (times < end - 4 * gap)], [end]]
        )

    @property
    def inputs(self) -> Floats:
        return np.array([self.values[name] for name in self.dynamics.inputs])

    @cached_property
    def members(self) -> Floats:
        """Rows of `system.inputs`: the estimates, then each of the draws."""
        own = np.array([[self.values[name] for name in self.system.inputs]])
        if self.draws is None:
            return own
        drawn = as_members(self.draws, self.span[1])
        system, inputs = started(drawn.system, drawn.inputs)
        assert system.inputs == self.system.inputs
        return np.vstack([own, inputs])

    @cached_property
    def cost_varies(self) -> bool:
        """Whether the draws can differ in their cost."""
        differing = (
            name for name, spread in zip(self.system.inputs, np.ptp(self.members, axis=0), strict=True) if spread
        )
        moving = {*self.system.states, *differing, *(curve.name for curve in self.system.curves)}
        return self.draws is not None and not moving.isdisjoint(names_in(*(part.expr for part in self.cost)))

    def timed(self, times: Floats) -> list[Floats]:
        """The values of `dynamics.timed` at these times."""
        curves = (curve for curve in self.system.curves if curve.name in self.dynamics.timed)
        return [times, *(curve.at(times, self.values) for curve in curves)]

    def evaluate(
        self,
        roots: Sequence[Expr],
        times: Floats,
        states: Floats,
        controls: Floats,
        changed: Mapping[str, Floats] | None = None,
    ) -> Floats:
        """The roots along a path, one row each. `states` and `controls` have a row for each of `dynamics`."""
        dynamics = self.dynamics
        names = (*dynamics.timed, *dynamics.states, *dynamics.controls)
        along = dict(zip(names, (*self.timed(times), *states, *controls), strict=True))
        return evaluate(roots, {**self.values, **(changed or {}), **along})

    def at_start(self, measure: Measure) -> float:
        """Its value before anything has happened."""
        if measure.kind == "total":
            return 0.0
        states, rest = evaluate(self.dynamics.initial, self.values), np.array([c.rest for c in self.controls])
        return float(self.evaluate([measure.expr], np.array(self.span[0]), states, rest)[0])

    def with_values(self, values: Mapping[str, float]) -> "Problem":
        return replace(self, values={**self.values, **values})

    def using_only(self, names: Collection[str]) -> "Problem":
        """The same problem with every other control held at rest."""
        held = (c if c.name in names else replace(c, low=c.rest, high=c.rest) for c in self.controls)
        return replace(self, controls=tuple(held))

    def switches_on_state(self) -> bool:
        """Whether something jumps when a state or a control crosses a level: derivatives do not see such a jump."""
        return self._moves((*COMPARISONS, "floor", "ceil"))

    def has_corners(self) -> bool:
        """Whether something jumps or bends sharply there."""
        return self.switches_on_state() or self._moves(("abs", "min", "max"))

    def _moves(self, operations: Collection[str]) -> bool:
        dynamics = self.dynamics
        roots = (*dynamics.rates, *(m.expr for m in self.decisive), *(x for one in dynamics.events for x in one.values))
        moving = depending(roots, {*dynamics.states, *dynamics.controls}.__contains__)
        return any(expr.op in operations and expr in moving for expr in walk(roots))


def pose(study: Study, estimates: Mapping[str, float] | None = None, watched: Sequence[Measure] = ()) -> Problem:
    """The study's control problem at these estimates, or an error that says what it lacks."""
    check_posed(study)
    posed = study.control_problem
    assert posed.running is not None
    assert posed.final is not None
    parts = posed.controls, posed.running, posed.final, posed.limits
    values = study.all_values(estimates)
    system, [inputs] = started(study.system, np.array([[values[name] for name in study.system.inputs]]))
    if not np.isfinite(inputs).all():
        raise ComputationError("With no control the model comes to no rest, so there is no equilibrium to start from.")
    values |= dict(zip(system.inputs, inputs.tolist(), strict=True))
    return Problem(system, *parts, values, study.clock, study.span, tuple(watched), posed.peak)


def started(system: System, inputs: Floats) -> tuple[System, Floats]:
    """A system that starts at an equilibrium takes that as more inputs, since the solvers read its initial values."""
    if not system.settles:
        return system, inputs
    return replace(system.resumed(), carries_on=False), np.hstack([inputs, settled(system, inputs)])


def check_posed(study: Study) -> None:
    """Every fault that can be seen before any fit."""
    posed, error = study.control_problem, study.document.error
    if not posed.controls:
        raise error(("controls",), "there is nothing to control. Add [controls] with u = { min = 0, max = 1 }.")
    if posed.running is None or posed.final is None:
        raise error(("objective",), 'there is no cost to minimise. Add [objective] with running = "I + u^2".')
    start, end = study.span
    for control in posed.controls:
        place = ("controls", stem(control.name))
        if control.start >= end - 8 * INSTANT * (end - start):
            when = study.clock.show(control.start)
            raise error(place, f"it starts at {when}, which leaves no time to act. Set a later end in [time].")
        if control.every and (end - control.start) / control.every > MOST_PERIODS:
            raise error(place, f"every = {control.every:g} makes over {MOST_PERIODS} periods. Raise it, or drop it.")
    names = {control.name for control in posed.controls}
    if used := names.intersection(names_in(*study.system.initial)):
        raise error(("initial",), f"an initial value cannot depend on a control ({listed(sorted(used))}).")
    free = {control.name for control in posed.controls if not control.every}
    for event in study.system.events:
        if event.when:
            mend = "Give it a time with `at`, write it as a flow, or compare fixed policies in [scenarios]."
            raise error(("events", stem(event.name)), f"no plan can be made around an event with a condition. {mend}")
        if used := free.intersection(names_in(*event.values)):
            fault = (
                f"a control's value at one instant ({listed(sorted(used))}) costs nothing. Give the control `every`."
            )
            raise error(("events", stem(event.name)), fault)
    finals = {("objective", "final"): posed.final}
    finals |= {("limits", stem(x.name)): x.measure.expr for x in posed.limits if x.measure.kind == "final"}
    for keys, expr in finals.items():
        if used := free.intersection(names_in(expr)):
            raise error(
                keys, f"a control's value at one instant ({listed(sorted(used))}) has no effect. Use states alone here."
            )
