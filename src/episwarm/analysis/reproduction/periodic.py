"""R0 where rates or events repeat: the number by which new infections must be divided for a few cases to be as
many one period later. See Wang and Zhao, "Threshold dynamics for compartmental epidemic models in periodic
environments". Without the infection the population follows a cycle, which is found first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from episwarm.analysis.equilibria.settling import solved
from episwarm.analysis.reproduction.disease_free import DiseaseFree, all_susceptible, unless_drained
from episwarm.analysis.reproduction.next_generation import NextGeneration
from episwarm.analysis.reproduction.spectral import largest_eigenvalues
from episwarm.analysis.vector_field import Values, member_count
from episwarm.arrays import Floats, Ints
from episwarm.kernel.solver import Solver
from episwarm.model import graph
from episwarm.model.calculus import jacobian
from episwarm.model.gains import distances
from episwarm.model.graph import ZERO, Expr, apply, names_in, symbol, total
from episwarm.model.system import Event, System

_SCALE, _HELD = symbol("share of new infections"), symbol("population held")
_WIDEST = 14.0  # R0 is sought within e to the power of plus and minus this.


def first_moment(start: float, period: float) -> float:
    """Just after the start, so that rounding cannot put an event that is due then in two periods, or in none."""
    return start + 1e-8 * period


def under_way(event: Event, start: float) -> Event:
    """A campaign that begins later, as if it had always been there."""
    if event.every is None:
        return replace(event, at_start=False)
    return replace(event, at=tuple(at - event.every * apply("floor", (at - start) / event.every) for at in event.at))


def kept_small(
    healthy: Mapping[str, Expr], infected: Mapping[str, Expr], events: Sequence[Event], inputs: Sequence[str]
) -> System:
    """The infected states, scaled as they go so that their sum stays as it is and cannot overflow. The one integral
    is the logarithm of what they would have grown by. Each state starts at an input of its own, after `inputs`.
    """
    growth = total(infected.values()) / (total(map(symbol, infected)) + 1e-300)
    rates = {**healthy, **{name: rate - growth * symbol(name) for name, rate in infected.items()}}
    outputs = tuple(map(symbol, rates))
    system = System(
        tuple(rates), tuple(rates.values()), (), tuple(inputs), (), outputs, (growth,), events=tuple(events)
    )
    return system.resumed()


def restricted(event: Event, values: Mapping[str, Expr]) -> list[Event]:
    return [replace(event, states=tuple(values), values=tuple(values.values()))] if values else []


class OnePeriod:
    """The model, linear in the infected, over one `period`, for each member of `values`."""

    def __init__(self, outbreak: NextGeneration, values: Values, start: float, period: float, rtol: float) -> None:
        self.outbreak, self.values, self.period, self.rtol = outbreak, values, period, rtol
        self.size = len(outbreak.healthy)
        system, self.live = _linearised(outbreak, values, start)
        given = system.inputs[: -len(system.states) - 2]
        self._inputs = np.empty((member_count(values), len(given)))
        for column, name in enumerate(given):
            self._inputs[:, column] = values[name]
        known = {name: float(values[name]) for name in given if not np.ndim(values[name])}
        self._solver = Solver(system, first_moment(start, period) + np.array([0, period]), known)
        self.free = self._disease_free()

    def _run(self, members: Ints, scale: Floats, held: Floats, states: Floats) -> Floats:
        """`states` is (states, copies, members). The same at the end, with a last row for the growth."""
        shared = np.column_stack([self._inputs[members], scale, held])
        inputs = np.hstack([np.tile(shared, (states.shape[1], 1)), states.reshape(len(states), -1).T])
        return self._solver(inputs, self.rtol).values[:, :, 1].T.reshape(-1, *states.shape[1:])

    def _disease_free(self) -> DiseaseFree:
        """Newton's method on the change over a period, held back so that it follows the states as time would."""
        start, size = all_susceptible(self.outbreak, self.values), self.size
        x = np.array([start[name] for name in self.outbreak.healthy]).reshape(size, len(self._inputs))
        ends, left, largest = np.full_like(x, np.nan), np.arange(x.shape[1]), np.abs(x)
        for step in range(60 if size else 0):
            scale = np.maximum(largest[:, left], 1e-6 * largest[:, left].max(axis=0) + 1e-100)
            nudged = x[:, None] + 1e-4 * np.eye(size, size + 1, 1)[:, :, None] * scale[:, None]
            states = np.concatenate([nudged, np.zeros((len(self.live), *nudged.shape[1:]))])
            after = self._run(left, np.ones(len(left)), np.zeros(len(left)), states)[:size]
            slopes = np.moveaxis((after[:, 1:] - after[:, :1]) / (1e-4 * scale), 2, 0) - np.eye(size)
            rising = np.linalg.eigvals(np.nan_to_num(slopes)).real.max(axis=1)
            brake = np.maximum(max(10.0**-step, 1e-7), 2 * np.minimum(rising, 1e3))
            change = solved(brake[:, None, None] * np.eye(size) - slopes, after[:, 0] - x)
            # Where the states grow fast, a period in time gets further than a step that is held back.
            x = np.where(rising > 1, after[:, 0], np.where(x >= 0, np.maximum(x + change, x / 1e3), x + change))
            largest[:, left] = np.maximum(largest[:, left], np.abs(x))
            vanished = np.abs(x) <= 1e-9 * scale
            done = (vanished | (np.abs(change) <= 1e3 * self.rtol * np.abs(x))).all(axis=0) & (step >= 5)
            ends[:, left[done]] = np.where(vanished, 0, x)[:, done]
            going = ~done & np.isfinite(x).all(axis=0)
            if not going.any():
                break
            x, left = x[:, going], left[going]
        return unless_drained(self.outbreak, self.values, start, ends)

    def monodromy(self, members: Ints, scale: Floats) -> tuple[Floats, Floats]:
        """What one case in each state becomes in a period: matrices, and the logarithm of a factor for each."""
        size = len(self.live)
        states = np.empty((self.size + size, size, len(members)))
        for row, name in enumerate(self.outbreak.healthy):
            states[row] = self.free.state[name][members]
        states[self.size :] = np.eye(size)[:, :, None]
        after = self._run(members, scale, np.where(self.free.is_equilibrium[members], 0.0, 1.0), states)
        factor = after[-1].max(axis=0)
        return after[self.size : -1] * np.exp(after[-1] - factor), factor

    def growth(self, log_r0: Floats, members: Ints) -> Floats:
        """The logarithm of the growth over a period, with new infections divided by R0."""
        matrices, factor = self.monodromy(members, np.exp(-log_r0))
        return np.asarray(factor + np.log(largest_eigenvalues(matrices) + 1e-300))

    def r0(self) -> Floats:
        from scipy.optimize.elementwise import bracket_root, find_root

        members = np.arange(len(self._inputs))
        if not self.live:
            return np.zeros(len(members))
        limits = {"xmin": -_WIDEST, "xmax": _WIDEST, "maxiter": 40, "factor": 1.15}
        around = bracket_root(self.growth, -0.3, 0.7, args=(members,), **limits)
        found = find_root(self.growth, around.bracket, args=(members,), tolerances={"xatol": 10 * self.rtol})
        return np.where(found.success, np.exp(found.x), np.where(around.f_bracket[0] < 0, 0.0, np.nan))


