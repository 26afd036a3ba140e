"""A model with chance, run one leg at a time. Between two legs its drifts step, and a filter resamples."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.kernel.solver import USUAL, Integrator, Solver
from episwarm.kernel.whole_people.stepper import Stepper
from episwarm.model.graph import Expr, symbol
from episwarm.model.system import System
from episwarm.simulation.drift import period_edges
from episwarm.simulation.whole_people import NEAR, as_jumps, head_counts, step_edges
from episwarm.study import Study


def new_keys(rng: np.random.Generator, count: int) -> Floats:
    """Each decides the chance of one particle's whole people."""
    return np.asarray(rng.bit_generator.random_raw(count)).view(np.float64)


class Legs:
    """The legs end at `times`: those that were `asked` for, and those at which a drift steps.

    A particle is a row: the inputs of the study's system, then its states. `system` says what is reported of it.
    """

    def __init__(
        self,
        study: Study,
        system: System,
        asked: Floats,
        known: Mapping[str, float],
        integrator: Integrator,
        changes: Mapping[Expr, Expr] | None = None,
    ) -> None:
        edges = {drift.name: period_edges(drift, study.clock, float(asked[-1])) for drift in study.chance.drifts}
        near = NEAR * min([drift.every for drift in study.chance.drifts], default=0.0)
        steps = np.concatenate([np.empty(0), *edges.values()])
        self.times = _merged(asked, steps[steps > asked[0]], near)
        self.asked = np.searchsorted(self.times, asked)
        # For each drift, the period of the leg that ends at each time.
        self.periods: dict[str, Ints] = {
            name: np.maximum(np.searchsorted(begins, self.times - near) - 1, 0) for name, begins in edges.items()
        }
        self.size, self.width = len(system.states), len(system.inputs) + len(system.states)
        self.column = {name: i for i, name in enumerate(system.inputs)}
        self._known = {name: value for name, value in known.items() if name not in edges}
        self._whole = np.isin(system.states, head_counts(study) if study.chance.step else [])
        system = replace(system, outputs=(*map(symbol, system.states), *system.outputs))
        self._opening = replace(system, outputs=system.outputs[: self.size], integrals=(), peaks=())
        self._changes = changes or {}
        self._solver: Solver | Stepper
        if study.chance.step:
            grid = step_edges(study, np.append(steps, asked[[0, -1]]))
            self._solver = Stepper(as_jumps(study, system.resumed(), changes or {}), grid)
            self._edge = np.searchsorted(grid, self.times + NEAR * study.chance.step, side="right") - 1
        else:
            resumed = system.rewritten(changes or {}).resumed()
            self._solver = Solver(resumed, self.times, self._known, integrator)
            self._legs = [Solver(resumed, self.times[:1], self._known, integrator)]
            self._legs += map(self._solver.leg, range(len(self.times) - 1))
            for leg in self._legs:
                leg.chunk *= 16  # A leg is a small part of a whole solve.

    @cached_property
    def _opener(self) -> Solver:
        return Solver(self._opening.rewritten(self._changes), self.times[:1], self._known)

    def set_out(self, particles: Floats) -> None:
        """Give the particles the states that they have at the study's start."""
        states = self._opener(particles[:, : -self.size]).values[..., 0]
        particles[:, -self.size :] = np.where(self._whole, np.round(states), states)

    def advance(self, particles: Floats, keys: Floats, to: int, rtol: float = USUAL) -> Floats:
        """Move the particles from the time before to `times[to]`, and give (particles, reported) there."""
        if isinstance(self._solver, Stepper):
            values = self._solver(particles, keys, self._edge[max(to - 1, 0)], self._edge[to])
            if np.isnan(values.sum()):
                values[np.isnan(values[:, : self.size]).any(axis=1)] = np.nan
        else:
            values = self._legs[to](particles, rtol).values[..., -1]
        particles[:, -self.size :] = values[:, : self.size]
        return values[:, self.size :]


def _merged(kept: Floats, others: Floats, near: float) -> Floats:
    """Without those of the others that only rounding sets apart."""
    others = np.unique(others)
    others = others[np.diff(others, append=np.inf) > near]
    apart = np.searchsorted(kept, others - near) == np.searchsorted(kept, others + near, side="right")
    return np.union1d(kept, others[apart])
