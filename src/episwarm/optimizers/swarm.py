"""What a population method gives the driver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.problem import Proposals
from episwarm.optimizers.settings import Settings
from episwarm.optimizers.tally import drive

# (settings, first population, iterations, generator, scoring function), all in the unit cube.
Run = Callable[[Any, Floats, int, np.random.Generator, Callable[[Floats], Floats]], None]


@dataclass(frozen=True)
class Swarm:
    """A population method. It scores the first population as given, then one population in each iteration."""

    settings: type[Settings]
    run: Run
    population: int
    iterations: int
    smallest: int = 2


def driven(propose: Callable[[Any, Floats, int, np.random.Generator], Proposals]) -> Run:
    return lambda settings, first, iterations, rng, score: drive(propose(settings, first, iterations, rng), score)