def _linearised(outbreak: NextGeneration, values: Values, start: float) -> tuple[System, list[str]]:
    """The system, and the infected states that infect or lead to one that does."""
    infected = outbreak.infected
    nobody = dict.fromkeys(map(symbol, infected), ZERO)
    absent = nobody | {symbol(name): ZERO for name, value in values.items() if name != "t" and not np.any(value)}

    def linear(roots: Sequence[Expr]) -> list[Expr]:
        rows = [zip(row, graph.replace(list(row.values()), absent), strict=True) for row in jacobian(roots, infected)]
        return [total(slope * symbol(name) for name, slope in row) for row in rows]

    new = linear(outbreak.new)
    rates = {s: _SCALE * gain - loss for s, gain, loss in zip(infected, new, linear(outbreak.leaving), strict=True)}
    jumps = [outbreak.jumps(event) for event in outbreak.system.events]
    # What is shared among stages has a branch for a loss and one for a gain, and no slope at 0 to tell them by.
    few = {symbol(name): 1e-30 * symbol(name) for name in infected}
    moved = [
        {s: 1e30 * graph.replace([x], few)[0] if x.op == "where" else linear([x])[0] for s, x in sick.items()}
        for _, sick in jumps
    ]
    causes = [(state, name) for part in (rates, *moved) for state, x in part.items() for name in names_in(x)]
    needed = distances(causes, (name for name in names_in(*new) if name in infected))
    live = [state for state in infected if state in needed]
    events: list[Event] = []
    for event, (well, _), sick in zip(outbreak.system.events, jumps, moved, strict=True):
        well = {
            s: apply("where", _HELD, symbol(s), x)
            for s, x in zip(well, graph.replace(list(well.values()), nobody), strict=True)
        }
        events += restricted(under_way(event, start), well | {s: x for s, x in sick.items() if s in live})
    healthy = {state: (1 - _HELD) * rate for state, rate in outbreak.healthy.items()}
    inputs = [*(name for name in values if name != "t"), _SCALE.value, _HELD.value]
    return kept_small(healthy, {state: rates[state] for state in live}, events, inputs), live
