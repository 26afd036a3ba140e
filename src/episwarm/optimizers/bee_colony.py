"""The artificial bee colony."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.optimizers.problem import Proposals
from episwarm.optimizers.settings import Settings, choice, number
from episwarm.optimizers.swarm import Swarm, driven


@dataclass(frozen=True)
class BeeColony(Settings):
    move: str = choice("whole-vector", "modification-rate", "one-coordinate")
    modification_rate: float = number(0.8, 0, 1)
    limit: float | None = number(None, 1)  # failed trials before a source is left; by default sources × dimensions


def forage(settings: BeeColony, first: Floats, iterations: int, rng: np.random.Generator) -> Proposals:
    """Half the bees each work a food source; the others visit sources in proportion to their fitness.

    After Nirmalasari, Suryanto and Anam, "The Artificial Bee Colony (ABC) Algorithm for Estimating Parameter of
    Epidemic Influenza Model". The modification rate is from Rahmalia and Herlambang, "Weight Optimization of Optimal
    Control Influenza Model Using Artificial Bee Colony". Departures:

    - Two misprints are mended: a random source starts from the lower bound, and a scout leaves when its trials
      exceed the limit.
    - The bees of a phase move at once, and the scout flies in place of its source's employed bee.
    - The first sources are the better half of a whole random population.
    - Every onlooker picks a source by roulette; the printed loop would send out one an iteration on average.
    - The modification rate applies to each coordinate, and at least one always moves.
    - Scouts are the first paper's with every move; the second puts them between the best and the worst source.
    """
    population, dimensions = first.shape
    count = population // 2
    limit = settings.limit or count * dimensions
    scores = yield first
    kept = np.argsort(scores, kind="stable")[:count]
    sources, scores = first[kept], scores[kept]
    trials = np.zeros(count, dtype=np.int64)
    employed = np.arange(count)
    for _ in range(iterations):
        points = _neighbours(settings, sources, employed, rng)
        stalest = trials.argmax()
        if trials[stalest] > limit:
            sources[stalest] = points[stalest] = rng.random(dimensions)
            scores[stalest], trials[stalest] = np.inf, 0
        _keep_better(sources, scores, trials, employed, points, (yield points))
        visited = _roulette(scores, population - count, rng)
        points = _neighbours(settings, sources, visited, rng)
        _keep_better(sources, scores, trials, visited, points, (yield points))


def _neighbours(settings: BeeColony, sources: Floats, visited: Ints, rng: np.random.Generator) -> Floats:
    """x + φ (x − partner), with φ uniform on [−1, 1] and the partner any other source."""
    count, dimensions = sources.shape
    bees = len(visited)
    partners = (visited + rng.integers(1, count, bees)) % count
    if settings.move == "whole-vector":
        phi = rng.uniform(-1, 1, (bees, 1))
    else:
        rate = settings.modification_rate if settings.move == "modification-rate" else 0.0
        moves = rng.random((bees, dimensions)) < rate
        still = np.flatnonzero(~moves.any(axis=1))
        moves[still, rng.integers(dimensions, size=len(still))] = True
        phi = rng.uniform(-1, 1, (bees, dimensions)) * moves
    here = sources[visited]
    points: Floats = np.clip(here + phi * (here - sources[partners]), 0, 1)
    return points


def _roulette(scores: Floats, bees: int, rng: np.random.Generator) -> Ints:
    fitness = np.where(scores >= 0, 1 / (1 + np.abs(scores)), 1 - scores)
    wheel = np.cumsum(fitness / fitness.max() if fitness.any() else np.ones_like(fitness))
    return wheel.searchsorted(rng.random(bees) * float(wheel[-1]))


def _keep_better(sources: Floats, scores: Floats, trials: Ints, visited: Ints, points: Floats, found: Floats) -> None:
    """Greedy selection, in place. Of several bees at one source, the best counts."""
    trials += np.bincount(visited, minlength=len(trials))
    better = found < scores[visited]
    np.minimum.at(scores, visited, found)
    winners = better & (found == scores[visited])
    sources[visited[winners]] = points[winners]
    trials[visited[winners]] = 0


SWARM = Swarm(BeeColony, driven(forage), population=96, iterations=500, smallest=4)
