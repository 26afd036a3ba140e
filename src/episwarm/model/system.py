"""A model with its groups written out: plain differential equations in named symbols."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Literal

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.model import graph
from episwarm.model.graph import Expr, names_in, symbol


@dataclass(frozen=True)
class Flow:
    """People moving at `rate`. No source is a birth, no target a death."""

    name: str
    source: str | None
    target: str | None
    rate: Expr


@dataclass(frozen=True)
class Curve:
    """A symbol that varies in time. At `knots[i]` it has the value of the input `inputs[i]`; it is flat outside."""

    name: str
    knots: tuple[float, ...]
    inputs: tuple[str, ...]
    shape: Literal["linear", "step"]

    def pieces(self, times: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """(i, j, w, s): just after each time the curve is v[i] + (v[j] - v[i]) (w + s (t - time))."""
        knots = np.array(self.knots)
        after = np.searchsorted(knots, times, side="right")
        i = np.maximum(after - 1, 0)
        j = np.minimum(after, len(knots) - 1) if self.shape == "linear" else i
        slope = np.divide(1, knots[j] - knots[i], out=np.zeros(np.shape(times)), where=j > i)
        return i, j, (times - knots[i]) * slope, slope

    def at(self, times: Floats, values: Mapping[str, float]) -> Floats:
        heights = np.array([values[name] for name in self.inputs])
        i, j, weight, _ = self.pieces(times)
        return np.asarray(heights[i] + (heights[j] - heights[i]) * weight)


@dataclass(frozen=True)
class Event:
    """A jump of some `states` to new `values`, all worked out from those just before.

    It fires at each time in `at`, and again `every` so long after each; those hold inputs alone. Or it fires each
    time that `when` turns true. A condition that holds at the start has not turned true, unless `at_start`.
    """

    name: str
    states: tuple[str, ...]
    values: tuple[Expr, ...]
    at: tuple[Expr, ...] = ()
    every: Expr | None = None
    when: Expr | None = None
    at_start: bool = False

    @property
    def roots(self) -> tuple[Expr, ...]:
        return (*self.values, *self.at, *filter(None, (self.every, self.when)))

    def mapped(self, new: Mapping[Expr, Expr]) -> "Event":
        """With each of its roots exchanged."""
        values, at = (tuple(new[root] for root in roots) for roots in (self.values, self.at))
        every, when = (root and new[root] for root in (self.every, self.when))
        return replace(self, values=values, at=at, every=every, when=when)


@dataclass(frozen=True)
class System:
    """An initial value problem, and what to report of it. Equal systems share their machine code.

    Expressions hold `t`, the states, the inputs (numbers that are constant in one solve) and the curves; `initial`
    holds inputs alone. At each output time come the `outputs`, then the `integrals` since the output time before,
    then the highest value of each of the `peaks` since that time, then the time at which each was reached.

    The events that are due at one instant fire in their order here, each on what the one before left. Then those
    fire whose conditions have turned true by this, and so on. What is reported at a time follows all its events.
    """

    states: tuple[str, ...]
    rates: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    inputs: tuple[str, ...]
    curves: tuple[Curve, ...] = ()
    outputs: tuple[Expr, ...] = ()
    integrals: tuple[Expr, ...] = ()
    peaks: tuple[Expr, ...] = ()
    events: tuple[Event, ...] = ()
    # Other rates, in the states and inputs alone. The run starts where those lead from `initial`, once at rest.
    settles: tuple[tuple[str, Expr], ...] = ()
    carries_on: bool = False  # The events at the very start have fired already, in the solve that ended there.

    @property
    def reported(self) -> int:
        """How many numbers come at each output time."""
        return len(self.outputs) + len(self.integrals) + 2 * len(self.peaks)

    @property
    def dynamics(self) -> tuple[Expr, ...]:
        """All the expressions that shape the trajectory."""
        jumps = (root for event in self.events for root in event.roots)
        return (*self.rates, *self.initial, *jumps, *(rate for _, rate in self.settles))

    @property
    def continuous_names(self) -> set[str]:
        """The names whose values change other than by jumps."""
        moving = (state for state, rate in zip_longest(self.states, self.rates) if rate is not graph.ZERO)
        return {"t", *moving, *(curve.name for curve in self.curves if curve.shape == "linear")}

    def rewritten(self, changes: Mapping[Expr, Expr]) -> "System":
        """With some symbols replaced in all that acts after the start. The initial values stay as they are."""
        parts = (self.rates, self.outputs, self.integrals, self.peaks)
        roots = [root for part in (*parts, *(event.roots for event in self.events)) for root in part]
        new = dict(zip(roots, graph.replace(roots, changes), strict=True))
        rates, outputs, integrals, peaks = (tuple(new[root] for root in part) for part in parts)
        events = tuple(event.mapped(new) for event in self.events)
        return replace(self, rates=rates, outputs=outputs, integrals=integrals, peaks=peaks, events=events)

    def resumed(self) -> "System":
        """Carrying on from where another solve ended: one more input for each state, in order, gives its value."""
        given = tuple(f"{state} so far" for state in self.states)
        initial = tuple(map(symbol, given))
        return replace(self, initial=initial, inputs=self.inputs + given, settles=(), carries_on=bool(self.events))

    def pruned(self) -> "System":
        """Without the states that nothing reported depends on, such as the recovered of an SIR model."""
        causes = {state: [rate] for state, rate in zip(self.states, self.rates, strict=True)}
        for event in self.events:
            for state, value in zip(event.states, event.values, strict=True):
                causes[state] += filter(None, (value, event.when))
        needed: set[str] = set()
        roots = [*self.outputs, *self.integrals, *self.peaks]
        while new := (causes.keys() & names_in(*roots)) - needed:
            needed |= new
            roots = [root for name in new for root in causes[name]]
        if not needed or self.settles:
            return self
        kept = (row for row in zip(self.states, self.rates, self.initial, strict=True) if row[0] in needed)
        states, slopes, initial = zip(*kept, strict=True)
        events = []
        for event in self.events:
            if sets := {s: value for s, value in zip(event.states, event.values, strict=True) if s in needed}:
                events.append(replace(event, states=tuple(sets), values=tuple(sets.values())))
        return replace(self, states=states, rates=slopes, initial=initial, events=tuple(events))
