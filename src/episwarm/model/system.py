"""A model with its groups written out: plain differential equations in named symbols."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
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
class System:
    """An initial value problem, and what to report of it. Equal systems share their machine code.

    Expressions hold `t`, the states, the inputs (numbers that are constant in one solve) and the curves; `initial`
    holds inputs alone. At each output time come the `outputs`, then the `integrals` since the output time before.
    """

    states: tuple[str, ...]
    rates: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    inputs: tuple[str, ...]
    curves: tuple[Curve, ...] = ()
    outputs: tuple[Expr, ...] = ()
    integrals: tuple[Expr, ...] = ()

    def rewritten(self, changes: Mapping[Expr, Expr]) -> "System":
        """With some symbols replaced in all that acts after the start. The initial values stay as they are."""
        return replace(
            self,
            rates=graph.replace(self.rates, changes),
            outputs=graph.replace(self.outputs, changes),
            integrals=graph.replace(self.integrals, changes),
        )

    def resumed(self) -> "System":
        """Carrying on from where another solve ended: one more input for each state, in order, gives its value."""
        given = tuple(f"{state} so far" for state in self.states)
        return replace(self, initial=tuple(map(symbol, given)), inputs=self.inputs + given)

    def pruned(self) -> "System":
        """Without the states that nothing reported depends on, such as the recovered of an SIR model."""
        rates = dict(zip(self.states, self.rates, strict=True))
        needed: set[str] = set()
        roots = [*self.outputs, *self.integrals]
        while new := (rates.keys() & names_in(*roots)) - needed:
            needed |= new
            roots = [rates[name] for name in new]
        if not needed:
            return self
        kept = (row for row in zip(self.states, self.rates, self.initial, strict=True) if row[0] in needed)
        states, slopes, initial = zip(*kept, strict=True)
        return replace(self, states=states, rates=slopes, initial=initial)
