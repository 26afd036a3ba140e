"""The distinct minima that a survey has met near the best loss, and how often it has hopped from each."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.lines import margin

# Differences of loss, in margins. For a likelihood of ordinary size, 50 margins are one unit.
_WINDOW = 1300  # above the best, within which a minimum is kept
_TEMPERATURE = 200  # by which a minimum is e times less likely to be hopped from
_ALIKE = 25  # the quadratic distance between two sets of predictions, below which they are one minimum
_MATTERS = 150  # the curvature at which a coordinate counts half in a distance
_NEIGHBOURHOOD = 2.0  # the distance within which minima share their count of hops


@dataclass(eq=False)
class Basin:
    place: Floats
    loss: float
    predictions: Floats
    curvature: Floats
    hops: int = 0

    @property
    def relevance(self) -> Floats:
        """From 0 for a coordinate in which the loss is flat, to 1."""
        own = np.diag(self.curvature)
        return np.asarray(own / (own + _MATTERS * margin(self.loss)))


class Minima:
    def __init__(self) -> None:
        self.basins: list[Basin] = []  # the best first

    @property
    def best(self) -> float:
        return self.basins[0].loss if self.basins else np.inf

    @property
    def ceiling(self) -> float:
        """The highest loss that is still of interest."""
        return self.best + _WINDOW * margin(self.best)

    def rivals(self, predictions: Floats, weights: Floats) -> list[Basin]:
        """Those that predict much the same. Places would not tell: a flat coordinate can end anywhere."""
        if not self.basins:
            return []
        distances = (np.array([basin.predictions for basin in self.basins]) - predictions) ** 2 @ weights / 2
        return [self.basins[i] for i in np.flatnonzero(distances < _ALIKE * margin(self.best))]

    def put(self, basin: Basin, instead_of: list[Basin]) -> None:
        basin.hops = max((old.hops for old in instead_of), default=0)
        self.basins = sorted([basin, *(b for b in self.basins if b not in instead_of)], key=lambda b: b.loss)
        ceiling = self.ceiling
        self.basins = [b for b in self.basins if b.loss <= ceiling]

    def chosen(self, count: int, rng: np.random.Generator) -> list[Basin]:
        """Minima to hop from: the better ones, in neighbourhoods that have had few hops."""
        losses, hops = np.array([(basin.loss, basin.hops) for basin in self.basins]).T
        places = np.array([b.place for b in self.basins]) * np.median([b.relevance for b in self.basins], axis=0)
        squares = (places**2).sum(axis=1)
        nearness = np.exp((2 * places @ places.T - squares[:, None] - squares) / _NEIGHBOURHOOD**2)
        chances = np.exp((losses[0] - losses) / (_TEMPERATURE * margin(losses[0]))) / (nearness @ (3 + hops))
        return [self.basins[i] for i in rng.choice(len(losses), count, p=chances / chances.sum())]
