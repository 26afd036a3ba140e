"""Every equilibrium that can be found, with its stability."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from episwarm.analysis.equilibria.balance import Balance
from episwarm.analysis.equilibria.settling import equilibrium_from, totals_of
from episwarm.analysis.equilibria.stability import Stability, stability
from episwarm.analysis.reproduction.next_generation import NextGeneration
from episwarm.analysis.vector_field import VectorField
from episwarm.arrays import Bools, Floats
from episwarm.model.graph import Expr, const, names_in, replace, symbol, total
from episwarm.model.groups import stem
from episwarm.study import Study

MOST_SEARCHED = 100  # Past this many states, only the equilibrium that a large outbreak leads to is sought.
_MOST_FACES = 128
_STARTS_A_FACE = 48


@dataclass(frozen=True, eq=False)
class Equilibrium:
    kind: str  # "disease-free" or "endemic"
    state: Mapping[str, float]  # without the states that only add up what has happened
    stability: Stability | None

    @property
    def is_stable(self) -> bool:
        return self.stability is not None and self.stability.verdict == "stable"

    @property
    def is_neutral(self) -> bool:
        return self.stability is not None and self.stability.verdict == "neutral" and not self.stability.period


class SteadyStates:
    """The whole model at one set of `values`, where `free` is its disease-free state."""

    def __init__(self, outbreak: NextGeneration, values: Mapping[str, float], free: Mapping[str, float]) -> None:
        self.outbreak, self.values, self.names = outbreak, values, list(outbreak.rates)
        self.field = VectorField(list(outbreak.rates.values()), self.names, values)
        self.free_state = free
        self.free = np.array([free[name] for name in self.names])
        self.seeded = self._seeded(free)
        self.totals = totals_of(self.field, self.seeded)
        self.infected = np.isin(self.names, outbreak.infected)
        self._infections = VectorField([gain.rate for gain in outbreak.infection.infections], self.names, values)

    def _seeded(self, free: Mapping[str, float]) -> Floats:
        """The disease-free state with much of it infected: from there an endemic state is found even if R0 < 1."""
        state, infection = dict(free), self.outbreak.infection
        for gain in infection.infections:
            moved = state[gain.source] / 2 if gain.source else 0.0
            state[gain.target] += moved
            state[gain.source or gain.target] -= moved
        if not any(state[name] for name in infection.infected):
            state |= dict.fromkeys(infection.new, 1e-3)
        return np.array([state[name] for name in self.names])

    def balance(self, varied: Mapping[Expr, Expr] | None = None, unknown: Sequence[str] = ()) -> Balance:
        """The rates and the conserved totals. `varied` writes some parameters in further `unknown`s."""
        moved = [symbol(name) - self.outbreak.start[name] for name in self.names]
        kept = [total(float(w) * x for w, x in zip(row, moved, strict=True) if w) for row in self.totals.plain]
        equations = replace([*self.outbreak.rates.values(), *kept], varied or {})
        known = {symbol(name): const(self.values[name]) for name in names_in(*equations) if name in self.values}
        return Balance(replace(equations, known), [*self.names, *unknown])

    def at_rest(self, x: Floats) -> bool:
        rates = self.field(x)
        return not rates.any() or bool((np.abs(rates) <= 1e-8 * (np.abs(self.field.jacobian(x)) @ np.abs(x))).all())

    def described(self, x: Floats) -> Equilibrium:
        kind = "endemic" if self._infections(x).sum() > 0 else "disease-free"
        state = dict(zip(self.names, x.tolist(), strict=True))
        return Equilibrium(kind, state, stability(self.field.jacobian(x), self.totals))

    def all(self, with_free: bool, quick: bool = False) -> list[Equilibrium]:
        """The disease-free ones first, R0's own at their head; then the endemic, from the least infected.

        A `quick` search leaves out the slow path from a large outbreak, which few small models need.
        """
        found = [self.free] if with_free and self.at_rest(self.free) else []
        for x in self._candidates(quick):
            # Where a model has no state for the susceptible, they may have gone below zero.
            possible = (self._infections(x) >= 0).all() and self.at_rest(x)
            if possible and not any(np.allclose(x, other, rtol=1e-5, atol=0) for other in found):
                found.append(x)
        ranked = sorted(found, key=lambda x: (x is not self.free, x[self.infected].sum(), -x.sum()))
        described = [(x is self.free, self.described(x)) for x in ranked]
        # After a closed epidemic any number may be left susceptible, none among them. That is no state of its own.
        return [one for own, one in described if own or one.kind == "endemic" or not one.is_neutral]

    def endemic(self) -> list[Equilibrium]:
        return [one for one in self.all(with_free=False, quick=len(self.names) <= 12) if one.kind == "endemic"]

    def _candidates(self, quick: bool) -> list[Floats]:
        infection = self.outbreak.infection
        sources = {gain.source for gain in infection.infections}
        if None not in sources and sources.isdisjoint(gain.target for gain in infection.gains):
            return []  # Nobody ever becomes susceptible.
        reached = [] if quick else list(equilibrium_from(self.field, self.seeded[:, None]).T)
        found = [x for x in reached if self._infections(x).sum() > 0]
        if len(self.names) <= MOST_SEARCHED:
            zeros = self._searched()
            _, distinct = np.unique(np.log(zeros + 1e-300).round(5), axis=1, return_index=True)
            found += list(zeros[:, distinct].T)
        return found

    def _searched(self) -> Floats:
        rng, size, balance = np.random.default_rng(0), len(self.names), self.balance()
        typical = np.maximum(self.free, self.seeded)
        typical = np.where(typical > 0, typical, self.seeded[self.infected].max())
        # With no state for the susceptible, nothing says how many can be infected.
        most = 0 if any(gain.source for gain in self.outbreak.infection.infections) else 25
        faces = self._faces(typical * rng.uniform(0.1, 0.2, size))
        faces = faces[:, np.isfinite(balance(np.log(typical)[:, None] + 0 * faces, faces)[0]).all(axis=1)]
        starts = int(np.clip(3e5 / size**2.5 / max(faces.shape[1], 1), 2, _STARTS_A_FACE))
        faces = np.repeat(faces, starts, axis=1)
        # The infected are few or many together, and every state is scattered about that.
        levels = np.resize(most - (most + 24) * np.linspace(0, 1, starts) ** 1.5, faces.shape[1])
        depth = self.infected[:, None] * levels + rng.uniform(-4, 1, faces.shape)
        return balance.zeros(np.log(typical)[:, None] + depth, faces)

    def _faces(self, point: Floats) -> Bools:
        """As (states, faces): the sets of occupied states from which no other state ever fills."""
        stems = np.array([stem(name) for name in self.names])
        additions = np.eye(len(stems), dtype=bool) if len(stems) <= 16 else stems[:, None] == np.unique(stems)
        found: dict[bytes, Bools] = {}
        for first in (np.ones(len(stems), dtype=bool), self.free > 0, np.zeros(len(stems), dtype=bool)):
            waiting = [first[:, None]]
            while waiting and len(found) < _MOST_FACES:
                faces = waiting.pop(0)
                while (more := (np.abs(self.field(point[:, None] * faces)) > 0) & ~faces).any():
                    faces = faces | more
                for face in (face for face in faces.T if face.tobytes() not in found):
                    found[face.tobytes()] = face
                    waiting.append(face[:, None] | additions)
        return np.column_stack(list(found.values()))


def by_compartment(study: Study, state: Mapping[str, Any]) -> dict[str, Any]:
    """With the stages of each added up."""
    own = {name: [state[stage] for stage in stages if stage in state] for name, stages in study.stages.items()}
    return {name: sum(sizes) for name, sizes in own.items() if sizes}


def main_endemic(equilibria: Sequence[Equilibrium]) -> Equilibrium | None:
    """The most infected of those that are stable, or else of all."""
    endemic = [one for one in equilibria if one.kind == "endemic"]
    return next(reversed([one for one in endemic if one.is_stable] or endemic), None)
