"""Differential evolution, from SciPy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.settings import Settings, choice, number
from episwarm.optimizers.swarm import Swarm

_HUGE = 1e100


@dataclass(frozen=True)
class DifferentialEvolution(Settings):
    strategy: str = choice("best1bin", "rand1bin", "randtobest1bin", "currenttobest1bin")
    mutation: float | None = number(None, 0, 1.99)  # by default drawn from [0.5, 1) in each generation
    recombination: float = number(0.9, 0, 1)


def evolve(
    settings: DifferentialEvolution,
    first: Floats,
    iterations: int,
    rng: np.random.Generator,
    score: Callable[[Floats], Floats],
) -> None:
    """SciPy has no way to ask and tell, so it calls the loop's scoring function itself."""
    from scipy.optimize import differential_evolution

    raised: list[Exception] = []

    def energies(columns: Floats) -> Floats:
        try:
            return _squarable(score(columns.T))
        except Exception as error:
            raised.append(error)
            raise

    try:
        differential_evolution(
            energies,
            [(0, 1)] * first.shape[1],
            strategy=settings.strategy,
            maxiter=iterations,
            tol=1e-10,
            mutation=(0.5, 1) if settings.mutation is None else settings.mutation,
            recombination=settings.recombination,
            rng=rng,
            polish=False,
            init=first,
            updating="deferred",
            vectorized=True,
        )
    except RuntimeError:
        # SciPy puts an error of its own in place of the function's.
        if not raised:
            raise
        raise raised[0] from None


def _squarable(scores: Floats) -> Floats:
    """The scores in the same order, but finite when squared, as SciPy needs to measure their spread."""
    size = np.minimum(np.abs(scores), np.finfo(float).max)
    shrunk: Floats = np.minimum(size, _HUGE) * (1 + np.log(np.maximum(size / _HUGE, 1)))
    return np.where(scores < 0, -shrunk, shrunk)


SWARM = Swarm(DifferentialEvolution, evolve, population=96, iterations=300, smallest=5)
