"""The sparrow search algorithm."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.optimizers.problem import Proposals
from episwarm.optimizers.settings import Settings, number
from episwarm.optimizers.swarm import Swarm, driven


@dataclass(frozen=True)
class Sparrow(Settings):
    producers: float = number(0.2, 0, 1)
    watchers: float = number(0.1, 0, 1)
    safety_threshold: float = number(0.8, 0, 1)


def flock(settings: Sparrow, first: Floats, iterations: int, rng: np.random.Generator) -> Proposals:
    """The best sparrows produce, the others follow the best producer, and a few chosen at random keep watch.

    After Yang, Sun, He, Li and Sun, "SEIARN Parameter Adaptive Model based on SSA", equations 1 to 3. Departures:

    - The watcher's rule has |x − worst|, where the paper prints a plus.
    - The rules pull towards the origin and along the diagonal, so they act in the unit cube, not on raw values.
    - A move that leaves the cube stops at its wall; the paper has no rule. The starving half flies to Q (1, 1, ...)
      or nearly, and Q lies outside 0 to 1 two times in three, so about 31% of all moves end on a corner.
    - Each sparrow moves from the best place that it has found, and a watcher makes no other move in that iteration.
    """
    population = len(first)
    producers = min(max(round(settings.producers * population), 1), population - 1)
    ranks = np.arange(1, population + 1)[:, None]
    places, scores = first.copy(), (yield first).copy()
    for _ in range(iterations):
        order = np.argsort(scores, kind="stable")
        points = np.empty_like(places)
        watching = np.zeros(population, dtype=bool)
        watching[rng.permutation(population)[: round(settings.watchers * population)]] = True
        lookouts = _watch(places, scores, rng)
        head, tail = order[:producers], order[producers:]

        points[head] = _produce(places[head], ranks[:producers], iterations, settings.safety_threshold, rng)
        points[head] = np.clip(np.where(watching[head, None], lookouts[head], points[head]), 0, 1)
        found = np.empty(population)
        found[head] = yield points[head]

        leader = points[head[found[head].argmin()]]
        points[tail] = _follow(places[tail], ranks[producers:], leader, rng)
        points[tail] = np.clip(np.where(watching[tail, None], lookouts[tail], points[tail]), 0, 1)
        found[tail] = yield points[tail]

        better = found < scores
        places[better], scores[better] = points[better], found[better]


def _produce(places: Floats, ranks: Ints, iterations: int, safety: float, rng: np.random.Generator) -> Floats:
    """Equation 1: search nearby while it is safe, and scatter at an alarm."""
    if rng.random() < safety:
        shrink: Floats = np.exp(-ranks / ((1 - rng.random(ranks.shape)) * iterations))
        return places * shrink
    return places + rng.standard_normal((len(places), 1))


def _follow(places: Floats, ranks: Ints, leader: Floats, rng: np.random.Generator) -> Floats:
    """Equation 2: the better half gathers round the leader, and the starving half flies elsewhere."""
    signs = 2.0 * rng.integers(2, size=places.shape) - 1
    # For a row A of d signs, A⁺ = Aᵀ / d, so |x − leader| A⁺ is a mean.
    gathering = leader + (np.abs(places - leader) * signs).mean(axis=1, keepdims=True)
    starving = rng.standard_normal(ranks.shape) * np.exp((places[-1] - places) / ranks**2)
    points: Floats = np.where(ranks > ranks[-1] / 2, starving, gathering)
    return points


def _watch(places: Floats, scores: Floats, rng: np.random.Generator) -> Floats:
    """Equation 3, for every sparrow: move near the best, which itself steps aside. Q is one number for each."""
    best, worst = scores.argmin(), scores.argmax()
    points: Floats = places[best] + rng.standard_normal((len(places), 1)) * np.abs(places - places[best])
    gap = float(scores[worst]) - float(scores[best]) if np.isfinite(scores[best]) else np.inf
    points[best] += rng.uniform(-1, 1) * np.abs(places[best] - places[worst]) / (gap + 1e-50)
    return points


SWARM = Swarm(Sparrow, driven(flock), population=300, iterations=100)
