"""The optimizers by name, with their settings and default effort."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError, suggest
from episwarm.optimizers.bee_colony import BeeColony, forage
from episwarm.optimizers.cma_es import CmaEs, adapt
from episwarm.optimizers.differential_evolution import DifferentialEvolution, evolve
from episwarm.optimizers.firefly import Firefly, flash
from episwarm.optimizers.particle_swarm import ParticleSwarm, fly
from episwarm.optimizers.problem import Proposals
from episwarm.optimizers.settings import Settings, read_settings
from episwarm.optimizers.sparrow import Sparrow, flock
from episwarm.optimizers.tally import drive

# (settings, first population, iterations, generator, scoring function), all in the unit cube.
Run = Callable[[Any, Floats, int, np.random.Generator, Callable[[Floats], Floats]], None]


@dataclass(frozen=True)
class Swarm:
    """A population method. Each of its iterations scores exactly one population of points."""

    settings: type[Settings]
    run: Run
    population: int
    iterations: int
    smallest: int = 2


def _driven(propose: Callable[[Any, Floats, int, np.random.Generator], Proposals]) -> Run:
    return lambda settings, first, iterations, rng, score: drive(propose(settings, first, iterations, rng), score)


SWARMS = {
    "bee-colony": Swarm(BeeColony, _driven(forage), population=96, iterations=500, smallest=4),
    "particle-swarm": Swarm(ParticleSwarm, _driven(fly), population=96, iterations=300),
    "sparrow": Swarm(Sparrow, _driven(flock), population=300, iterations=100),
    "firefly": Swarm(Firefly, _driven(flash), population=400, iterations=40),
    "differential-evolution": Swarm(DifferentialEvolution, evolve, population=96, iterations=300, smallest=5),
    "cma-es": Swarm(CmaEs, _driven(adapt), population=48, iterations=400, smallest=4),
}
OPTIMIZERS: tuple[str, ...] = ("auto", *SWARMS)


def settings_of(optimizer: str, given: Mapping[str, object]) -> Settings:
    """An optimizer's settings, with the given values in place of the defaults."""
    if optimizer not in OPTIMIZERS:
        raise InputError(f"There is no optimizer '{optimizer}'. {suggest(str(optimizer), OPTIMIZERS)}")
    return read_settings(SWARMS[optimizer].settings if optimizer in SWARMS else Settings, optimizer, given)


def check_settings(optimizer: str, settings: Mapping[str, object]) -> None:
    """Raise InputError for an unknown optimizer, an unknown setting, or a value out of range."""
    settings_of(optimizer, settings)
