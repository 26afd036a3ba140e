"""The firefly algorithm."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.problem import Proposals
from episwarm.optimizers.settings import Settings, number
from episwarm.optimizers.swarm import Swarm, driven


@dataclass(frozen=True)
class Firefly(Settings):
    attractiveness: float = number(1.0, 0, 2)  # β₀
    absorption: float = number(5.0, 0, 1e6)  # γ
    randomness: float = number(0.1, 0, 1)  # α
    cooling: float = number(1.0, 0, 1)  # α is multiplied by this after each iteration


def flash(settings: Firefly, first: Floats, iterations: int, rng: np.random.Generator) -> Proposals:
    """Towards each brighter firefly in turn, x ← x + β₀ exp(−γ r²) (brighter − x) + α (rand − ½).

    The brightest walks at random. After Rahmalia, Herlambang, Rohmah and Muhith, "Weights optimization using Firefly
    Algorithm on optimal control of zika disease from dengue symptoms by vaccination". Departures:

    - Distances and random steps are measured in the unit cube, so that γ and α suit any ranges.
    - All are scored together after all have moved. Each meets the brighter ones from the dimmest to the brightest.
    - Fireflies of equal brightness are ranked by their order, and `cooling` is an addition (1 is the paper's form).
    """
    points, scores = first, (yield first)
    for iteration in range(iterations):
        randomness = settings.randomness * settings.cooling**iteration
        order = np.argsort(scores, kind="stable")
        moved = points[order]
        for rank in range(len(moved) - 2, -1, -1):
            dimmer = moved[rank + 1 :]
            towards = moved[rank] - dimmer
            pull = settings.attractiveness * np.exp(-settings.absorption * (towards * towards).sum(axis=1))
            dimmer += pull[:, None] * towards + randomness * (rng.random(dimmer.shape) - 0.5)
        moved[0] += randomness * (rng.random(moved.shape[1]) - 0.5)
        points = np.empty_like(moved)
        points[order] = np.clip(moved, 0, 1)
        scores = yield points


SWARM = Swarm(Firefly, driven(flash), population=400, iterations=40)
