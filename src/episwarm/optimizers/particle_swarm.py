"""Particle swarm optimization."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.problem import Proposals
from episwarm.optimizers.settings import Settings, number
from episwarm.optimizers.swarm import Swarm, driven


@dataclass(frozen=True)
class ParticleSwarm(Settings):
    inertia: float = number(0.7298, 0, 1)
    cognitive: float = number(1.496, 0, 4)
    social: float = number(1.496, 0, 4)
    position_tolerance: float = number(0.0, 0, 1)  # stop when no particle moved further, as a share of each range
    score_tolerance: float = number(0.0, 0)  # stop when the particles' scores differ by no more; 0 is off


def fly(settings: ParticleSwarm, first: Floats, iterations: int, rng: np.random.Generator) -> Proposals:
    """v ← w v + c₁ r₁ (own best − x) + c₂ r₂ (swarm's best − x), then x ← x + v.

    After Putra, Mu'tamar and Zulkarnain, "Estimation of Parameters in the SIR Epidemic Model Using Particle Swarm
    Optimization". Departures:

    - The defaults are the constriction values. The paper's form, which does not settle, is `inertia = 1` with
      `cognitive = social = 1.8`; its stopping rules are the two tolerances at 1e-5.
    - r₁ and r₂ are drawn apart, for each coordinate; the paper prints one symbol for both.
    - The paper has no rule for bounds. A particle stops at a wall and turns back at a random part of its speed.
    """
    points = first
    velocity = (rng.random(first.shape) - first) / 2
    bests, best_scores = first.copy(), (yield first).copy()
    for _ in range(iterations):
        own, social, rebound = rng.random((3, *first.shape))
        velocity = (
            settings.inertia * velocity
            + settings.cognitive * own * (bests - points)
            + settings.social * social * (bests[best_scores.argmin()] - points)
        )
        previous, free = points, points + velocity
        points = np.clip(free, 0, 1)
        velocity = np.where(points == free, velocity, -rebound * np.clip(velocity, -1, 1))
        scores = yield points
        better = scores < best_scores
        bests[better], best_scores[better] = points[better], scores[better]
        if np.abs(points - previous).max() <= settings.position_tolerance:
            return
        if settings.score_tolerance and scores.max() < scores.min() + settings.score_tolerance:
            return


SWARM = Swarm(ParticleSwarm, driven(fly), population=96, iterations=300)
