"""The covariance matrix adaptation evolution strategy, from the `cma` package."""

import warnings
from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.problem import Proposals
from episwarm.optimizers.settings import Settings, number
from episwarm.optimizers.swarm import Swarm, driven


@dataclass(frozen=True)
class CmaEs(Settings):
    sigma: float = number(0.2, 1e-9, 1)  # the first step size, as a share of each range


def adapt(settings: CmaEs, first: Floats, iterations: int, rng: np.random.Generator) -> Proposals:
    """Start at the best of the first population, and afresh at a random point whenever `cma` has converged."""
    import cma

    population, dimensions = first.shape
    mean = first[(yield first).argmin()]
    options = {
        "popsize": population,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,  # leaves NumPy's global generator alone
        "verbose": -9,
        "verb_log": 0,
        "signals_filename": "",
        "CMA_mirrors": 0,  # mirrored samples draw on the global generator
        "tolx": 1e-9,
        "tolfun": 0,
        "tolfunhist": 0,
    }
    strategy = None
    for _ in range(iterations):
        with warnings.catch_warnings(action="ignore"):
            if strategy is None:
                # `cma` needs two dimensions, so a lone one is given a companion that has no effect.
                start = np.resize(np.arccos(1 - 2 * mean) / np.pi, max(dimensions, 2))
                strategy = cma.CMAEvolutionStrategy(start, settings.sigma, dict(options))
            asked = strategy.ask()
        # A cosine folds all space smoothly into the cube, so a minimum on a bound is an ordinary one.
        scores = yield (1 - np.cos(np.pi * np.array(asked)[:, :dimensions])) / 2
        with warnings.catch_warnings(action="ignore"):
            strategy.tell(asked, np.clip(scores, -1e300, 1e300).tolist())
            if strategy.stop():
                strategy, mean = None, rng.random(dimensions)


SWARM = Swarm(CmaEs, driven(adapt), population=48, iterations=400, smallest=4)
