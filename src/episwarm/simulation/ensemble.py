"""A set of possible presents: for each member, parameters, a state, and the chance still to come."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.kernel.solver import ADAPTIVE, Integrator
from episwarm.model.groups import stem
from episwarm.simulation.paths import Paths
from episwarm.study import Study


@dataclass(frozen=True, eq=False)
class Present:
    """Where a filter left each member."""

    time: float
    states: Floats  # (members, the system's states)
    past: Paths  # the states, the drifts and what is observed, up to that time

    def take(self, members: Ints | slice) -> "Present":
        return Present(self.time, self.states[members], self.past.take(members))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Priors, a bootstrap, MCMC and a filter each make one. The chance to come follows from the seed and from a
    member's position alone, so two runs of one ensemble can be compared member by member.
    """

    study: Study
    source: str  # what made it, in words that can follow "draws from"
    names: tuple[str, ...]  # the inputs in which members differ
    values: Floats  # (members, names)
    seed: int = 0
    integrator: Integrator = ADAPTIVE
    present: Present | None = None  # None: the members set out from the study's initial values.
    history: Mapping[str, Floats] = field(default_factory=dict)  # each drift so far, as (members, periods)
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def start(self) -> float:
        return self.present.time if self.present else self.study.clock.start

    def inputs(self) -> dict[str, Floats]:
        """Every input of the study's system, with one value for each member."""
        shared = self.study.all_values(dict.fromkeys(self.names, 0.0))
        own = dict(zip(self.names, self.values.T, strict=True))
        return {name: own[name] if name in own else np.full(len(self), value) for name, value in shared.items()}

    def known(self) -> dict[str, float]:
        """The inputs that all members share."""
        shared = self.study.all_values(dict.fromkeys(self.names, 0.0))
        return {name: value for name, value in shared.items() if name not in self.names}

    def take(self, members: Ints | slice) -> "Ensemble":
        return replace(
            self,
            values=self.values[members],
            present=self.present and self.present.take(members),
            history={name: path[members] for name, path in self.history.items()},
        )

    def with_values(self, values: Mapping[str, float]) -> "Ensemble":
        """The same members with some parameters set, from the ensemble's start on. The others are held."""
        if not values:
            return self
        study = self.study.with_values(values)
        names = tuple(name for name in self.names if name not in values and stem(name) not in values)
        return replace(self, study=study, names=names, values=self.values[:, [self.names.index(n) for n in names]])

    def from_the_start(self) -> "Ensemble":
        """The same members, to be run again through their own past, as a counterfactual needs.

        A drift's past is kept, but not who happened to move when: with whole people, the members stay at the present.
        """
        return self if self.study.chance.step else replace(self, present=None)


def at_values(study: Study, count: int = 1, seed: int = 0, estimates: Mapping[str, float] | None = None) -> Ensemble:
    """Members that all have the given values, and differ only in the chance to come."""
    given = dict(estimates or {})
    study.all_values(given)
    values = np.tile(np.array(list(given.values()), dtype=np.float64), (count, 1))
    return Ensemble(study, "the model's own chance", tuple(given), values, seed)
